// The memory behind SharedArrayBuffers that show a file. Any thread may hold one, so there is one
// table of them for the whole process.
#pragma once

#include <napi.h>

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "../os/shared_view_region.h"
#include "environment.h"

namespace mmapkit {

/// Pages, and whatever keeps their addresses valid.
struct HeldPages {
  std::shared_ptr<const void> owner;
  os::Pages pages;
};

/// The pages of a file that hold `extent`, which starts at a multiple of `os::mapGranularity()`.
struct SharedView : os::SharedViewRegion {
  /// `memoryUse` is how much RAM may stay taken only because of this view.
  SharedView(const os::File& file, os::Extent extent, os::Access access,
             std::shared_ptr<FaultRecord> faultRecord, uint8_t* borrowed, int64_t memoryUse);

  /// Whether it may show `file`. Memory under a system name has no identity to tell by.
  bool shows(const os::File& file) const;
  /// Where `address`, which lies in the region, is in the file.
  uint64_t positionOf(const uint8_t* address) const { return fileOffset + (address - base()); }

  const std::shared_ptr<FaultRecord> record;
  const std::string fileIdentity;
  /// Where the region starts in the file.
  const uint64_t fileOffset;
  const bool writable;
  /// Its share of what may pile up before garbage is collected.
  const double load;
};

/// V8 does not count a SharedArrayBuffer toward its next collection, so this table does that too.
class SharedViews {
 public:
  /// The table.
  static SharedViews& all();

  /// Collects garbage if many views have piled up. Throws `ENOMEM` if there is no room for another.
  void makeRoom(Napi::Env env);
  /// Frees every view that this thread has dropped, before it returns.
  void reclaim(Napi::Env env);
  /// Keeps `view` until `remove`, or until its borrowed addresses are found to be gone.
  void add(const std::shared_ptr<SharedView>& view);
  /// Lets go of the view whose region starts at `base`.
  void remove(const uint8_t* base);
  /// The view that holds `address`, if any. A borrowed one may be gone.
  std::shared_ptr<SharedView> find(const uint8_t* address);
  /// Adds to `pages` those of `extent` in each writable view that has addresses of its own.
  void listPages(const os::File& file, os::Extent extent, std::vector<HeldPages>& pages);

 private:
  using Table = std::map<const uint8_t*, std::shared_ptr<SharedView>>;

  bool isCollectionDue();
  bool isFull();
  // The caller of these two holds the mutex.
  void sweep();
  Table::iterator erase(Table::iterator place);

  /// Never held during a collection, whose finalizers take it.
  std::mutex mutex_;
  /// By their first address. No two overlap.
  Table views_;
  size_t addressRanges_ = 0;
  double load_ = 0;
  /// The lowest that `load_` has been since the last sweep, and since the last collection.
  double lowSinceSweep_ = 0;
  double lowSinceCollection_ = 0;
};

}  // namespace mmapkit
