#include "shared_views.h"

#include <uv.h>

#include <algorithm>

#include "collect_garbage.h"

namespace mmapkit {
namespace {

// A load of 1 is 4,096 views, or a sixteenth of the address space, or 512 MiB of RAM.
double loadOf(size_t addresses, int64_t memoryUse) {
  static const auto addressSpace = static_cast<double>(os::addressSpace());
  return 1.0 / 4096 + 16 * static_cast<double>(addresses) / addressSpace +
         static_cast<double>(memoryUse) / (512 << 20);
}

// A borrowed region's canary takes one too.
size_t addressRangesOf(const SharedView& view) { return view.isBorrowed() ? 2 : 1; }

std::string identityOf(const os::File& file) { return file.isSection() ? "" : file.identity(); }

}  // namespace

SharedView::SharedView(const os::File& file, os::Extent extent, os::Access access,
                       std::shared_ptr<FaultRecord> faultRecord, uint8_t* borrowed,
                       int64_t memoryUse)
    : SharedViewRegion(file, extent.start, os::regionSizeFor(extent.end - extent.start), access,
                       flagOf(faultRecord), borrowed),
      record(std::move(faultRecord)),
      fileIdentity(identityOf(file)),
      fileOffset(extent.start),
      writable(access == os::Access::kWrite),
      load(loadOf(size(), memoryUse)) {}

bool SharedView::shows(const os::File& file) const { return fileIdentity == identityOf(file); }

SharedViews& SharedViews::all() {
  static auto* views = new SharedViews;  // Never destroyed: finalizers may run during exit.
  return *views;
}

void SharedViews::makeRoom(Napi::Env env) {
  if (isCollectionDue()) collectGarbage(env);
  if (!isFull()) return;
  reclaim(env);
  if (isFull()) throw os::Error{UV_ENOMEM, "mmap"};
}

// Sweeps come more often, so that a program whose own collections keep up is never given one.
bool SharedViews::isCollectionDue() {
  constexpr double kLoadPerSweep = 0.25;
  const std::lock_guard lock(mutex_);
  if (load_ < lowSinceSweep_ + kLoadPerSweep) return false;
  sweep();
  if (load_ < lowSinceCollection_ + 1) return false;
  lowSinceCollection_ = load_;
  return true;
}

// V8 ends the process if it is refused addresses for its heap, so a quarter of them is left over.
bool SharedViews::isFull() {
  static const size_t most = os::mostAddressRanges() / 4 * 3;
  const std::lock_guard lock(mutex_);
  return addressRanges_ >= most;
}

void SharedViews::reclaim(Napi::Env env) {
  // V8 frees the memory of dead buffers in the background, and the next collection waits for that.
  collectGarbage(env);
  collectGarbage(env);
  const std::lock_guard lock(mutex_);
  sweep();
}

void SharedViews::sweep() {
  os::CanaryReader canaries;
  for (auto place = views_.begin(); place != views_.end();) {
    place = place->second->isGone(canaries) ? erase(place) : std::next(place);
  }
  lowSinceSweep_ = load_;
}

void SharedViews::add(const std::shared_ptr<SharedView>& view) {
  const uint8_t* base = view->base();
  const std::lock_guard lock(mutex_);
  // Whatever lay at these addresses is gone.
  auto place = views_.lower_bound(base);
  if (place != views_.begin()) {
    const auto before = std::prev(place);
    if (before->first + before->second->size() > base) erase(before);
  }
  while (place != views_.end() && place->first < base + view->size()) place = erase(place);
  views_.emplace_hint(place, base, view);
  addressRanges_ += addressRangesOf(*view);
  load_ += view->load;
}

void SharedViews::remove(const uint8_t* base) {
  std::shared_ptr<SharedView> last;  // Unmapping can be slow, so it comes after the unlock.
  const std::lock_guard lock(mutex_);
  const auto place = views_.find(base);
  if (place == views_.end()) return;
  last = place->second;
  erase(place);
}

SharedViews::Table::iterator SharedViews::erase(Table::iterator place) {
  addressRanges_ -= addressRangesOf(*place->second);
  load_ -= place->second->load;
  lowSinceSweep_ = std::min(lowSinceSweep_, load_);
  lowSinceCollection_ = std::min(lowSinceCollection_, load_);
  return views_.erase(place);
}

std::shared_ptr<SharedView> SharedViews::find(const uint8_t* address) {
  const std::lock_guard lock(mutex_);
  const auto after = views_.upper_bound(address);
  if (after == views_.begin()) return nullptr;
  const auto& [base, view] = *std::prev(after);
  return address < base + view->size() ? view : nullptr;
}

void SharedViews::listPages(const os::File& file, os::Extent extent,
                            std::vector<HeldPages>& pages) {
  const std::lock_guard lock(mutex_);
  for (const auto& [base, view] : views_) {
    if (!view->writable || view->isBorrowed() || !view->shows(file)) continue;
    const uint64_t from = std::max(extent.start - extent.start % os::pageSize(), view->fileOffset);
    const uint64_t to = std::min(extent.end, view->fileOffset + view->size());
    if (from >= to) continue;
    pages.push_back({view, {view->base() + (from - view->fileOffset), to - from}});
  }
}

}  // namespace mmapkit
