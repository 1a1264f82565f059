#include "errors.h"
// After <windows.h>, which it needs.
#include <psapi.h>

#include <algorithm>
#include <vector>

namespace mmapkit::os {
namespace {

std::vector<PSAPI_WORKING_SET_EX_INFORMATION> statesOf(Pages pages, const char* syscall) {
  std::vector<PSAPI_WORKING_SET_EX_INFORMATION> states(pages.length / pageSize());
  for (size_t page = 0; page < states.size(); page++) {
    states[page].VirtualAddress = pages.start + page * pageSize();
  }
  const auto bytes = static_cast<DWORD>(states.size() * sizeof states[0]);
  if (!K32QueryWorkingSetEx(GetCurrentProcess(), states.data(), bytes)) fail(syscall);
  return states;
}

// VirtualUnlock refuses a range unless all of its pages are locked.
void unlockEachLockedRun(Pages pages) {
  constexpr size_t kStep = size_t{64} << 20;  // Bounds the list of states.
  const auto isLocked = [](const PSAPI_WORKING_SET_EX_INFORMATION& state) {
    return state.VirtualAttributes.Valid && state.VirtualAttributes.Locked;
  };
  for (size_t at = 0; at < pages.length; at += kStep) {
    const auto states = statesOf({pages.start + at, std::min(kStep, pages.length - at)}, "munlock");
    auto run = std::find_if(states.begin(), states.end(), isLocked);
    while (run != states.end()) {
      const auto end = std::find_if_not(run, states.end(), isLocked);
      VirtualUnlock(run->VirtualAddress, (end - run) * pageSize());
      run = std::find_if(end, states.end(), isLocked);
    }
  }
}

}  // namespace

void advise(Pages pages, Advice advice, const File&, uint64_t) {
  if (advice == Advice::kWillNeed) {
    WIN32_MEMORY_RANGE_ENTRY range{pages.start, pages.length};
    PrefetchVirtualMemory(GetCurrentProcess(), 1, &range, 0);
  } else if (advice == Advice::kDontNeed) {
    VirtualUnlock(pages.start, pages.length);  // Takes unlocked pages out of the working set.
  }
}

void residency(Pages pages, uint8_t* resident) {
  for (const auto& state : statesOf(pages, "mincore")) {
    *resident++ = state.VirtualAttributes.Valid ? 1 : 0;
  }
}

void unpin(Pages pages) {
  if (VirtualUnlock(pages.start, pages.length)) return;
  if (GetLastError() != ERROR_NOT_LOCKED) fail("munlock");
  unlockEachLockedRun(pages);
}

void pin(Pages pages) {
  if (VirtualLock(pages.start, pages.length)) return;
  // Locked pages must fit the minimum working set, which starts at a few hundred kilobytes.
  SIZE_T minimum = 0;
  SIZE_T maximum = 0;
  HANDLE self = GetCurrentProcess();
  if (GetLastError() != ERROR_WORKING_SET_QUOTA ||
      !GetProcessWorkingSetSize(self, &minimum, &maximum) ||
      !SetProcessWorkingSetSize(self, minimum + pages.length, maximum + pages.length) ||
      !VirtualLock(pages.start, pages.length)) {
    fail("mlock");
  }
}

void flush(Pages pages) {
  // NTFS refuses now and then, while its log is busy.
  for (DWORD pause = 1; !FlushViewOfFile(pages.start, pages.length); pause *= 2) {
    if (GetLastError() != ERROR_LOCK_VIOLATION || pause > 4096) fail("msync");
    ::Sleep(pause);
  }
}

}  // namespace mmapkit::os
