#include <sys/mman.h>

#include <algorithm>

#include "../linux_calls.h"
#include "descriptors.h"
#include "errors.h"

namespace mmapkit::os {
namespace {

int nativeAdvice(Advice advice) {
  switch (advice) {
    case Advice::kNormal:
      return MADV_NORMAL;
    case Advice::kSequential:
      return MADV_SEQUENTIAL;
    case Advice::kRandom:
      return MADV_RANDOM;
    case Advice::kWillNeed:
      return MADV_WILLNEED;
    case Advice::kDontNeed:
      return MADV_DONTNEED;
    case Advice::kHugePage:
#if MMAPKIT_LINUX_CALLS
      return MADV_HUGEPAGE;
#else
      break;
#endif
  }
  return -1;
}

}  // namespace

void advise(Pages pages, Advice advice, [[maybe_unused]] const File& file,
            [[maybe_unused]] uint64_t fileOffset) {
#ifdef __APPLE__
  // From macOS 15.4, MADV_WILLNEED faults writable pages in as if to write them, which copies
  // private ones and dirties shared ones.
  if (advice == Advice::kWillNeed) {
    constexpr size_t kLongestRequest = size_t{1} << 30;  // The count is an int.
    for (size_t at = 0; at < pages.length; at += kLongestRequest) {
      radvisory request{static_cast<off_t>(fileOffset + at),
                        static_cast<int>(std::min(kLongestRequest, pages.length - at))};
      fcntl(descriptorOf(&file), F_RDADVISE, &request);
    }
    return;
  }
#endif
  const int hint = nativeAdvice(advice);
  if (hint != -1) madvise(pages.start, pages.length, hint);
}

void residency(Pages pages, uint8_t* resident) {
#ifdef __APPLE__
  char* vector = reinterpret_cast<char*>(resident);
#else
  unsigned char* vector = resident;
#endif
  checked("mincore", [&] { return mincore(pages.start, pages.length, vector); });
  for (size_t page = 0; page < pages.length / pageSize(); page++) resident[page] &= 1;
}

void pin(Pages pages) {
  checked("mlock", [&] { return mlock(pages.start, pages.length); });
}

void unpin(Pages pages) {
  checked("munlock", [&] { return munlock(pages.start, pages.length); });
}

void flush(Pages pages) {
  checked("msync", [&] { return msync(pages.start, pages.length, MS_SYNC); });
}

}  // namespace mmapkit::os
