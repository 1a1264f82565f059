// Everything mmapkit asks of the operating system. posix/ and windows/ implement it.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "spare_thread.h"

#if defined(_WIN32) && !defined(_WIN64)
#error "mmapkit needs 64-bit Windows and a 64-bit Node"
#endif

namespace mmapkit::os {

/// Thrown by any call below that fails. `code` is libuv's, as in the `errno` of an `fs` error.
struct Error {
  int code;
  const char* syscall;
};

/// What differs between systems in ways that callers must plan for.
struct Traits {
  /// A region may reach past the end of its file, and a mapped file may shrink.
  bool sizeIndependentOfRegions;
  /// `File::flush` alone covers bytes that were written through regions.
  bool fileFlushCoversRegions;
  /// Linux's own calls exist: `File::createMemory`, files without a name, and an exact `sleep` and
  /// `wake`.
  bool linuxCalls;
  /// Reading through a region is slow unless the system is told that it is sequential.
  bool scansNeedAdvice;
};

/// This system's traits.
const Traits& traits();

/// The size of a page of memory.
size_t pageSize();

/// The multiple at which a region may start in its file.
size_t mapGranularity();

/// Roughly how many bytes of addresses this process may use.
uint64_t addressSpace();

/// Whether `error` says that addresses or memory ran out.
bool isOutOfMemory(const Error& error);

/// Whether `error` says that the system lacks the call, or that a sandbox forbids it.
bool isRefusedCall(const Error& error);

/// Throws unless `bytes` of addresses could be had just now.
void requireAddresses(uint64_t bytes);

/// How often this thread has waited for a page to come from a disk. 0 where `File::fetch` does
/// nothing.
uint64_t majorFaults();

/// Keeps the addon loaded for good: its handlers must outlive the worker that loaded it.
void pinLibrary();

/// A half-open range of bytes in a file.
struct Extent {
  uint64_t start;
  uint64_t end;
};

/// How a region may be used.
enum class Access : uint8_t { kRead, kWrite, kCopyOnWrite };

/// Whether anyone else uses a file's position and locks.
enum class Sharing : uint8_t { kShared, kUnshared };

/// Whether growth sets disk space aside.
enum class Blocks : uint8_t { kReserved, kSparse };

/// What holds a lock that `File::claim` could not take.
enum class Claim : uint8_t { kTaken, kHeldByPeer, kHeldByOtherProgram };

/// Whether bytes were in RAM.
enum class Cached : uint8_t { kYes, kNo, kUnknown };

/// A regular file that takes up blocks, which those that are made as they are read never do.
struct PlainFile {
  uint64_t size;
  uint64_t device;
};

/// What one of Node's descriptors is open on, if that is surely a plain file and not empty.
std::optional<PlainFile> describePlainFile(int descriptor);

/// An open file, closed on destruction. No call moves a position that a caller could share.
class File {
 public:
  /// Duplicates one of Node's descriptors. Throws unless it allows `access`.
  static std::shared_ptr<File> duplicate(int descriptor, Sharing sharing, Access access);
  /// Duplicates a `handle()` of another process. Windows only.
  static std::shared_ptr<File> duplicateFrom(uint32_t processId, intptr_t handle);
  /// An empty file that lives in memory and has no name.
  static std::shared_ptr<File> createMemory();
  /// Makes memory under one of the system's own names: a `shm_open` object or a named section.
  /// It can be mapped whole and asked for its size, and no more. Not with `linuxCalls`.
  static std::shared_ptr<File> createSystemMemory(const std::string& name, uint64_t size,
                                                  unsigned mode);
  /// Opens such memory.
  static std::shared_ptr<File> openSystemMemory(const std::string& name, Access access);
  /// Removes the name of such memory. POSIX only.
  static void unlinkSystemMemory(const std::string& name);

  File(intptr_t handle, Sharing sharing, uint64_t sectionSize = 0)
      : handle_(handle), sharing_(sharing), sectionSize_(sectionSize) {}
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File();

  /// The descriptor, or on Windows the HANDLE.
  intptr_t handle() const { return handle_; }
  /// Whether the handle is one of a Windows section, and not of a file.
  bool isSection() const { return sectionSize_ != 0; }
  /// Whether this process alone uses the file's position and locks.
  bool unshared() const { return sharing_ == Sharing::kUnshared; }
  /// The same file again, unshared.
  std::shared_ptr<File> reopen() const;
  /// The path that the file has now, or empty where the system cannot tell.
  std::string currentPath() const;
  /// Equal for two open files exactly when they are the same file.
  const std::string& identity() const {
    const std::lock_guard lock(identityMutex_);
    if (identity_.empty()) identity_ = readIdentity();
    return identity_;
  }
  /// The size in bytes, of block devices too.
  uint64_t size() const;
  /// Throws if the disk plainly has no room for `bytes` more.
  void requireFreeSpace(uint64_t bytes) const;
  /// Extends the file with zeros to `to`, with calls that cannot shorten it, even on failure. False
  /// if there are none here: the blocks are then reserved, and the size is left to `setSize`.
  bool extend(uint64_t to, Blocks blocks) const;
  /// Whether `extend` surely has those calls here. An empty file cannot tell.
  bool canExtend() const;
  /// Sets the exact permissions, where the system has them.
  void setMode(unsigned mode) const;
  /// Cuts or grows the file to `size`.
  void setSize(uint64_t size) const;
  /// Writes `data` at `end`, and returns how many bytes. The caller must grow the file and copy the
  /// rest. Nothing if the file does not end there. A full disk throws before the first byte, where
  /// blocks can be reserved.
  std::optional<size_t> append(uint64_t end, const uint8_t* data, size_t length) const;
  /// Copies out what a shared region would show. False if it cannot, or cannot promise that.
  bool read(uint64_t offset, size_t length, uint8_t* into) const;
  /// Starts to read up to 1 MiB into RAM, with a read call's read-ahead, not a fault's. Does
  /// nothing where it cannot tell whether they were there.
  Cached fetch(Extent extent) const;
  /// Puts the file's bytes and size on stable storage.
  void flush() const;
  /// Moves the file from `draft`, which is empty if it has no name, to `path`, unless that exists.
  void publish(const std::string& draft, const std::string& path) const;
  /// Asks the system to drop its cached copy of `extent`.
  void evict(Extent extent) const;
  /// Whether the file lies on overlayfs, where a first write moves it and leaves regions behind.
  bool isOnOverlay() const;
  /// Whether the file has holes that `seekData` can be trusted to report.
  bool hasHoles() const;
  /// The first offset from `offset` on that is not surely in a hole. Needs an unshared file.
  uint64_t seekData(uint64_t offset) const;
  /// The first offset from `offset` on that is in a hole or past the end. Its time can grow with
  /// the data in between. Needs an unshared file.
  uint64_t seekHole(uint64_t offset) const;

  /// Takes lock number `id`, which the system frees if this process dies. Locks need an unshared
  /// file, and lie far past any data.
  Claim claim(uint32_t id) const;
  /// Frees a lock taken by `claim`.
  void unclaim(uint32_t id) const noexcept;
  /// Whether another open file holds lock number `id`.
  bool isClaimed(uint32_t id) const;
  /// Whether sockets stand in for locks. The gVisor that needs them can crash, with its whole
  /// sandbox, when processes take and free one number in quick succession.
  bool locksAreSockets() const;

 private:
  std::string readIdentity() const;

  intptr_t handle_;
  Sharing sharing_;
  uint64_t sectionSize_;
  mutable std::mutex identityMutex_;
  mutable std::string identity_;
  /// The id and descriptor of each claim, on a kernel where sockets stand in for locks.
  mutable std::vector<std::pair<uint32_t, int>> claimSockets_;
};

/// A hint on how bytes will be used.
enum class Advice : uint8_t { kNormal, kSequential, kRandom, kWillNeed, kDontNeed, kHugePage };

/// Whole pages inside a region.
struct Pages {
  uint8_t* start;
  size_t length;
};

/// Sets `resident[i]` to 1 or 0 for each page.
void residency(Pages pages, uint8_t* resident);

/// Locks pages in RAM.
void pin(Pages pages);

/// Unlocks pages, whether or not they are locked.
void unpin(Pages pages);

/// Writes changed pages back to their file.
void flush(Pages pages);

/// Starts to survive faults inside regions. Other faults go to whoever handled them before.
void installGuard();

/// Rises, and is woken, whenever a fault flag is raised anywhere in the process.
std::atomic<int32_t>& faultEpoch();

/// Raises `flag`. Async-signal-safe.
void raiseFault(std::atomic<bool>& flag);

struct GuardSlot;

/// A range of addresses that shows a file. A fault in it raises a flag and is patched over.
class Region {
 public:
  /// `offset` is a multiple of `mapGranularity()`. `faulted` must outlive the region.
  Region(std::shared_ptr<File> file, uint64_t offset, size_t size, Access access,
         std::atomic<bool>& faulted);
  Region(const Region&) = delete;
  Region& operator=(const Region&) = delete;
  ~Region() { unmap(); }

  /// The first byte.
  uint8_t* base() const { return base_; }
  /// The size in bytes.
  size_t size() const { return size_; }
  /// Shows the file again where faults were patched over. False if that is not possible.
  bool restore();
  /// Maps `file`, which is the same file, anew from `from` on. Private pages there are lost.
  void remap(std::shared_ptr<File> file, size_t from);
  /// Lets go of the file but keeps the addresses, inaccessible, so that nothing else lands on them.
  /// A later access raises `touched` and meets zeros.
  void retire(std::atomic<bool>& touched);
  /// Gives the addresses back now, and lets go of the file.
  void unmap();
  /// Passes on the user's hint. Never fails; `kDontNeed` must not be given private pages.
  void advise(Pages pages, Advice advice);
  /// Starts to read `pages` into RAM. Unlike the rest, any thread may call it.
  void requestPages(Pages pages) const { passOn(pages, Advice::kWillNeed); }

 private:
  friend class ForwardScan;
  void passOn(Pages pages, Advice advice) const;
  void adviseForScans(Advice advice) const;

  std::shared_ptr<File> file_;
  GuardSlot* slot_;
  uint8_t* base_ = nullptr;
  size_t size_;
  unsigned scans_ = 0;
  /// The user has said in which order some of it will be read.
  bool orderAdvised_ = false;
};

/// While one lives, its region is advised as sequential, unless the user has given such advice of
/// their own. It is made and destroyed on the thread that owns the region.
class ForwardScan {
 public:
  /// Null where a scan of that many `bytes` would not gain by it.
  static std::shared_ptr<ForwardScan> begin(std::shared_ptr<Region> region, uint64_t bytes);

  explicit ForwardScan(std::shared_ptr<Region> region);
  ForwardScan(const ForwardScan&) = delete;
  ForwardScan& operator=(const ForwardScan&) = delete;
  ~ForwardScan();

 private:
  std::shared_ptr<Region> region_;
};

/// An aligned int32 that threads and processes sleep on.
struct Word {
  std::atomic<int32_t>* address;
  /// The same for every mapping of these bytes; null for the process's own memory.
  const File* file;
  uint64_t fileOffset;
};

/// How a sleep ended. A signal counts as a timeout.
enum class Sleep : uint8_t { kWoken, kNotEqual, kTimedOut };

/// Sleeps while the word holds `expected`. Without `linuxCalls` it may end for no reason, and a
/// wake counts only after the word has changed.
Sleep sleep(const Word& word, int32_t expected, double milliseconds);

/// Wakes up to `count` sleepers. With `linuxCalls`, returns how many, and otherwise 1 if it knows
/// of any. Async-signal-safe.
int wake(const Word& word, int count);

/// A sleep on a thread of its own. No wake is missed once the constructor has returned.
class Waiter {
 public:
  /// Makes it one sleep after another. The word must then change before each wake.
  struct Repeat {
    /// The most milliseconds that one sleep takes.
    double longest;
    /// Runs after each, and gives the value to sleep on next, or nothing to end.
    std::function<std::optional<int32_t>(bool woken)> next;
  };

  /// The callbacks run on that thread. `word` must stay valid until `stop`.
  Waiter(const Word& word, int32_t expected, std::function<void()> onWoken, Repeat repeat = {});
  Waiter(const Waiter&) = delete;
  Waiter& operator=(const Waiter&) = delete;
  ~Waiter() { stop(); }

  /// Blocks until the sleep has ended, which it reports, or the time is up.
  bool endsWithin(double milliseconds);
  /// Ends the sleep, and tells whether it had been woken.
  bool stop();

 private:
  // The three steps that differ by system. The first also ends, with false, when a repeated sleep
  // has taken its time.
  bool sleepUntilWoken();
  void awaitAsleep();
  void interrupt();
  // `sleepUntilWoken` where a wake also serves as the interruption. It looks at the word
  // after each slice.
  bool sleepInSlices(double milliseconds);

  Word word_;
  int32_t expected_;
  Repeat repeat_;
  /// On Linux, the word that the thread first sleeps on, and its id once it is about to.
  std::atomic<int32_t> queued_{0};
  std::atomic<long> threadId_{0};
  /// On Linux, whether a signal can reach the thread, once it has found out.
  std::optional<bool> interruptible_;
  std::atomic<bool> stopping_{false};
  std::mutex mutex_;
  std::condition_variable changed_;
  bool ended_ = false;
  bool woken_ = false;
  SpareThread thread_;
};

}  // namespace mmapkit::os
