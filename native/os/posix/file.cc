// Opening, naming and flushing files.
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <climits>

#include "../linux_calls.h"
#include "descriptors.h"
#include "errors.h"

#if MMAPKIT_LINUX_CALLS
#include <sys/syscall.h>
#endif

namespace mmapkit::os {
namespace {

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

void File::setMode(unsigned mode) const {
  checked("fchmod", [&] { return fchmod(descriptorOf(this), static_cast<mode_t>(mode)); });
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

}  // namespace mmapkit::os
