#include "retired_regions.h"

#include <algorithm>

#include "collect_garbage.h"

namespace mmapkit {
namespace {

// A load of 1 is this many regions, or this share of the address space.
constexpr double kRegionsPerLoad = 4096;
constexpr double kAddressSharePerLoad = 1.0 / 16;
// Past this load the oldest regions go even though their dead views are still referenced.
constexpr double kHighestLoad = 4;
constexpr size_t kRegionsAlwaysKept = 64;

}  // namespace

// Owns itself until the finalizer of each buffer has run.
struct RetiredRegions::BufferWatch {
  std::shared_ptr<os::Region> region;
  std::vector<napi_ref> buffers;
  size_t finalized = 0;
  std::shared_ptr<BufferWatch> self;

  static void finalize(napi_env env, void* data, void*) {
    auto* watch = static_cast<BufferWatch*>(data);
    if (++watch->finalized < watch->buffers.size()) return;
    for (napi_ref buffer : watch->buffers) napi_delete_reference(env, buffer);
    const auto last = std::move(watch->self);
  }
};

void RetiredRegions::keep(Napi::Env env, const std::shared_ptr<os::Region>& region,
                          const std::vector<napi_value>& buffers) {
  auto watch = std::make_shared<BufferWatch>();
  watch->region = region;
  for (napi_value buffer : buffers) {
    napi_ref weak = nullptr;
    if (napi_add_finalizer(env, buffer, watch.get(), BufferWatch::finalize, nullptr, &weak) ==
        napi_ok) {
      watch->buffers.push_back(weak);
      watch->self = watch;
    }
  }
  entries_.push_back({region, watch, region->size()});
  bytes_ += region->size();
  if (load() < sweepAtLoad_) return;

  // Finalizers need the event loop, which a long synchronous loop never reaches.
  sweep(env);
  if (load() > sweepAtLoad_ - 0.5) reclaim(env);
  while (load() > kHighestLoad && entries_.size() > kRegionsAlwaysKept) {
    if (const auto oldest = entries_.front().region.lock()) oldest->unmap();
    bytes_ -= entries_.front().size;
    entries_.pop_front();
  }
  sweepAtLoad_ = load() + 1;
}

void RetiredRegions::reclaim(Napi::Env env) {
  if (entries_.empty()) return;
  collectGarbage(env);
  sweep(env);
}

void RetiredRegions::sweep(Napi::Env env) {
  const auto dropIfUnused = [&](const Entry& entry) {
    const auto watch = entry.watch.lock();
    if (watch && std::none_of(watch->buffers.begin(), watch->buffers.end(),
                              [&](napi_ref buffer) { return isAlive(env, buffer); })) {
      watch->region.reset();
    }
    if (!entry.region.expired()) return false;
    bytes_ -= entry.size;
    return true;
  };
  entries_.erase(std::remove_if(entries_.begin(), entries_.end(), dropIfUnused), entries_.end());
}

double RetiredRegions::load() const {
  const double share = static_cast<double>(bytes_) / static_cast<double>(addressSpace_);
  return std::max(static_cast<double>(entries_.size()) / kRegionsPerLoad,
                  share / kAddressSharePerLoad);
}

}  // namespace mmapkit
