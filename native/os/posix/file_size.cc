// Reading and changing a file's size.
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>

#include "../linux_calls.h"
#include "descriptors.h"
#include "errors.h"

#ifndef __APPLE__
#include <sys/syscall.h>
#include <sys/vfs.h>
#endif

namespace mmapkit::os {
namespace {

uint64_t deviceSize([[maybe_unused]] int descriptor) {
#ifdef __APPLE__
  fail("mmap", ENODEV);  // macOS maps regular files only.
#else
  uint64_t size = 0;
  checked("ioctl", [&] { return syscall(SYS_ioctl, descriptor, BLKGETSIZE64, &size); });
  return size;
#endif
}

// Sets blocks aside, and returns 0 or an errno. The size stays, so a failure has nothing to cut.
int tryToReserve([[maybe_unused]] int descriptor, [[maybe_unused]] off_t from,
                 [[maybe_unused]] off_t length) {
#ifdef __linux__
  const auto call = [&] { return fallocate(descriptor, FALLOC_FL_KEEP_SIZE, from, length); };
  return uninterrupted(call) == 0 ? 0 : errno;
#elif defined(__APPLE__)
  // It counts from the end of the last block, not of the file.
  const auto blocks = [](off_t bytes) { return (bytes + 4095) / 4096; };
  const off_t added = (blocks(from + length) - blocks(from)) * 4096;
  if (added == 0) return 0;
  fstore_t request{F_ALLOCATEALL, F_PEOFPOSMODE, 0, added, 0};
  return fcntl(descriptor, F_PREALLOCATE, &request) == -1 ? errno : 0;
#else
  return ENOTSUP;
#endif
}

// Raises the size to `end`, and never lowers it. It costs a sparse file one block. Returns 0 or an
// errno.
int allocateByteBefore([[maybe_unused]] int descriptor, [[maybe_unused]] uint64_t end) {
#if MMAPKIT_LINUX_CALLS
  const auto call = [&] { return fallocate(descriptor, 0, static_cast<off_t>(end) - 1, 1); };
  return uninterrupted(call) == 0 ? 0 : errno;
#else
  return ENOTSUP;
#endif
}

// False if `error` says that this file system or sandbox has no such allocation. Throws any other.
bool allocated(int error) {
  if (error != 0 && error != EINVAL && !isRefusal(error)) fail("fallocate", error);
  return error == 0;
}

// What a failure has reserved stays so, since only setting the size would give it back.
void reserve(int descriptor, uint64_t from, uint64_t length) {
  allocated(tryToReserve(descriptor, static_cast<off_t>(from), static_cast<off_t>(length)));
}

// A write that crosses this size stops there, but a reservation does not.
uint64_t fileSizeLimit() {
  rlimit found{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_FSIZE, &found);
  return found.rlim_cur;
}

}  // namespace

uint64_t File::size() const {
  const struct stat status = statusOf(descriptorOf(this));
  if (S_ISBLK(status.st_mode)) return deviceSize(descriptorOf(this));
  return static_cast<uint64_t>(status.st_size);
}

// Reserving would fill the disk for everyone, and then fail all the same.
void File::requireFreeSpace(uint64_t bytes) const {
  struct statfs disk {};  // Not statvfs, whose counts have 32 bits on macOS.
  if (bytes < (1 << 20) || fstatfs(descriptorOf(this), &disk) != 0 || disk.f_blocks == 0) return;
  const uint64_t freeBlocks = geteuid() == 0 ? disk.f_bfree : disk.f_bavail;
  if (bytes > freeBlocks * static_cast<uint64_t>(disk.f_bsize)) fail("fallocate", ENOSPC);
}

bool File::extend(uint64_t to, Allocation allocation) const {
  const int descriptor = descriptorOf(this);
  const uint64_t from = size();
  if (from >= to) return true;
  if (allocation == Allocation::kReserved && to <= fileSizeLimit())
    reserve(descriptor, from, to - from);
  return allocated(allocateByteBefore(descriptor, to));
}

bool File::canExtend() const {
  const int error = allocateByteBefore(descriptorOf(this), size());
  return error != EINVAL && !isRefusal(error);
}

void File::setSize(uint64_t size) const {
  checked("ftruncate", [&] { return ftruncate(descriptorOf(this), static_cast<off_t>(size)); });
}

std::optional<size_t> File::append(uint64_t end, const uint8_t* data, size_t length) const {
  const int descriptor = descriptorOf(this);
  static const uint64_t limit = fileSizeLimit();
  if (!unshared() || lseek(descriptor, 0, SEEK_END) != static_cast<off_t>(end) ||
      end + length > limit) {
    return std::nullopt;
  }
  // Half a write cannot be taken back, since others may have appended after it. One that stays
  // inside a block is whole or nothing by itself.
  constexpr uint64_t kBlock = 4096;
  if (end % kBlock + length > kBlock) {
    requireFreeSpace(length);
    reserve(descriptor, end, length);
  }
  constexpr size_t kLargestWrite = size_t{1} << 30;  // macOS refuses 2 GiB.
  size_t done = 0;
  while (done < length) {
    const ssize_t written = uninterrupted([&] {
      return pwrite(descriptor, data + done, std::min(length - done, kLargestWrite),
                    static_cast<off_t>(end + done));
    });
    if (written <= 0) {
      const int error = written == 0 ? ENOSPC : errno;
      // The kernel gives up on a source that faults, where a copy would be guarded.
      if (error == EFAULT || isRefusal(error)) break;
      fail("write", error);
    }
    done += static_cast<size_t>(written);
  }
  return done;
}

}  // namespace mmapkit::os
