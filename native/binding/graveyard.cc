#include "graveyard.h"

#include <algorithm>

namespace mmapkit {
namespace {

// A load of 1 is this many graves, or this share of the address space.
constexpr double kGravesPerLoad = 4096;
constexpr double kAddressSharePerLoad = 1.0 / 16;
// Past this load the oldest graves go even though their dead views are still referenced.
constexpr double kHighestLoad = 4;
constexpr size_t kGravesAlwaysKept = 64;

// N-API cannot ask for a collection, but V8 answers a large enough claim on memory with one.
void collectGarbage(Napi::Env env) {
  constexpr int64_t kClaim = int64_t{1} << 36;
  int64_t total = 0;
  napi_adjust_external_memory(env, kClaim, &total);
  napi_adjust_external_memory(env, -kClaim, &total);
}

bool isAlive(Napi::Env env, napi_ref buffer) {
  const Napi::HandleScope scope(env);
  napi_value value = nullptr;
  return napi_get_reference_value(env, buffer, &value) != napi_ok || value != nullptr;
}

}  // namespace

// Owns itself until the finalizer of each buffer has run.
struct Graveyard::Vigil {
  std::shared_ptr<os::Region> region;
  std::vector<napi_ref> buffers;
  size_t finalized = 0;
  std::shared_ptr<Vigil> self;

  static void finalize(napi_env env, void* data, void*) {
    auto* vigil = static_cast<Vigil*>(data);
    if (++vigil->finalized < vigil->buffers.size()) return;
    for (napi_ref buffer : vigil->buffers) napi_delete_reference(env, buffer);
    const auto last = std::move(vigil->self);
  }
};

void Graveyard::bury(Napi::Env env, const std::shared_ptr<os::Region>& region,
                     const std::vector<napi_value>& buffers) {
  auto vigil = std::make_shared<Vigil>();
  vigil->region = region;
  for (napi_value buffer : buffers) {
    napi_ref weak = nullptr;
    if (napi_add_finalizer(env, buffer, vigil.get(), Vigil::finalize, nullptr, &weak) == napi_ok) {
      vigil->buffers.push_back(weak);
      vigil->self = vigil;
    }
  }
  graves_.push_back({region, vigil, region->size()});
  bytes_ += region->size();
  if (load() < sweepAtLoad_) return;

  // Finalizers need the event loop, which a long synchronous loop never reaches.
  sweep(env);
  if (load() > sweepAtLoad_ - 0.5) reclaim(env);
  while (load() > kHighestLoad && graves_.size() > kGravesAlwaysKept) {
    if (const auto oldest = graves_.front().region.lock()) oldest->unmap();
    bytes_ -= graves_.front().size;
    graves_.pop_front();
  }
  sweepAtLoad_ = load() + 1;
}

void Graveyard::reclaim(Napi::Env env) {
  if (graves_.empty()) return;
  collectGarbage(env);
  sweep(env);
}

void Graveyard::sweep(Napi::Env env) {
  const auto vacate = [&](const Grave& grave) {
    const auto vigil = grave.vigil.lock();
    if (vigil && std::none_of(vigil->buffers.begin(), vigil->buffers.end(),
                              [&](napi_ref buffer) { return isAlive(env, buffer); })) {
      vigil->region.reset();
    }
    if (!grave.region.expired()) return false;
    bytes_ -= grave.size;
    return true;
  };
  graves_.erase(std::remove_if(graves_.begin(), graves_.end(), vacate), graves_.end());
}

double Graveyard::load() const {
  const double share = static_cast<double>(bytes_) / static_cast<double>(addressSpace_);
  return std::max(static_cast<double>(graves_.size()) / kGravesPerLoad,
                  share / kAddressSharePerLoad);
}

}  // namespace mmapkit
