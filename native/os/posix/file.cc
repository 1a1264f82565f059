#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <climits>

#include "../guard.h"
#include "errors.h"
#include "linux_calls.h"

#ifdef __APPLE__
#ifndef F_OFD_SETLK  // In the kernel long before the SDK declared them.
#define F_OFD_SETLK 90
#define F_OFD_GETLK 92
#endif
#else
#include <sys/syscall.h>
#include <sys/vfs.h>
#endif

namespace mmapkit::os {
namespace {

int descriptorOf(const File* file) { return static_cast<int>(file->handle()); }

struct stat statusOf(int descriptor) {
  struct stat status {};
  checked("fstat", [&] { return fstat(descriptor, &status); });
  return status;
}

std::shared_ptr<File> own(int descriptor, bool unshared) {
  return std::make_shared<File>(descriptor, unshared);
}

// A path that opens the descriptor's file.
std::string pathOf(int descriptor) {
#ifdef __APPLE__
  char path[PATH_MAX];
  checked("fcntl", [&] { return fcntl(descriptor, F_GETPATH, path); });
  return path;
#else
  return "/proc/self/fd/" + std::to_string(descriptor);
#endif
}

uint64_t deviceSize([[maybe_unused]] int descriptor) {
#ifdef __APPLE__
  fail("mmap", ENODEV);  // macOS maps regular files only.
#else
  uint64_t size = 0;
  checked("ioctl", [&] { return syscall(SYS_ioctl, descriptor, BLKGETSIZE64, &size); });
  return size;
#endif
}

// Fails early where reserving would fill the disk for everyone and then fail all the same.
void requireFreeSpace(int descriptor, uint64_t bytes) {
  struct statfs disk {};  // Not statvfs, whose counts have 32 bits on macOS.
  if (bytes < (1 << 20) || fstatfs(descriptor, &disk) != 0 || disk.f_blocks == 0) return;
  if (bytes > disk.f_bfree * static_cast<uint64_t>(disk.f_bsize)) fail("fallocate", ENOSPC);
}

// Returns 0 or an errno. The size may or may not have grown.
int reserve(int descriptor, off_t from, off_t length) {
#if MMAPKIT_LINUX_CALLS
  return uninterrupted([&] { return fallocate(descriptor, 0, from, length); }) == 0 ? 0 : errno;
#elif defined(__APPLE__)
  // It counts from the end of the last block, not of the file.
  const auto blocks = [](off_t bytes) { return (bytes + 4095) / 4096; };
  const off_t added = (blocks(from + length) - blocks(from)) * 4096;
  if (added == 0) return 0;
  fstore_t request{F_ALLOCATEALL, F_PEOFPOSMODE, 0, added, 0};
  return fcntl(descriptor, F_PREALLOCATE, &request) == -1 ? errno : 0;
#else
  return posix_fallocate(descriptor, from, length);
#endif
}

struct flock lockOf(uint32_t id, short type) {
  struct flock lock {};
  lock.l_type = type;
  lock.l_whence = SEEK_SET;
  lock.l_start = static_cast<off_t>(kClaimBase + 2 * uint64_t{id});
  lock.l_len = 1;
  return lock;
}

int accessModeOf(int descriptor) {
  return checked("fcntl", [&] { return fcntl(descriptor, F_GETFL); }) & O_ACCMODE;
}

}  // namespace

std::shared_ptr<File> File::duplicate(int descriptor, bool unshared, bool writes) {
  // Mapping would say so too, but an empty file is not mapped until it grows.
  if (writes && accessModeOf(descriptor) != O_RDWR) fail("mmap", EACCES);
  return own(checked("dup", [&] { return fcntl(descriptor, F_DUPFD_CLOEXEC, 3); }), unshared);
}

std::shared_ptr<File> File::duplicateFrom(uint32_t, intptr_t) { fail("dup", ENOSYS); }

std::shared_ptr<File> File::createMemory() {
#if MMAPKIT_LINUX_CALLS
  constexpr unsigned kCloseOnExec = 1;  // A raw call, since glibc before 2.27 has no wrapper.
  const auto create = [] { return syscall(SYS_memfd_create, "mmapkit", kCloseOnExec); };
  auto file = own(static_cast<int>(checked("memfd_create", create)), true);
  checked("fchmod", [&] { return fchmod(descriptorOf(file.get()), 0600); });
  return file;
#else
  fail("memfd_create", ENOSYS);
#endif
}

File::~File() { close(descriptorOf(this)); }

std::shared_ptr<File> File::reopen() const {
  const std::string path = pathOf(descriptorOf(this));
  const int flags = accessModeOf(descriptorOf(this)) | O_CLOEXEC | O_NONBLOCK | O_NOCTTY;
  auto file = own(checked("open", [&] { return open(path.c_str(), flags); }), true);
  if (file->identity() != identity()) fail("open", ENOENT);
  return file;
}

std::string File::currentPath() const {
#ifdef __APPLE__
  return pathOf(descriptorOf(this));
#else
  char path[PATH_MAX];
  const ssize_t length = readlink(pathOf(descriptorOf(this)).c_str(), path, sizeof path);
  return {path, static_cast<size_t>(std::max<ssize_t>(length, 0))};
#endif
}

std::string File::readIdentity() const {
  const struct stat status = statusOf(descriptorOf(this));
  return std::to_string(status.st_dev) + ":" + std::to_string(status.st_ino);
}

uint64_t File::size() const {
  const struct stat status = statusOf(descriptorOf(this));
  if (S_ISBLK(status.st_mode)) return deviceSize(descriptorOf(this));
  return static_cast<uint64_t>(status.st_size);
}

void File::grow(uint64_t from, uint64_t to, bool reserveBlocks) const {
  const int descriptor = descriptorOf(this);
  if (reserveBlocks) {
    requireFreeSpace(descriptor, to - from);
    const int error = reserve(descriptor, static_cast<off_t>(from), static_cast<off_t>(to - from));
    // A file system that cannot reserve still gets its growth.
    if (error != 0 && error != ENOTSUP && error != EINVAL) {
      if (size() > from) truncate(from);
      fail("fallocate", error);
    }
  }
  if (size() < to) truncate(to);
}

void File::truncate(uint64_t size) const {
  checked("ftruncate", [&] { return ftruncate(descriptorOf(this), static_cast<off_t>(size)); });
}

bool File::append(uint64_t end, const uint8_t* data, size_t length) const {
  if (!unshared_ || lseek(descriptorOf(this), 0, SEEK_END) != static_cast<off_t>(end)) return false;
  constexpr size_t kLargestWrite = size_t{1} << 30;  // macOS refuses 2 GiB.
  for (size_t done = 0; done < length;) {
    const ssize_t written = uninterrupted([&] {
      return pwrite(descriptorOf(this), data + done, std::min(length - done, kLargestWrite),
                    static_cast<off_t>(end + done));
    });
    if (written <= 0) {
      const int error = written == 0 ? ENOSPC : errno;
      if (done != 0) truncate(end);
      // The kernel gives up on a source that faults, where a copy would be guarded.
      if (error == EFAULT) return false;
      fail("write", error);
    }
    done += static_cast<size_t>(written);
  }
  return true;
}

void File::flush() const {
#ifdef __APPLE__
  // Plain fsync stops at the drive's cache, but is all that some file systems have.
  if (uninterrupted([&] { return fcntl(descriptorOf(this), F_FULLFSYNC); }) != -1) return;
  if (errno != ENOTSUP && errno != ENOTTY && errno != EINVAL) fail("fsync");
#endif
  checked("fsync", [&] { return fsync(descriptorOf(this)); });
}

void File::publish(const std::string& draft, const std::string& path) const {
  const std::string from = draft.empty() ? pathOf(descriptorOf(this)) : draft;
  checked("link", [&] {
    return linkat(AT_FDCWD, from.c_str(), AT_FDCWD, path.c_str(), AT_SYMLINK_FOLLOW);
  });
  if (!draft.empty()) unlink(draft.c_str());
}

#if MMAPKIT_LINUX_CALLS

bool File::read(uint64_t offset, size_t length, uint8_t* into) const {
  const ssize_t copied = pread(descriptorOf(this), into, length, static_cast<off_t>(offset));
  return copied == static_cast<ssize_t>(length);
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
  return type == kExt4 || type == kXfs || type == kBtrfs || type == kTmpfs;
}

Extent File::firstData(Extent within) const {
  const off_t data = lseek(descriptorOf(this), static_cast<off_t>(within.start), SEEK_DATA);
  if (data == -1) {
    if (errno != ENXIO) return within;
    // What lies past the end of a truncated file is no hole: a scan must meet its fault.
    return {std::clamp(size(), within.start, within.end), within.end};
  }
  const auto start = static_cast<uint64_t>(data);
  if (start >= within.end) return {within.end, within.end};
  const off_t hole = lseek(descriptorOf(this), data, SEEK_HOLE);
  return {start, hole <= data ? within.end : std::min(static_cast<uint64_t>(hole), within.end)};
}

#else

bool File::read(uint64_t, size_t, uint8_t*) const { return false; }

void File::evict(Extent) const {}

bool File::hasHoles() const { return false; }

Extent File::firstData(Extent within) const { return within; }

#endif

// These locks belong to the open file, not the process: threads can tell each other apart, and
// closing some other descriptor of the file does not drop them.
bool File::claim(uint32_t id) const {
  struct flock lock = lockOf(id, accessModeOf(descriptorOf(this)) == O_RDONLY ? F_RDLCK : F_WRLCK);
  if (uninterrupted([&] { return fcntl(descriptorOf(this), F_OFD_SETLK, &lock); }) == 0)
    return true;
  if (errno != EAGAIN && errno != EACCES) fail("fcntl");
  return false;
}

void File::unclaim(uint32_t id) const noexcept {
  struct flock lock = lockOf(id, F_UNLCK);
  fcntl(descriptorOf(this), F_OFD_SETLK, &lock);
}

bool File::isClaimed(uint32_t id) const {
  struct flock lock = lockOf(id, F_WRLCK);
  checked("fcntl", [&] { return fcntl(descriptorOf(this), F_OFD_GETLK, &lock); });
  return lock.l_type != F_UNLCK;
}

}  // namespace mmapkit::os
