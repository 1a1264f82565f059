#include "shared_view_region.h"

#include "guard.h"

namespace mmapkit::os {

SharedViewRegion::SharedViewRegion(const File& file, uint64_t offset, size_t size, Access access,
                                   FaultFlag faulted, uint8_t* borrowed)
    : Region(file, offset, size, access, std::move(faulted)) {
  static std::atomic<uint64_t> lastBorrowId{0};
  slot().ofSharedView = true;
  slot().borrowId = borrowed == nullptr ? 0 : ++lastBorrowId;
  slot().base = borrowed;
  map(mapSharedViewSlot);
}

bool SharedViewRegion::isBorrowed() const { return slot().borrowId != 0; }

bool SharedViewRegion::isPatched(size_t offset, size_t length) const {
  const std::lock_guard lock(slot());
  return slot().patches != 0 && offset < slot().patchedTo && offset + length > slot().patchedFrom;
}

void SharedViewRegion::restore(const File& file) {
  const std::lock_guard lock(slot());
  if (slot().patches == 0) return;
  slot().file = file.handle();
  mapSharedViewSlot(slot());
  slot().patches = 0;
}

void SharedViewRegion::clear() {
  const std::lock_guard lock(slot());
  clearBorrowedSlot(slot());
}

}  // namespace mmapkit::os
