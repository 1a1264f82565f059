#include "../shared_view_region.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cstring>

#include "../guard.h"
#include "../linux_calls.h"
#include "descriptors.h"
#include "errors.h"

#if MMAPKIT_LINUX_CALLS
#include <sys/syscall.h>
#endif

namespace mmapkit::os {
namespace {

// The slot's address tells copies of the addon apart, and `borrowId` tells its uses apart.
using Canary = std::array<uint64_t, 2>;

Canary canaryOf(const GuardSlot& slot) {
  return {reinterpret_cast<uintptr_t>(&slot), slot.borrowId};
}

// At the end of its page, whose first byte the owner of the addresses may let others write to.
uint8_t* placeOfCanary(const GuardSlot& slot) {
  return slot.base + slot.size + pageSize() - sizeof(Canary);
}

// Making a read-only region writable must never open a way to the file, so either its pages are
// private or its descriptor cannot write. Private pages follow the file's changes only on Linux.
bool needsPrivatePages(const GuardSlot& slot) {
  return slot.access == Access::kRead &&
         (traits().linuxCalls || accessModeOf(static_cast<int>(slot.file)) != O_RDONLY);
}

bool openPipe(std::array<int, 2>& ends) {
#if MMAPKIT_LINUX_CALLS
  return pipe2(ends.data(), O_CLOEXEC) == 0;
#else
  return pipe(ends.data()) == 0;
#endif
}

// The kernel answers a bad address with EFAULT, where reading it ourselves would fault.
bool sendCanary(int descriptor, const uint8_t* canary) {
#if MMAPKIT_LINUX_CALLS
  // A raw call, since a sanitizer's `write` objects to memory that has become someone else's.
  return syscall(SYS_write, descriptor, canary, sizeof(Canary)) != -1;
#else
  return write(descriptor, canary, sizeof(Canary)) != -1;
#endif
}

// For a process that is out of descriptors. Asked to move no waiters, a futex only compares.
bool lacksCanaryWithoutPipe([[maybe_unused]] const GuardSlot& slot) {
#if MMAPKIT_LINUX_CALLS
  constexpr int kCompareAndRequeue = 4 | 128;  // FUTEX_CMP_REQUEUE_PRIVATE, in a header musl lacks.
  std::array<uint32_t, sizeof(Canary) / sizeof(uint32_t)> words{};
  std::memcpy(words.data(), canaryOf(slot).data(), sizeof(Canary));
  uint32_t elsewhere = 0;
  const uint8_t* place = placeOfCanary(slot);
  for (const uint32_t word : words) {
    if (syscall(SYS_futex, place, kCompareAndRequeue, 0, nullptr, &elsewhere, word) == -1) {
      return errno == EAGAIN || errno == EFAULT;
    }
    place += sizeof word;
  }
#endif
  return false;
}

}  // namespace

CanaryReader::~CanaryReader() {
  if (pipe_[0] == -1) return;
  for (const int end : pipe_) close(end);
}

bool CanaryReader::isGone(const GuardSlot& slot) {
  if (slot.borrowId == 0) return false;
  if (pipe_[0] == -1 && !openPipe(pipe_)) return lacksCanaryWithoutPipe(slot);
  if (!sendCanary(pipe_[1], placeOfCanary(slot))) return errno == EFAULT;
  Canary found{};
  const auto receive = [&] { return read(pipe_[0], found.data(), sizeof found); };
  return uninterrupted(receive) > 0 && found != canaryOf(slot);
}

uint8_t* mapSharedViewSlot(const GuardSlot& slot) {
  const bool borrowed = slot.base != nullptr;
  const int protection = slot.access == Access::kRead ? PROT_READ : PROT_READ | PROT_WRITE;
  const int sharing = needsPrivatePages(slot) ? MAP_PRIVATE | MAP_NORESERVE : MAP_SHARED;
  if (borrowed) {
    uint8_t* page = slot.base + slot.size;
    checked("mmap", [&] { return mprotect(page, pageSize(), PROT_READ | PROT_WRITE); });
    std::memcpy(placeOfCanary(slot), canaryOf(slot).data(), sizeof(Canary));
  }
  void* base = mmap(slot.base, slot.size, protection, sharing | (borrowed ? MAP_FIXED : 0),
                    static_cast<int>(slot.file), static_cast<off_t>(slot.fileOffset));
  if (base != MAP_FAILED) return static_cast<uint8_t*>(base);
  const int error = errno;
  // A failure can leave a gap, and the owner would later unmap whatever had moved into it.
  if (borrowed) clearBorrowedSlot(slot);
  fail("mmap", error);
}

}  // namespace mmapkit::os
