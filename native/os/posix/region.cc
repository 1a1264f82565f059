#include <sys/mman.h>
#include <sys/stat.h>

#include <algorithm>

#include "../guard.h"
#include "../shared_view_region.h"
#include "errors.h"

namespace mmapkit::os {
namespace {

// Without NORESERVE, private pages of a file larger than RAM are refused up front.
constexpr int kPrivate = MAP_PRIVATE | MAP_NORESERVE;
constexpr int kReadWrite = PROT_READ | PROT_WRITE;

size_t roundDown(size_t value, size_t multiple) { return value - value % multiple; }

size_t roundUp(size_t value, size_t multiple) { return roundDown(value + multiple - 1, multiple); }

// Maps [from, to) of the slot's file, over the slot's addresses unless it has none yet.
void* mapFile(const GuardSlot& slot, uint8_t* base, size_t from, size_t to, Access access) {
  const int protection = access == Access::kRead ? PROT_READ : kReadWrite;
  const int sharing = access == Access::kCopyOnWrite ? kPrivate : MAP_SHARED;
  return mmap(base == nullptr ? nullptr : base + from, to - from, protection,
              sharing | (base == nullptr ? 0 : MAP_FIXED), static_cast<int>(slot.file),
              static_cast<off_t>(slot.fileOffset + from));
}

bool mapZeros(const GuardSlot& slot, size_t from, size_t to, int protection) {
  const int flags = kPrivate | MAP_ANON | MAP_FIXED;
  return mmap(slot.base + from, to - from, protection, flags, -1, 0) != MAP_FAILED;
}

// The offset in the slot of the first page that lies wholly past the end of the file.
size_t firstVanishedPage(const GuardSlot& slot) {
  struct stat status {};
  if (fstat(static_cast<int>(slot.file), &status) != 0 || !S_ISREG(status.st_mode)) return SIZE_MAX;
  const auto size = static_cast<uint64_t>(status.st_size);
  return size <= slot.fileOffset ? 0 : roundUpToPages(size - slot.fileOffset);
}

bool patchWithZeros(GuardSlot& slot, size_t from, size_t to) {
  notePatch(slot, from, to);
  return mapZeros(slot, from, to, kReadWrite);
}

// For a full or failing disk. Single pages hide the least, but each costs a kernel mapping, so
// after a few come runs, of which a region has at most 256.
size_t runLength(const GuardSlot& slot) {
  constexpr unsigned kSinglePages = 16;
  return slot.patches < kSinglePages && !slot.blank ? pageSize()
                                                    : roundUpToPages(slot.size / 256 + 1);
}

// With no descriptor, the file's size is unknown. So a patch never reaches back before the fault,
// where the bytes may still be there.
bool patchSharedView(GuardSlot& slot, size_t offset, Fault fault) {
  // More than the threads that can have faulted at once. macOS also reports a write to a vanished
  // page as a protection fault, and that repeats until the page is patched.
  constexpr unsigned kMostUnprotections = 1024;
  if (fault == Fault::kProtection && slot.access == Access::kRead &&
      slot.unprotections++ < kMostUnprotections &&
      mprotect(slot.base, slot.size, kReadWrite) == 0) {
    return true;
  }
  const size_t end = std::min(roundUp(offset + 1, runLength(slot)), slot.size);
  return patchWithZeros(slot, roundDown(offset, pageSize()), end);
}

}  // namespace

void requireAddresses(uint64_t bytes) {
  if (bytes > SIZE_MAX) fail("mmap", ENOMEM);
  void* base = mmap(nullptr, bytes, PROT_NONE, kPrivate | MAP_ANON, -1, 0);
  if (base == MAP_FAILED) fail("mmap");
  munmap(base, bytes);
}

uint8_t* mapSlot(const GuardSlot& slot) {
  void* base = mapFile(slot, nullptr, 0, slot.size, slot.access);
  if (base == MAP_FAILED) fail("mmap");
  return static_cast<uint8_t*>(base);
}

bool patchSlot(GuardSlot& slot, size_t offset, Fault fault) {
  // Far more than every thread faulting in every run. A fault that repeats so often is a misaligned
  // access, which no patch can stop.
  constexpr unsigned kMostPatches = 1U << 19;
  // A shared view that is walked backward takes a patch for each page.
  if (slot.patches > kMostPatches + (slot.ofSharedView ? slot.size / pageSize() : 0)) return false;
  if (slot.ofSharedView) return patchSharedView(slot, offset, fault);
  if (!slot.blank) {
    // One patch serves all that vanished, however it is walked.
    const size_t vanished = firstVanishedPage(slot);
    if (offset >= vanished && patchWithZeros(slot, vanished, slot.size)) return true;
    // A write to a read-only region: private pages take it, and the other bytes stay right.
    if (fault == Fault::kProtection && slot.access == Access::kRead) {
      const size_t to = std::min(vanished, slot.size);
      notePatch(slot, 0, to);
      if (mapFile(slot, slot.base, 0, to, Access::kCopyOnWrite) != MAP_FAILED) return true;
    }
  }
  const size_t run = runLength(slot);
  const size_t from = roundDown(offset, run);
  return patchWithZeros(slot, from, std::min(from + run, slot.size));
}

bool restoreSlot(GuardSlot& slot) {
  return mapFile(slot, slot.base, slot.patchedFrom, slot.patchedTo, slot.access) != MAP_FAILED;
}

void remapSlot(GuardSlot& slot, size_t from) {
  if (mapFile(slot, slot.base, from, slot.size, slot.access) == MAP_FAILED) fail("mmap");
}

bool blankSlot(GuardSlot& slot) {
  slot.blank = true;
  // Only the limit on kernel mappings can refuse the swap; closing the pages is as safe.
  if (!mapZeros(slot, 0, slot.size, PROT_NONE)) mprotect(slot.base, slot.size, PROT_NONE);
  return true;
}

void clearBorrowedSlot(const GuardSlot& slot) { mapZeros(slot, 0, slot.size, kReadWrite); }

void unmapSlot(const GuardSlot& slot) { munmap(slot.base, slot.size); }

}  // namespace mmapkit::os
