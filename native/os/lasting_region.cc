#include "lasting_region.h"

#include "guard.h"

namespace mmapkit::os {

LastingRegion::LastingRegion(const File& file, uint64_t offset, size_t size, Access access,
                             std::atomic<bool>& faulted, uint8_t* borrowed)
    : slot_(takeSlot(file, offset, size, access, faulted)) {
  static std::atomic<uint64_t> loans{0};
  slot_->lasting = true;
  slot_->loan = borrowed == nullptr ? 0 : ++loans;
  slot_->base = borrowed;
  mapAndGuard(slot_, mapLastingSlot);
}

LastingRegion::~LastingRegion() {
  {
    const std::lock_guard lock(*slot_);
    if (slot_->end.exchange(0) != 0 && !isBorrowed()) unmapSlot(*slot_);
  }
  returnSlot(slot_);
}

uint8_t* LastingRegion::base() const { return slot_->base; }

size_t LastingRegion::size() const { return slot_->size; }

bool LastingRegion::isBorrowed() const { return slot_->loan != 0; }

bool LastingRegion::isPatched(size_t offset, size_t length) const {
  const std::lock_guard lock(*slot_);
  return slot_->patches != 0 && offset < slot_->patchedTo && offset + length > slot_->patchedFrom;
}

void LastingRegion::restore(const File& file) {
  const std::lock_guard lock(*slot_);
  if (slot_->patches == 0) return;
  slot_->file = file.handle();
  mapLastingSlot(*slot_);
  slot_->patches = 0;
}

void LastingRegion::clear() {
  const std::lock_guard lock(*slot_);
  clearBorrowedSlot(*slot_);
}

}  // namespace mmapkit::os
