#include <algorithm>

#include "../guard.h"
#include "../shared_view_region.h"
#include "errors.h"

namespace mmapkit::os {
namespace {

// Windows cannot swap what lies at an address in one step. Holding this between the two steps,
// and for every new view, keeps our own views out of the gap.
SRWLOCK addressLock = SRWLOCK_INIT;

struct AddressGuard {
  AddressGuard() { AcquireSRWLockExclusive(&addressLock); }
  AddressGuard(const AddressGuard&) = delete;
  AddressGuard& operator=(const AddressGuard&) = delete;
  ~AddressGuard() { ReleaseSRWLockExclusive(&addressLock); }
};

// A section of size 0 covers the file as it is; a larger one would grow it.
ScopedHandle openSection(const GuardSlot& slot) {
  if (slot.isSection) {
    HANDLE self = GetCurrentProcess();
    HANDLE copy = nullptr;
    DuplicateHandle(self, toHandle(slot.file), self, &copy, 0, FALSE, DUPLICATE_SAME_ACCESS);
    return {copy, CloseHandle};
  }
  const DWORD protection = slot.access == Access::kWrite ? PAGE_READWRITE : PAGE_READONLY;
  return {CreateFileMappingW(toHandle(slot.file), nullptr, protection, 0, 0, nullptr), CloseHandle};
}

void* mapView(const GuardSlot& slot, HANDLE section, void* address) {
  const DWORD access = slot.access == Access::kWrite         ? FILE_MAP_WRITE
                       : slot.access == Access::kCopyOnWrite ? FILE_MAP_COPY
                                                             : FILE_MAP_READ;
  // A named section may end inside its last page, and 0 asks for all that there is.
  return MapViewOfFileEx(section, access, static_cast<DWORD>(slot.fileOffset >> 32),
                         static_cast<DWORD>(slot.fileOffset), slot.isSection ? 0 : slot.size,
                         address);
}

bool reserve(GuardSlot& slot) {
  slot.blank = true;
  return VirtualAlloc(slot.base, slot.size, MEM_RESERVE, PAGE_NOACCESS) != nullptr;
}

}  // namespace

void requireAddresses(uint64_t bytes) {
  const AddressGuard guard;
  void* base = VirtualAlloc(nullptr, bytes, MEM_RESERVE, PAGE_NOACCESS);
  if (base == nullptr) throw Error{UV_ENOMEM, "mmap"};
  VirtualFree(base, 0, MEM_RELEASE);
}

// Win32 tells a section's size only by the size of a view, which is whole pages.
uint64_t sectionSize(HANDLE section) {
  const AddressGuard guard;
  auto* base = static_cast<uint8_t*>(MapViewOfFile(section, FILE_MAP_READ, 0, 0, 0));
  if (base == nullptr) fail("mmap");
  uint64_t size = 0;
  MEMORY_BASIC_INFORMATION run;
  while (VirtualQuery(base + size, &run, sizeof run) != 0 && run.AllocationBase == base) {
    size += run.RegionSize;
  }
  UnmapViewOfFile(base);
  return size;
}

uint8_t* mapSlot(const GuardSlot& slot) {
  const ScopedHandle section = openSection(slot);
  if (!section) fail("mmap");
  const AddressGuard guard;
  void* base = mapView(slot, section.get(), nullptr);
  if (base == nullptr) fail("mmap");
  return static_cast<uint8_t*>(base);
}

bool patchSlot(GuardSlot& slot, size_t offset, Fault) {
  constexpr size_t kRun = size_t{1} << 20;
  const size_t from = offset - offset % kRun;
  const size_t length = std::min(kRun, slot.size - from);
  notePatch(slot, from, from + length);
  // Part of a view cannot be replaced, so all of it goes.
  if (!slot.blank && !blankSlot(slot)) return false;
  return VirtualAlloc(slot.base + from, length, MEM_COMMIT, PAGE_READWRITE) != nullptr;
}

bool restoreSlot(GuardSlot& slot) {
  if (slot.end == 0) return false;  // Its addresses were lost, and may be someone else's by now.
  const ScopedHandle section = openSection(slot);
  if (!section) return false;
  const AddressGuard guard;
  unmapSlot(slot);
  slot.blank = false;
  if (mapView(slot, section.get(), slot.base) != nullptr) return true;
  if (!reserve(slot)) slot.end = 0;
  return false;
}

// Never needed: no view reaches past the end of its file, and there is no overlayfs.
void remapSlot(GuardSlot&, size_t) { throw Error{UV_ENOSYS, "mmap"}; }

bool blankSlot(GuardSlot& slot) {
  if (slot.end == 0) return false;
  const AddressGuard guard;
  unmapSlot(slot);
  return reserve(slot);
}

void unmapSlot(const GuardSlot& slot) {
  if (slot.blank) {
    VirtualFree(slot.base, 0, MEM_RELEASE);
  } else {
    UnmapViewOfFile(slot.base);
  }
}

// Windows cannot map a file over memory that is in use, so no addresses are ever borrowed.
uint8_t* mapSharedViewSlot(const GuardSlot& slot) {
  if (slot.base != nullptr) throw Error{UV_ENOSYS, "mmap"};
  return mapSlot(slot);
}

void clearBorrowedSlot(const GuardSlot&) {}

CanaryReader::~CanaryReader() = default;

bool CanaryReader::isGone(const GuardSlot&) { return false; }

}  // namespace mmapkit::os
