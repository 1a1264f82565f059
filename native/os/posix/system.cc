#include <dlfcn.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#include "../linux_calls.h"
#include "errors.h"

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

size_t mostAddressRanges() {
#ifdef __linux__
  constexpr size_t kLinuxDefault = 65530;
  std::array<char, 24> text{};
  const int descriptor = open("/proc/sys/vm/max_map_count", O_RDONLY | O_CLOEXEC);
  if (descriptor == -1) return kLinuxDefault;
  const bool known = read(descriptor, text.data(), text.size() - 1) > 0;
  close(descriptor);
  return known ? std::strtoul(text.data(), nullptr, 10) : kLinuxDefault;
#else
  return SIZE_MAX;
#endif
}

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

void* findExport(const char* name) { return dlsym(RTLD_DEFAULT, name); }

}  // namespace mmapkit::os
