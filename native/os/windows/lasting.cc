// Windows cannot map a file over memory that is in use, so no region there is borrowed.
#include "../lasting_region.h"

#include "../guard.h"
#include "errors.h"

namespace mmapkit::os {

void* findExport(const char* name) {
  return reinterpret_cast<void*>(GetProcAddress(GetModuleHandleW(nullptr), name));
}

size_t mostAddressRanges() { return SIZE_MAX; }

MarkReader::~MarkReader() = default;

bool MarkReader::isGone(const GuardSlot&) { return false; }

uint8_t* mapLastingSlot(const GuardSlot& slot) {
  if (slot.base != nullptr) throw Error{UV_ENOSYS, "mmap"};
  return mapSlot(slot);
}

void clearBorrowedSlot(const GuardSlot&) {}

}  // namespace mmapkit::os
