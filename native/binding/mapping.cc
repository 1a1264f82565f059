#include "mapping.h"

#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <utility>

#include "collect_garbage.h"
#include "growth_lock.h"

namespace mmapkit {

Mapping::Mapping(std::shared_ptr<os::File> file, os::Access access, uint64_t offset,
                 std::string label)
    : file_(std::move(file)), pagesFile_(file_), access_(access), offset_(offset) {
  record_->label = std::move(label);
}

// Frees its locks itself, since views and jobs may keep the file open.
Mapping::~Mapping() {
  for (const uint32_t id : claims_) unsharedFile_->unclaim(id);
  if (reportedBytes_ != 0) reportMemoryUse(reportedIn_, 0);
}

void Mapping::reportMemoryUse(napi_env env, int64_t bytes) {
  int64_t total = 0;
  reportedIn_ = env;
  napi_adjust_external_memory(env, bytes - std::exchange(reportedBytes_, bytes), &total);
}

const os::File& Mapping::unsharedFile() {
  if (!unsharedFile_) unsharedFile_ = file_->unshared() ? file_ : file_->reopen();
  return *unsharedFile_;
}

const std::shared_ptr<JobGate>& Mapping::gate() {
  if (!gate_) gate_ = std::make_shared<JobGate>();
  return gate_;
}

uint8_t* Mapping::bytes(uint64_t start, uint64_t length) const {
  if (!(region_ || copy_) || start > length_ || length > length_ - start) {
    throw std::out_of_range("The range lies outside the mapping");
  }
  return (region_ ? region_->base() + lead() : copy_.get()) + start;
}

uint8_t* Mapping::writableBytes(uint64_t start, uint64_t length) const {
  if (access_ == os::Access::kRead) throw std::logic_error("The mapping is read-only");
  return bytes(start, length);
}

os::Pages Mapping::pages(uint64_t start, uint64_t length) const {
  return os::pagesAround(bytes(start, length), length);
}

std::vector<HeldPages> Mapping::pagesEverywhere(uint64_t start, uint64_t length) const {
  std::vector<HeldPages> all;
  if (length == 0) return all;
  const os::Pages newest = pages(start, length);
  const size_t from = newest.start - region_->base();
  for (auto& region : regions()) {
    if (from >= region->size()) continue;
    const os::Pages part{region->base() + from, std::min(newest.length, region->size() - from)};
    all.push_back({std::move(region), part});
  }
  return all;
}

std::shared_ptr<SharedView> Mapping::sharedView(uint64_t start, uint64_t length, Exposure exposure,
                                                uint8_t* borrowed) {
  if (access_ == os::Access::kCopyOnWrite) throw std::logic_error("The pages are private");
  bytes(start, length);
  const bool isFirst = exposure == Exposure::kUser && !sharedViewsRecord_;
  if (isFirst) {
    sharedViewsRecord_ = std::make_shared<FaultRecord>();
    sharedViewsRecord_->label = record_->label;
    sharedViewsRecord_->ofSharedViews = true;
  }
  const uint64_t from = offset_ + start;
  // A view keeps the RAM taken after the mapping has closed. Only the first counts it.
  return std::make_shared<SharedView>(
      *pagesFile_, os::Extent{from - from % os::mapGranularity(), from + length}, access_,
      exposure == Exposure::kUser ? sharedViewsRecord_ : record_, borrowed,
      isFirst ? reportedBytes_ : 0);
}

bool Mapping::fits(uint64_t length) const {
  return length == 0 || (region_ && lead() + length <= region_->size());
}

std::shared_ptr<WindowedRegion> Mapping::map(Napi::Env env, uint64_t length, uint64_t spare) const {
  if (length == 0) return nullptr;
  const auto attempt = [&] {
    const uint64_t size =
        os::regionSizeFor(lead() + length + (os::traits().sizeIndependentOfRegions ? spare : 0));
    if (size > SIZE_MAX) os::requireAddresses(size);
    return std::make_shared<WindowedRegion>(pagesFile_, offset_ - lead(), size, access_,
                                            flagOf(record_));
  };
  return retryIfOutOfMemory(attempt, [&] {
    Environment::of(env).retiredRegions.reclaim(env);
    spare = 0;
  });
}

void Mapping::deferMapping(uint64_t length) {
  if (access_ != os::Access::kRead || region_) throw std::logic_error("It must be mapped now");
  length_ = length;
  isDeferred_ = true;
}

void Mapping::readCopy() {
  // A file that is read more often than this gains by being mapped.
  constexpr unsigned kMostCopies = 2;
  if (copiesRead_++ >= kMostCopies) return;
  copy_.reset(new uint8_t[length_]);
  // If the file has been cut, its pages will say so in the usual way.
  if (!file_->read(offset_, length_, copy_.get())) copy_.reset();
}

void Mapping::requireAddresses(Napi::Env env, uint64_t length) const {
  if (fits(length)) return;
  retryIfOutOfMemory([&] { os::requireAddresses(lead() + length); },
                     [&] { Environment::of(env).retiredRegions.reclaim(env); });
}

void Mapping::remap(std::shared_ptr<os::File> file) {
  if (file->identity() != file_->identity()) throw std::invalid_argument("It is another file");
  pagesFile_ = std::move(file);
  const size_t from = access_ == os::Access::kCopyOnWrite ? endOfLastPage() : 0;
  for (const auto& region : regions()) region->remap(pagesFile_, from);
}

bool Mapping::grow(Napi::Env env, uint64_t length) {
  if (length < length_) throw std::out_of_range("Growth cannot shorten a mapping");
  const bool isPrivate = access_ == os::Access::kCopyOnWrite;
  if (fits(length)) {
    if (isPrivate && length > length_) extendPrivately(length);
    length_ = length;
    return false;
  }
  // Spare addresses make growth cheap. Private pages cannot be shown twice, so a copy-on-write
  // mapping takes its spare from the start, and must move its pages once that runs out.
  auto region = map(env, length, region_ || isPrivate ? length : 0);
  if (isPrivate) {
    replace(env, std::move(region), length);
    return true;
  }
  if (region_) addAndPrune(earlierRegions_, region_, [](auto& entry) { return entry.expired(); });
  region_ = std::move(region);
  length_ = length;
  return true;
}

void Mapping::growFile(uint64_t length, os::Allocation allocation) {
  const uint64_t wanted = offset_ + length;
  GrowthLock lock(lockableFile());
  // `extend` cannot shorten the file. The lock only protects it from a peer that sets the size.
  if (!file_->locksAreSockets()) lock.takeWithin(std::chrono::milliseconds(200));
  if (file_->extend(wanted, allocation)) return;
  lock.take();
  if (file_->size() < wanted) file_->setSize(wanted);
}

const os::File& Mapping::lockableFile() {
  try {
    return unsharedFile();
  } catch (const os::Error&) {
    return *file_;  // Its lock still keeps out all who did not inherit the descriptor.
  }
}

bool Mapping::append(const uint8_t* data, size_t size) {
  if (access_ != os::Access::kWrite || !file_->unshared() || !fits(length_ + size)) return false;
  // A peer that has to grow the file by setting its size could cut this write off.
  if (!appendsNeedLock_.has_value()) appendsNeedLock_ = !file_->canExtend();
  GrowthLock lock(*file_);
  if (appendsNeedLock_ == true) lock.take();
  const std::optional<size_t> written = file_->append(offset_ + length_, data, size);
  length_ += written.value_or(0);
  return written == size;
}

void Mapping::shrink(Napi::Env env, uint64_t length, FileEnd fileEnd) {
  if (length > length_) throw std::out_of_range("Shrinking cannot lengthen a mapping");
  const bool cutFile = fileEnd == FileEnd::kCut;
  if (!cutFile || os::traits().sizeIndependentOfRegions) {
    auto region = map(env, length, 0);
    closeGate();
    if (cutFile) file_->setSize(offset_ + length);
    replace(env, std::move(region), length);
    // I/O on a view may have met the cut just before the view was retired.
    if (cutFile) record_->faulted = false;
    return;
  }
  // The file only shrinks once it is unmapped, so a refusal comes too late for the views.
  const uint64_t before = length_;
  retire(env);
  try {
    file_->setSize(offset_ + length);
  } catch (const os::Error&) {
    grow(env, before);
    throw;
  }
  grow(env, length);
}

void Mapping::recover(Napi::Env env) {
  closeGate();
  // Cleared first, so that a fault in a view that is in use right now is not lost.
  record_->faulted = false;
  record_->reported = false;
  const auto all = regions();
  if (std::all_of(all.begin(), all.end(), [](auto& region) { return region->restore(); })) {
    return;
  }
  record_->faulted = true;
  auto region = map(env, length_, 0);
  const uint64_t length = length_;
  retire(env);
  replace(env, std::move(region), length);
  record_->faulted = false;
}

bool Mapping::claim(uint32_t id) {
  if (unsharedFile().claim(id) != os::Claim::kTaken) return false;
  claims_.push_back(id);
  return true;
}

void Mapping::retire(Napi::Env env) {
  closeGate();
  const auto all = regions();
  region_.reset();
  earlierRegions_.clear();
  length_ = 0;
  for (const auto& region : all) region->close(env);
}

void Mapping::replace(Napi::Env env, std::shared_ptr<WindowedRegion> region, uint64_t length) {
  if (access_ == os::Access::kCopyOnWrite && region && region_) {
    // Only pages that differ from the file are copied, so the rest still cost no memory.
    const size_t end = lead() + std::min(length, length_);
    const uint8_t* from = region_->base();
    uint8_t* to = region->base();
    for (size_t at = 0; at < end; at += os::pageSize()) {
      const size_t size = std::min(os::pageSize(), end - at);
      if (std::memcmp(to + at, from + at, size) != 0) std::memcpy(to + at, from + at, size);
    }
  }
  retire(env);
  region_ = std::move(region);
  length_ = length;
}

void Mapping::extendPrivately(uint64_t length) {
  // macOS takes a snapshot for a private mapping, so the spare addresses may still show zeros.
  if (lead() + length > endOfLastPage()) region_->remap(pagesFile_, endOfLastPage());
  // If the last page has become private, it lacks what the file has gained there since.
  const size_t used = (lead() + length_) % os::pageSize();
  if (used == 0) return;
  const os::Region page(pagesFile_, offset_ + length_ - used, os::pageSize(), os::Access::kRead,
                        flagOf(record_));
  const size_t size = std::min<uint64_t>(os::pageSize() - used, length - length_);
  uint8_t* tail = region_->base() + lead() + length_;
  if (std::memcmp(tail, page.base() + used, size) != 0) std::memcpy(tail, page.base() + used, size);
}

std::vector<std::shared_ptr<WindowedRegion>> Mapping::regions() const {
  std::vector<std::shared_ptr<WindowedRegion>> all;
  if (region_) all.push_back(region_);
  for (const auto& earlier : earlierRegions_) {
    if (auto region = earlier.lock()) all.push_back(std::move(region));
  }
  return all;
}

void Mapping::closeGate() {
  if (const auto gate = std::move(gate_)) gate->close();
}

}  // namespace mmapkit
