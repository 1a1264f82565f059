#include "guard.h"

#include <algorithm>
#include <array>
#include <climits>
#include <utility>

#include "os.h"
#include "shared_view_region.h"

namespace mmapkit::os {
namespace {

struct SlotGroup {
  std::array<GuardSlot, 256> slots;
  SlotGroup* next = nullptr;
};

// Groups are only ever added, so a handler can walk them without a lock.
std::atomic<SlotGroup*> groups{nullptr};
std::atomic<int32_t> epoch{0};
GuardSlot* freeSlots = nullptr;

std::mutex& freeSlotsMutex() {
  static auto* mutex = new std::mutex;  // Never destroyed: workers may outlive static objects.
  return *mutex;
}

GuardSlot* takeFreeSlot() {
  const std::lock_guard lock(freeSlotsMutex());
  if (freeSlots == nullptr) {
    auto* group = new SlotGroup;
    for (GuardSlot& slot : group->slots) slot.nextFree = std::exchange(freeSlots, &slot);
    group->next = groups.load();
    groups.store(group);
  }
  return std::exchange(freeSlots, freeSlots->nextFree);
}

void returnSlot(GuardSlot* slot) {
  const std::lock_guard lock(freeSlotsMutex());
  slot->nextFree = std::exchange(freeSlots, slot);
}

bool covers(const GuardSlot& slot, uintptr_t address) {
  return address < slot.end.load() && address >= slot.begin.load();
}

}  // namespace

std::atomic<int32_t>& faultEpoch() { return epoch; }

void raiseFault(std::atomic<bool>& flag) {
  const bool wasRaised = flag.exchange(true);
  // Always, since the thread that raised the flag first may not have come this far yet.
  epoch.fetch_add(1);
  if (!wasRaised) wake({&epoch, nullptr, 0}, INT_MAX);
}

bool survive(uintptr_t address, Fault fault) {
  // Borrowed addresses may have been freed and given to a region that is surely alive.
  for (const bool borrowed : {false, true}) {
    for (SlotGroup* group = groups.load(); group != nullptr; group = group->next) {
      for (GuardSlot& slot : group->slots) {
        if (!covers(slot, address)) continue;
        const std::lock_guard lock(slot);
        if (!covers(slot, address) || (slot.borrowId != 0) != borrowed) continue;
        if (CanaryReader().isGone(slot)) continue;
        // The flag comes first: whoever reads the patch's zeros must find it raised.
        raiseFault(*slot.faulted);
        return patchSlot(slot, address - slot.begin.load(), fault);
      }
    }
  }
  return false;
}

void notePatch(GuardSlot& slot, size_t from, size_t to) {
  slot.patchedFrom = slot.patches == 0 ? from : std::min(slot.patchedFrom, from);
  slot.patchedTo = slot.patches == 0 ? to : std::max(slot.patchedTo, to);
  slot.patches++;
}

Region::Region(const File& file, uint64_t offset, size_t size, Access access, FaultFlag faulted)
    : faulted_(std::move(faulted)), slot_(takeFreeSlot()), size_(size) {
  slot_->base = nullptr;
  slot_->size = size;
  slot_->file = file.handle();
  slot_->isSection = file.isSection();
  slot_->fileOffset = offset;
  slot_->access = access;
  slot_->faulted = faulted_.get();
  slot_->blank = slot_->ofSharedView = false;
  slot_->patches = slot_->unprotections = 0;
  slot_->borrowId = 0;
}

// If `map` throws, the destructor frees the slot, since the other constructor has finished.
Region::Region(std::shared_ptr<File> file, uint64_t offset, size_t size, Access access,
               FaultFlag faulted)
    : Region(*file, offset, size, access, std::move(faulted)) {
  file_ = std::move(file);
  map(mapSlot);
}

void Region::map(uint8_t* (*mapper)(const GuardSlot&)) {
  base_ = slot_->base = mapper(*slot_);
  slot_->begin = reinterpret_cast<uintptr_t>(base_);
  slot_->end = slot_->begin + size_;
}

bool Region::restore() {
  const std::lock_guard lock(*slot_);
  if (slot_->patches != 0 && !restoreSlot(*slot_)) return false;
  slot_->patches = 0;
  return true;
}

void Region::remap(std::shared_ptr<File> file, size_t from) {
  const std::lock_guard lock(*slot_);
  slot_->file = file->handle();
  file_ = std::move(file);
  if (from < size_) remapSlot(*slot_, from);
}

void Region::retire(std::atomic<bool>& touched) {
  const std::lock_guard lock(*slot_);
  slot_->faulted = &touched;
  if (!blankSlot(*slot_)) slot_->end = 0;
  slot_->patches = 0;
  file_.reset();
}

void Region::unmap() {
  if (slot_ == nullptr) return;
  {
    const std::lock_guard lock(*slot_);
    // Borrowed addresses are their owner's to free.
    if (slot_->end.exchange(0) != 0 && slot_->borrowId == 0) unmapSlot(*slot_);
  }
  returnSlot(std::exchange(slot_, nullptr));
  file_.reset();
}

}  // namespace mmapkit::os
