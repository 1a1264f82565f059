// Regions that need no open file, and so can outlast the mapping and the thread that made them.
#pragma once

#include <array>

#include "os.h"

namespace mmapkit::os {

/// A function of the program that loaded the addon, or null if it has none of that name.
void* findExport(const char* name);

/// How many separate ranges of addresses the system lets a process have.
size_t mostAddressRanges();

/// Reads the marks of borrowed regions, at addresses that may be unmapped or someone else's by now.
/// Async-signal-safe.
class MarkReader {
 public:
  MarkReader() = default;
  MarkReader(const MarkReader&) = delete;
  MarkReader& operator=(const MarkReader&) = delete;
  ~MarkReader();  // NOLINT(performance-trivially-destructible): only on Windows.

  /// Whether the slot's addresses were borrowed, and their owner has surely freed them.
  bool isGone(const GuardSlot& slot);

 private:
  [[maybe_unused]] std::array<int, 2> pipe_{-1, -1};
};

/// Shows part of a file, at addresses of its own or at borrowed ones. It is guarded as a `Region`
/// is, and any thread may destroy it.
///
/// The owner of borrowed addresses unmaps them without telling us. So the page after the region,
/// which must be part of the same allocation, gets a mark that no other memory holds. For as long
/// as the mark can be read there, the addresses still show the file.
class LastingRegion {
 public:
  /// `offset` is a multiple of `mapGranularity()`. `faulted` must outlive the region. `borrowed` is
  /// null, or on POSIX the start of a page.
  LastingRegion(const File& file, uint64_t offset, size_t size, Access access,
                std::atomic<bool>& faulted, uint8_t* borrowed);
  LastingRegion(const LastingRegion&) = delete;
  LastingRegion& operator=(const LastingRegion&) = delete;
  ~LastingRegion();

  /// The first byte.
  uint8_t* base() const;
  /// The size in bytes.
  size_t size() const;
  /// Whether the addresses belong to someone else.
  bool isBorrowed() const;
  /// Whether they do, and their owner has surely freed them.
  bool isGone(MarkReader& marks) const { return marks.isGone(*slot_); }
  /// Whether zeros may have been patched over any of `length` bytes from `offset`.
  bool isPatched(size_t offset, size_t length) const;
  /// Shows `file` again where faults were patched over. The caller must keep the addresses alive.
  void restore(const File& file);
  /// Swaps the file for zeros. The caller must keep the addresses alive.
  void clear();

 private:
  GuardSlot* slot_;
};

// Each system implements the rest.

/// `mapSlot` for a lasting region. If the slot has a base already, it maps there and sets the mark.
uint8_t* mapLastingSlot(const GuardSlot& slot);
/// Swaps the file at borrowed addresses for zeros.
void clearBorrowedSlot(const GuardSlot& slot);

}  // namespace mmapkit::os
