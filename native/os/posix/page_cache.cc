// A file's cached pages, holes and layers. Only Linux tells of them in a way that can be trusted.
#include <sys/uio.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

#include "../linux_calls.h"
#include "descriptors.h"

#ifdef __linux__
#include <sys/syscall.h>
#include <sys/vfs.h>
#endif

namespace mmapkit::os {

[[maybe_unused]] constexpr uint32_t kOverlay = 0x794C7630;

#if MMAPKIT_LINUX_CALLS

namespace {

// From Linux 5.9, a read that must not wait still sets the disk going.
bool startsReadsItWillNotWaitFor() {
  static const bool starts = [] {
    utsname system{};
    char* rest = nullptr;
    const long major = uname(&system) == 0 ? std::strtol(system.release, &rest, 10) : 0;
    return major > 5 || (major == 5 && std::strtol(rest + 1, nullptr, 10) >= 9);
  }();
  return starts;
}

}  // namespace

bool File::read(uint64_t offset, size_t length, uint8_t* into) const {
  const ssize_t copied = pread(descriptorOf(this), into, length, static_cast<off_t>(offset));
  return copied == static_cast<ssize_t>(length);
}

Cached File::fetch(Extent extent) const {
  // One call, so that the kernel sees the whole request, into a sink that stays in the CPU's cache.
  constexpr size_t kSink = 16 << 10, kParts = 64;
  uint8_t sink[kSink];
  iovec parts[kParts];
  int count = 0;
  ssize_t length = 0;
  for (uint64_t at = extent.start; at < extent.end && count < int{kParts}; at += kSink) {
    parts[count] = {sink, static_cast<size_t>(std::min<uint64_t>(kSink, extent.end - at))};
    length += static_cast<ssize_t>(parts[count++].iov_len);
  }
  // A raw call, since musl has only lately gained a wrapper. The offset goes in two halves.
  const auto read = [&](long flags) {
    return syscall(SYS_preadv2, descriptorOf(this), parts, count, static_cast<long>(extent.start),
                   static_cast<long>(extent.start >> 32), flags);
  };
  constexpr long kNoWait = 8;
  const long copied = read(kNoWait);
  if (copied == length) return Cached::kYes;
  if (copied == -1 && errno != EAGAIN) return Cached::kUnknown;
  // The access itself then waits for the page, or meets the failure.
  if (!startsReadsItWillNotWaitFor()) read(0);
  return Cached::kNo;
}

void File::evict(Extent extent) const {
  posix_fadvise(descriptorOf(this), static_cast<off_t>(extent.start),
                static_cast<off_t>(extent.end - extent.start), POSIX_FADV_DONTNEED);
}

bool File::hasHoles() const {
  const struct stat status = statusOf(descriptorOf(this));
  if (!S_ISREG(status.st_mode) || status.st_blocks * 512 >= status.st_size) return false;
  // Only these are known to count pages that were written through a mapping but not yet flushed.
  constexpr uint32_t kExt4 = 0xEF53, kXfs = 0x58465342, kBtrfs = 0x9123683E, kTmpfs = 0x01021994;
  struct statfs disk {};
  if (fstatfs(descriptorOf(this), &disk) != 0) return false;
  const auto type = static_cast<uint32_t>(disk.f_type);
  // An overlay hides the type below it, but not the block size, by which ZFS stands out.
  if (type == kOverlay) return static_cast<size_t>(disk.f_bsize) <= pageSize();
  return type == kExt4 || type == kXfs || type == kBtrfs || type == kTmpfs;
}

uint64_t File::seekData(uint64_t offset) const {
  const off_t data = lseek(descriptorOf(this), static_cast<off_t>(offset), SEEK_DATA);
  if (data != -1) return static_cast<uint64_t>(data);
  // What lies past the end of a truncated file is no hole: a scan must meet its fault.
  return errno == ENXIO ? std::max(size(), offset) : offset;
}

uint64_t File::seekHole(uint64_t offset) const {
  const off_t hole = lseek(descriptorOf(this), static_cast<off_t>(offset), SEEK_HOLE);
  return hole == -1 ? offset : static_cast<uint64_t>(hole);
}

#endif

bool File::isOnOverlay() const {
#ifdef __linux__
  struct statfs disk {};
  // Where the system will not say, assume so: that costs only a second look at the file.
  return fstatfs(descriptorOf(this), &disk) != 0 || static_cast<uint32_t>(disk.f_type) == kOverlay;
#else
  return false;
#endif
}

}  // namespace mmapkit::os
