// Apple's calls, acted out on Linux x64, so that the __APPLE__ branches of native/os/posix can run.
// The apple leg includes this at the top of those files. It tests our logic, and not Apple's
// kernel.
//
// MMAPKIT_TEST_CALL_LOG names a file in which each process notes the stand-ins that it has used.
#pragma once

// First, since they must not see the names that change below.
#include <dlfcn.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <ucontext.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <climits>
#include <csignal>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string_view>

enum { F_ALLOCATEALL = 4, F_PEOFPOSMODE = 3 };
// Each has a type of its own, which picks its stand-in.
enum Preallocate { F_PREALLOCATE };
enum ReadAdvice { F_RDADVISE };
enum GetPath { F_GETPATH };
enum FullSync { F_FULLFSYNC };

struct fstore_t {
  unsigned fst_flags;
  int fst_posmode;
  off_t fst_offset, fst_length, fst_bytesalloc;
};

struct radvisory {
  off_t ra_offset;
  int ra_count;
};

namespace macos {

constexpr off_t kPage = 4096;
constexpr size_t kLongestName = 31;
constexpr uint32_t kShared = 1, kAbsoluteClock = 32;

inline const char* const callLog = getenv("MMAPKIT_TEST_CALL_LOG");

// Safe in a signal handler.
inline void note(std::string_view line) {
  const int savedErrno = errno;
  const int log = callLog == nullptr ? -1 : open(callLog, O_WRONLY | O_APPEND | O_CLOEXEC);
  if (log != -1) {
    [[maybe_unused]] const auto written = write(log, line.data(), line.size());
    close(log);
  }
  errno = savedErrno;
}

#define NOTE_ONCE(name)                         \
  do {                                          \
    static std::atomic<bool> noted;             \
    if (!noted.exchange(true)) note(name "\n"); \
  } while (false)

inline int failWith(int code) {
  errno = code;
  return -1;
}

inline off_t wholePages(off_t bytes) { return (bytes + kPage - 1) / kPage * kPage; }

inline off_t sizeOf(int descriptor) {
  struct stat status {};
  return fstat(descriptor, &status) == 0 ? status.st_size : 0;
}

// As on macOS, a file that was deleted still has its last path.
inline bool readPath(int descriptor, char* path) {
  char link[32];
  snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
  const ssize_t length = readlink(link, path, PATH_MAX - 1);
  if (length < 0) return false;
  path[length] = '\0';
  if (char* remark = strstr(path, " (deleted)")) *remark = '\0';
  return true;
}

inline bool isSharedMemory(int descriptor) {
  char path[PATH_MAX];
  return readPath(descriptor, path) && std::string_view(path).substr(0, 9) == "/dev/shm/";
}

template <typename... Arguments>
int fcntl(int descriptor, int command, Arguments... arguments) {
  return ::fcntl(descriptor, command, arguments...);
}

inline int fcntl(int descriptor, GetPath, char* path) {
  NOTE_ONCE("F_GETPATH");
  return !isSharedMemory(descriptor) && readPath(descriptor, path) ? 0 : failWith(EBADF);
}

inline int fcntl(int descriptor, FullSync) {
  NOTE_ONCE("F_FULLFSYNC");
  return isSharedMemory(descriptor) ? failWith(EBADF) : fsync(descriptor);
}

inline int fcntl(int descriptor, ReadAdvice, radvisory* advice) {
  NOTE_ONCE("F_RDADVISE");
  if (advice->ra_count < 0) return failWith(EINVAL);
  return posix_fadvise(descriptor, advice->ra_offset, advice->ra_count, POSIX_FADV_WILLNEED);
}

// The length counts from the end of the file's last block.
inline int fcntl(int descriptor, Preallocate, fstore_t* store) {
  NOTE_ONCE("F_PREALLOCATE");
  if (store->fst_posmode != F_PEOFPOSMODE || store->fst_offset != 0) return failWith(EINVAL);
  const off_t end = wholePages(sizeOf(descriptor));
  return fallocate(descriptor, FALLOC_FL_KEEP_SIZE, end, store->fst_length);
}

inline int shm_open(const char* name, int flags, mode_t mode) {
  NOTE_ONCE("shm_open");
  return strlen(name) > kLongestName ? failWith(ENAMETOOLONG) : ::shm_open(name, flags, mode);
}

// Shared memory gets its size once, in whole pages.
inline int ftruncate(int descriptor, off_t size) {
  if (!isSharedMemory(descriptor)) return ::ftruncate(descriptor, size);
  return sizeOf(descriptor) > 0 ? failWith(EINVAL) : ::ftruncate(descriptor, wholePages(size));
}

inline int mincore(void* start, size_t length, char* flags) {
  NOTE_ONCE("mincore");
  return ::mincore(start, length, reinterpret_cast<unsigned char*>(flags));
}

// As on macOS, a wait and a wake meet only if both are shared or both are not.
inline long futex(void* word, int operation, uint32_t flags, uint32_t value, timespec* timeout) {
  const int scope = flags == kShared ? 0 : FUTEX_PRIVATE_FLAG;
  return syscall(SYS_futex, word, operation | scope, value, timeout);
}

// mmapkit would hide a refusal by polling, so a call that macOS would refuse ends the process.
inline void requireValid(bool isValid) {
  if (!isValid) abort();
}

inline int waitOnAddress(void* word, uint64_t value, size_t size, uint32_t flags, uint32_t clock,
                         uint64_t nanoseconds) {
  requireValid(size == 4 && value <= UINT32_MAX && flags <= kShared);
  requireValid(clock == kAbsoluteClock && nanoseconds > 0);
  // Apple's manual allows for a passing failure to read the word.
  static std::atomic<unsigned> calls;
  if (++calls % 64 == 0) {
    NOTE_ONCE("os_sync_wait, failing");
    return failWith(EFAULT);
  }
  if (flags == kShared) NOTE_ONCE("os_sync_wait, shared");
  constexpr uint64_t kSecond = 1'000'000'000;
  timespec timeout{static_cast<time_t>(nanoseconds / kSecond),
                   static_cast<long>(nanoseconds % kSecond)};
  if (futex(word, FUTEX_WAIT, flags, static_cast<uint32_t>(value), &timeout) == 0) {
    NOTE_ONCE("os_sync_wait, woken");
    return 0;
  }
  if (errno == ETIMEDOUT) NOTE_ONCE("os_sync_wait, timed out");
  return errno == EAGAIN ? 0 : -1;  // A word that differs is no error on macOS.
}

inline int wake(void* word, size_t size, uint32_t flags, uint32_t count) {
  requireValid(size == 4 && flags <= kShared);
  return futex(word, FUTEX_WAKE, flags, count, nullptr) > 0 ? 0 : failWith(ENOENT);
}

inline int wakeAny(void* word, size_t size, uint32_t flags) {
  NOTE_ONCE("os_sync_wake_by_address_any");
  return wake(word, size, flags, 1);
}

inline int wakeAll(void* word, size_t size, uint32_t flags) {
  NOTE_ONCE("os_sync_wake_by_address_all");
  return wake(word, size, flags, INT_MAX);
}

inline void* dlsym(void* library, const char* symbol) {
  const std::string_view name = symbol;
  if (name == "os_sync_wait_on_address_with_timeout") return reinterpret_cast<void*>(waitOnAddress);
  if (name == "os_sync_wake_by_address_any") return reinterpret_cast<void*>(wakeAny);
  if (name == "os_sync_wake_by_address_all") return reinterpret_cast<void*>(wakeAll);
  return ::dlsym(library, symbol);
}

// Lies over Linux's context, with Apple's names for the processor's record of a fault.
struct Context {
  struct Machine {
    struct {
      greg_t __err, __trapno;
    } __es;

    const Machine* operator->() const {
      NOTE_ONCE("fault record");
      return this;
    }
  };

  char earlier[offsetof(ucontext_t, uc_mcontext.gregs[REG_ERR])];
  Machine uc_mcontext;
};
static_assert(REG_TRAPNO == REG_ERR + 1);

}  // namespace macos

#undef __linux__
#define __APPLE__ 1
#define ucontext_t macos::Context
#define dlsym(...) macos::dlsym(__VA_ARGS__)
#define fcntl(...) macos::fcntl(__VA_ARGS__)
#define ftruncate(...) macos::ftruncate(__VA_ARGS__)
#define mincore(...) macos::mincore(__VA_ARGS__)
#define shm_open(...) macos::shm_open(__VA_ARGS__)
