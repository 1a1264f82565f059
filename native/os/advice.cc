// Hints on a region: the user's, and those that scans give where the user has given none.
#include <utility>

#include "guard.h"

namespace mmapkit::os {

void Region::tellSystem(Pages pages, Advice advice) const {
  std::unique_lock lock(*slot_);  // On a job's thread, `remap` may be replacing the file.
  const std::shared_ptr<File> file = file_;
  lock.unlock();
  os::advise(pages, advice, *file, slot_->fileOffset + (pages.start - base_));
}

// All of the region, since advice on a part would split the kernel's record of it.
void Region::adviseForScans(Advice advice) const {
  const bool showsFile = file_ != nullptr;
  if (showsFile && !orderAdvised_) tellSystem({base_, size_}, advice);
}

void Region::advise(Pages pages, Advice advice) {
  if (advice == Advice::kSequential || advice == Advice::kRandom) {
    // Scans that are under way can no longer take their advice back at their end.
    if (scans_ != 0) adviseForScans(Advice::kNormal);
    orderAdvised_ = true;
  }
  tellSystem(pages, advice);
}

std::shared_ptr<ForwardScan> ForwardScan::begin(std::shared_ptr<Region> region, uint64_t bytes) {
  constexpr uint64_t kFewestBytes = 256 << 10;  // Fewer would not pay for two system calls.
  if (!traits().scansNeedAdvice || bytes < kFewestBytes) return nullptr;
  return std::make_shared<ForwardScan>(std::move(region));
}

ForwardScan::ForwardScan(std::shared_ptr<Region> region) : region_(std::move(region)) {
  if (region_->scans_++ == 0) region_->adviseForScans(Advice::kSequential);
}

ForwardScan::~ForwardScan() {
  if (--region_->scans_ == 0) region_->adviseForScans(Advice::kNormal);
}

}  // namespace mmapkit::os
