// Ranges of addresses that show a file, and their pages.
#pragma once

#include <atomic>
#include <memory>

#include "file.h"

namespace mmapkit::os {

/// A hint on how bytes will be used.
enum class Advice : uint8_t { kNormal, kSequential, kRandom, kWillNeed, kDontNeed, kHugePage };

/// Whole pages inside a region.
struct Pages {
  uint8_t* start;
  size_t length;
};

/// The pages that hold `length` bytes from `start`.
inline Pages pagesAround(uint8_t* start, size_t length) {
  const size_t before = reinterpret_cast<uintptr_t>(start) % pageSize();
  return {start - before, static_cast<size_t>(roundUpToPages(before + length))};
}

/// Passes on a hint about pages that show `file` from `fileOffset` on.
void advise(Pages pages, Advice advice, const File& file, uint64_t fileOffset);

/// Sets `resident[i]` to 1 or 0 for each page.
void residency(Pages pages, uint8_t* resident);

/// Locks pages in RAM.
void pin(Pages pages);

/// Unlocks pages, whether or not they are locked.
void unpin(Pages pages);

/// Writes changed pages back to their file.
void flush(Pages pages);

/// Starts to survive faults inside regions. Other faults go to whoever handled them before.
void installGuard();

/// Rises, and is woken, whenever a fault flag is raised anywhere in the process.
std::atomic<int32_t>& faultEpoch();

/// Raises `flag`. Async-signal-safe.
void raiseFault(std::atomic<bool>& flag);

/// Raised by a fault. A region holds its flag, since it may outlive its mapping.
using FaultFlag = std::shared_ptr<std::atomic<bool>>;

/// The size of a region that shows `bytes` bytes: whole pages, where it may reach past its file.
inline uint64_t regionSizeFor(uint64_t bytes) {
  return traits().sizeIndependentOfRegions ? roundUpToPages(bytes) : bytes;
}

struct GuardSlot;

/// A range of addresses that shows a file. A fault in it raises a flag and is patched over.
class Region {
 public:
  /// `offset` is a multiple of `mapGranularity()`.
  Region(std::shared_ptr<File> file, uint64_t offset, size_t size, Access access,
         FaultFlag faulted);
  Region(const Region&) = delete;
  Region& operator=(const Region&) = delete;
  ~Region() { unmap(); }

  /// The first byte.
  uint8_t* base() const { return base_; }
  /// The size in bytes.
  size_t size() const { return size_; }
  /// Shows the file again where faults were patched over. False if that is not possible.
  bool restore();
  /// Maps `file`, which is the same file, anew from `from` on. Private pages there are lost.
  void remap(std::shared_ptr<File> file, size_t from);
  /// Lets go of the file but keeps the addresses, inaccessible, so that nothing else lands on them.
  /// A later access raises `touched` and meets zeros.
  void retire(std::atomic<bool>& touched);
  /// Gives the addresses back now, and lets go of the file.
  void unmap();
  /// Passes on the user's hint. Never fails; `kDontNeed` must not be given private pages.
  void advise(Pages pages, Advice advice);
  /// Starts to read `pages` into RAM. Unlike the rest, any thread may call it.
  void requestPages(Pages pages) const { tellSystem(pages, Advice::kWillNeed); }

 protected:
  /// Takes a slot in the guard's table, which handlers do not see until `map`.
  Region(const File& file, uint64_t offset, size_t size, Access access, FaultFlag faulted);
  /// Has `mapper` give the slot its addresses.
  void map(uint8_t* (*mapper)(const GuardSlot&));
  /// The slot, until `unmap`.
  GuardSlot& slot() const { return *slot_; }

 private:
  friend class ForwardScan;
  void tellSystem(Pages pages, Advice advice) const;
  void adviseForScans(Advice advice) const;

  std::shared_ptr<File> file_;
  FaultFlag faulted_;
  GuardSlot* slot_;
  uint8_t* base_ = nullptr;
  size_t size_;
  unsigned scans_ = 0;
  /// The user has said in which order some of it will be read.
  bool orderAdvised_ = false;
};

/// While one lives, its region is advised as sequential, unless the user has given such advice of
/// their own. It is made and destroyed on the thread that owns the region.
class ForwardScan {
 public:
  /// Null where a scan of that many `bytes` would not gain by it.
  static std::shared_ptr<ForwardScan> begin(std::shared_ptr<Region> region, uint64_t bytes);

  explicit ForwardScan(std::shared_ptr<Region> region);
  ForwardScan(const ForwardScan&) = delete;
  ForwardScan& operator=(const ForwardScan&) = delete;
  ~ForwardScan();

 private:
  std::shared_ptr<Region> region_;
};

}  // namespace mmapkit::os
