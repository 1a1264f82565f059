// The regions of shared views. They need no open file, and so can outlast the mapping and the
// thread that made them.
#pragma once

#include <array>

#include "region.h"

namespace mmapkit::os {

/// Reads the canaries of borrowed regions, at addresses that may be unmapped or someone else's by
/// now. Async-signal-safe.
class CanaryReader {
 public:
  CanaryReader() = default;
  CanaryReader(const CanaryReader&) = delete;
  CanaryReader& operator=(const CanaryReader&) = delete;
  ~CanaryReader();  // NOLINT(performance-trivially-destructible): only on Windows.

  /// Whether the slot's addresses were borrowed, and their owner has surely freed them.
  bool isGone(const GuardSlot& slot);

 private:
  [[maybe_unused]] std::array<int, 2> pipe_{-1, -1};
};

/// Shows part of a file, at addresses of its own or at borrowed ones. Any thread may destroy it.
///
/// The owner of borrowed addresses unmaps them without telling us. So the page after the region,
/// which must be part of the same allocation, gets a canary that no other memory holds. For as long
/// as the canary can be read there, the addresses still show the file.
class SharedViewRegion : private Region {
 public:
  /// `offset` is a multiple of `mapGranularity()`. `borrowed` is null, or on POSIX the start of a
  /// page.
  SharedViewRegion(const File& file, uint64_t offset, size_t size, Access access, FaultFlag faulted,
                   uint8_t* borrowed);

  using Region::base;
  using Region::size;
  /// Whether the addresses belong to someone else.
  bool isBorrowed() const;
  /// Whether they do, and their owner has surely freed them.
  bool isGone(CanaryReader& canaries) const { return canaries.isGone(slot()); }
  /// Whether zeros may have been patched over any of `length` bytes from `offset`.
  bool isPatched(size_t offset, size_t length) const;
  /// Shows `file` again where faults were patched over. The caller must keep the addresses alive.
  void restore(const File& file);
  /// Swaps the file for zeros. The caller must keep the addresses alive.
  void clear();
};

// Each system implements the rest.

/// `mapSlot` for a shared view. If the slot has a base already, it maps there and sets the canary.
uint8_t* mapSharedViewSlot(const GuardSlot& slot);
/// Swaps the file at borrowed addresses for zeros.
void clearBorrowedSlot(const GuardSlot& slot);

}  // namespace mmapkit::os
