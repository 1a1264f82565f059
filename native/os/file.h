// Open files: their size, their bytes and their locks.
#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "system.h"

namespace mmapkit::os {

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
enum class Allocation : uint8_t { kReserved, kSparse };

/// What holds a lock that `File::claim` could not take.
enum class Claim : uint8_t { kTaken, kHeldByPeer, kHeldByOtherProgram };

/// Whether bytes were in RAM.
enum class Cached : uint8_t { kYes, kNo, kUnknown };

/// The file offset of lock number `id`. Locks lie two bytes apart, so that neighbours never merge.
inline uint64_t offsetOfClaim(uint32_t id) { return (uint64_t{1} << 62) + 2 * uint64_t{id}; }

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
  bool extend(uint64_t to, Allocation allocation) const;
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

}  // namespace mmapkit::os
