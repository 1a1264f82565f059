// What the system is like, and how its calls fail.
#pragma once

#include <cstddef>
#include <cstdint>

#if defined(_WIN32) && !defined(_WIN64)
#error "mmapkit needs 64-bit Windows and a 64-bit Node"
#endif

namespace mmapkit::os {

/// Thrown by any call in os/ that fails. `code` is libuv's, as in the `errno` of an `fs` error.
struct Error {
  int code;
  const char* syscall;
  /// A POSIX system lacks the call, or a sandbox forbids it.
  bool isRefusal = false;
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

/// `bytes`, rounded up to whole pages.
inline uint64_t roundUpToPages(uint64_t bytes) {
  return (bytes + pageSize() - 1) / pageSize() * pageSize();
}

/// The multiple at which a region may start in its file.
size_t mapGranularity();

/// Roughly how many bytes of addresses this process may use.
uint64_t addressSpace();

/// How many separate ranges of addresses the system lets a process have.
size_t mostAddressRanges();

/// Throws unless `bytes` of addresses could be had just now.
void requireAddresses(uint64_t bytes);

/// How often this thread has waited for a page to come from a disk. 0 where `File::fetch` does
/// nothing.
uint64_t majorFaults();

/// Keeps the addon loaded for good: its handlers must outlive the worker that loaded it.
void pinLibrary();

/// A function of the program that loaded the addon, or null if it has none of that name.
void* findExport(const char* name);

}  // namespace mmapkit::os
