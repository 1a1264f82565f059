// WaitOnAddress does not cross processes, so a word's sleepers share a semaphore named after it.
// It lives only while someone sleeps, and a spare count ends a later sleep early, which is allowed.
#include <algorithm>
#include <cinttypes>
#include <climits>
#include <cmath>
#include <cstdio>

#include "../wait.h"
#include "errors.h"

namespace mmapkit::os {
namespace {

struct SemaphoreName {
  char text[128];
};

// Allocates nothing for the process's own memory, since the fault handler wakes too.
SemaphoreName nameOf(const Word& word) {
  SemaphoreName name;
  if (word.file != nullptr) {
    std::snprintf(name.text, sizeof name.text, "Local\\mmapkit-%s-%" PRIu64,
                  word.file->identity().c_str(), word.fileOffset);
  } else {
    std::snprintf(name.text, sizeof name.text, "Local\\mmapkit-%lu-%p", GetCurrentProcessId(),
                  static_cast<void*>(word.address));
  }
  return name;
}

}  // namespace

Sleep sleep(const Word& word, int32_t expected, double milliseconds) {
  const ScopedHandle semaphore(CreateSemaphoreA(nullptr, 0, LONG_MAX, nameOf(word).text),
                               CloseHandle);
  if (word.address->load() != expected) return Sleep::kNotEqual;
  if (!semaphore) {
    ::Sleep(1);  // Another user owns the name: poll.
    return Sleep::kTimedOut;
  }
  const auto timeout = static_cast<DWORD>(std::ceil(milliseconds));
  const bool woken = WaitForSingleObject(semaphore.get(), timeout) == WAIT_OBJECT_0;
  return woken ? Sleep::kWoken : Sleep::kTimedOut;
}

int wake(const Word& word, int count) {
  constexpr int kMostSleepers = 256;
  const ScopedHandle semaphore(OpenSemaphoreA(SEMAPHORE_MODIFY_STATE, FALSE, nameOf(word).text),
                               CloseHandle);
  if (!semaphore) return 0;
  ReleaseSemaphore(semaphore.get(), std::min(count, kMostSleepers), nullptr);
  return 1;
}

// Each login session has its own semaphores, so a change made in another is only seen by looking.
bool SleepThread::sleep(int32_t expected, double milliseconds) {
  milliseconds = std::min(milliseconds, word_.file != nullptr ? 50.0 : 1000.0);
  return !stopping_ && os::sleep(word_, expected, milliseconds) != Sleep::kTimedOut;
}

bool SleepThread::sleepUntilWoken(int32_t expected) { return sleepInSlices(expected); }

// Callers change the word before they wake it, so a thread that starts late misses nothing.
void SleepThread::awaitAsleep() {}

void SleepThread::interrupt() { wake(word_, INT_MAX); }

}  // namespace mmapkit::os
