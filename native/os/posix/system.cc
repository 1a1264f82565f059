#include <dlfcn.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>

#include "errors.h"
#include "linux_calls.h"

namespace mmapkit::os {

const Traits& traits() {
  static constexpr Traits kTraits{/*sizeIndependentOfRegions=*/true,
                                  /*fileFlushCoversRegions=*/MMAPKIT_LINUX_CALLS != 0,
                                  /*linuxCalls=*/MMAPKIT_LINUX_CALLS != 0,
                                  /*scansNeedAdvice=*/MMAPKIT_LINUX_CALLS == 0};
  return kTraits;
}

size_t pageSize() {
  static const auto size = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  return size;
}

size_t mapGranularity() { return pageSize(); }

uint64_t addressSpace() {
  rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_AS, &limit);
#ifdef __linux__
  // Stacks lie near the top, which is as low as 512 GiB on some arm64 kernels.
  const auto top = reinterpret_cast<uintptr_t>(__builtin_frame_address(0));
#else
  const uint64_t top = uint64_t{1} << 45;
#endif
  return std::min<uint64_t>(limit.rlim_cur, top);
}

bool isOutOfMemory(const Error& error) { return error.code == -ENOMEM; }

bool isRefusedCall(const Error& error) { return isRefusal(-error.code); }

uint64_t majorFaults() {
  rusage usage{};
#if MMAPKIT_LINUX_CALLS
  getrusage(RUSAGE_THREAD, &usage);
#endif
  return static_cast<uint64_t>(usage.ru_majflt);
}

void pinLibrary() {
  Dl_info library;
  if (dladdr(reinterpret_cast<void*>(&pinLibrary), &library) != 0) {
    dlopen(library.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
  }
}

}  // namespace mmapkit::os
