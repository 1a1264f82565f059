#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <cstdlib>

#include "descriptors.h"
#include "errors.h"
#include "linux_calls.h"

#ifndef __APPLE__
#include <sys/syscall.h>
#include <sys/vfs.h>
#endif

namespace mmapkit::os {
namespace {

[[maybe_unused]] constexpr uint32_t kOverlay = 0x794C7630;

struct stat statusOf(int descriptor) {
  struct stat status {};
  checked("fstat", [&] { return fstat(descriptor, &status); });
  return status;
}

std::shared_ptr<File> own(int descriptor, Sharing sharing) {
  return std::make_shared<File>(descriptor, sharing);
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

// On Linux these names are files that lib/ opens itself, and an older glibc would need librt.
std::shared_ptr<File> openObject([[maybe_unused]] const std::string& name,
                                 [[maybe_unused]] int flags, [[maybe_unused]] unsigned mode) {
#if MMAPKIT_LINUX_CALLS
  fail("shm_open", ENOSYS);
#else
  const auto call = [&] { return shm_open(name.c_str(), flags, mode); };
  return own(checked("shm_open", call), Sharing::kUnshared);
#endif
}

}  // namespace

std::optional<PlainFile> describePlainFile(int descriptor) {
  struct stat status {};
  if (fstat(descriptor, &status) != 0 || !S_ISREG(status.st_mode)) return std::nullopt;
  if (status.st_size == 0 || status.st_blocks == 0) return std::nullopt;
  return PlainFile{static_cast<uint64_t>(status.st_size), static_cast<uint64_t>(status.st_dev)};
}

std::shared_ptr<File> File::duplicate(int descriptor, Sharing sharing, Access access) {
  // Mapping would say so too, but an empty file is not mapped until it grows.
  if (access == Access::kWrite && accessModeOf(descriptor) != O_RDWR) fail("mmap", EACCES);
  return own(checked("dup", [&] { return fcntl(descriptor, F_DUPFD_CLOEXEC, 3); }), sharing);
}

std::shared_ptr<File> File::duplicateFrom(uint32_t, intptr_t) { fail("dup", ENOSYS); }

std::shared_ptr<File> File::createMemory() {
#if MMAPKIT_LINUX_CALLS
  constexpr unsigned kCloseOnExec = 1;  // A raw call, since glibc before 2.27 has no wrapper.
  const auto create = [] { return syscall(SYS_memfd_create, "mmapkit", kCloseOnExec); };
  auto file = own(static_cast<int>(checked("memfd_create", create)), Sharing::kUnshared);
  fchmod(descriptorOf(file.get()), 0600);  // If refused, /proc still keeps other users out.
  return file;
#else
  fail("memfd_create", ENOSYS);
#endif
}

std::shared_ptr<File> File::createSystemMemory(const std::string& name, uint64_t size,
                                               unsigned mode) {
  auto file = openObject(name, O_RDWR | O_CREAT | O_EXCL, mode);
  try {
    file->setSize(size);
  } catch (const Error&) {
    unlinkSystemMemory(name);
    throw;
  }
  return file;
}

std::shared_ptr<File> File::openSystemMemory(const std::string& name, Access access) {
  return openObject(name, access == Access::kWrite ? O_RDWR : O_RDONLY, 0);
}

void File::unlinkSystemMemory([[maybe_unused]] const std::string& name) {
#if MMAPKIT_LINUX_CALLS
  fail("shm_unlink", ENOSYS);
#else
  checked("shm_unlink", [&] { return shm_unlink(name.c_str()); });
#endif
}

File::~File() {
  for (const auto& claim : claimSockets_) close(claim.second);
  close(descriptorOf(this));
}

std::shared_ptr<File> File::reopen() const {
  const std::string path = pathOf(descriptorOf(this));
  const int flags = accessModeOf(descriptorOf(this)) | O_CLOEXEC | O_NONBLOCK | O_NOCTTY;
  auto file = own(checked("open", [&] { return open(path.c_str(), flags); }), Sharing::kUnshared);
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

// Reserving would fill the disk for everyone, and then fail all the same.
void File::requireFreeSpace(uint64_t bytes) const {
  struct statfs disk {};  // Not statvfs, whose counts have 32 bits on macOS.
  if (bytes < (1 << 20) || fstatfs(descriptorOf(this), &disk) != 0 || disk.f_blocks == 0) return;
  const uint64_t freeBlocks = geteuid() == 0 ? disk.f_bfree : disk.f_bavail;
  if (bytes > freeBlocks * static_cast<uint64_t>(disk.f_bsize)) fail("fallocate", ENOSPC);
}

bool File::extend(uint64_t to, Blocks blocks) const {
  const int descriptor = descriptorOf(this);
  const uint64_t from = size();
  if (from >= to) return true;
  if (blocks == Blocks::kReserved && to <= fileSizeLimit()) reserve(descriptor, from, to - from);
  return allocated(allocateByteBefore(descriptor, to));
}

bool File::canExtend() const {
  const int error = allocateByteBefore(descriptorOf(this), size());
  return error != EINVAL && !isRefusal(error);
}

void File::setMode(unsigned mode) const {
  checked("fchmod", [&] { return fchmod(descriptorOf(this), static_cast<mode_t>(mode)); });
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

#else

bool File::read(uint64_t, size_t, uint8_t*) const { return false; }

Cached File::fetch(Extent) const { return Cached::kUnknown; }

void File::evict(Extent) const {}

bool File::hasHoles() const { return false; }

uint64_t File::seekData(uint64_t offset) const { return offset; }

uint64_t File::seekHole(uint64_t) const { return size(); }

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
