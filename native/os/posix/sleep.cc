// Sleeping and waking without a futex: macOS's address waits from 14.4, and polling otherwise.
#include "../linux_calls.h"

#if !MMAPKIT_LINUX_CALLS

#include <dlfcn.h>

#include <algorithm>
#include <chrono>

#include "../wait.h"
#include "errors.h"

namespace mmapkit::os {
namespace {

using Milliseconds = std::chrono::duration<double, std::milli>;
using WaitOnAddress = int (*)(void*, uint64_t, size_t, uint32_t, uint32_t, uint64_t);
using WakeByAddress = int (*)(void*, size_t, uint32_t);

constexpr uint32_t kShared = 1;          // OS_SYNC_WAIT_ON_ADDRESS_SHARED, and its WAKE twin
constexpr uint32_t kAbsoluteClock = 32;  // OS_CLOCK_MACH_ABSOLUTE_TIME

// Looked up on load, since a signal handler may be the first to wake.
const auto waitOnAddress =
    reinterpret_cast<WaitOnAddress>(dlsym(RTLD_DEFAULT, "os_sync_wait_on_address_with_timeout"));
const auto wakeOne =
    reinterpret_cast<WakeByAddress>(dlsym(RTLD_DEFAULT, "os_sync_wake_by_address_any"));
const auto wakeAll =
    reinterpret_cast<WakeByAddress>(dlsym(RTLD_DEFAULT, "os_sync_wake_by_address_all"));

uint32_t flagsOf(const Word& word) { return word.file == nullptr ? 0 : kShared; }

// Each pause is a fraction of the time already waited, so lateness stays in proportion.
// `pause` sleeps for the milliseconds given, and returns false to give up.
template <typename Pause>
Sleep poll(const Word& word, int32_t expected, double milliseconds, Pause pause) {
  const auto start = std::chrono::steady_clock::now();
  while (word.address->load() == expected) {
    const double waited = Milliseconds(std::chrono::steady_clock::now() - start).count();
    const double next = std::min(std::clamp(waited / 4, 0.02, 50.0), milliseconds - waited);
    if (next <= 0 || !pause(next)) return Sleep::kTimedOut;
  }
  return Sleep::kWoken;
}

}  // namespace

Sleep sleep(const Word& word, int32_t expected, double milliseconds) {
  if (word.address->load() != expected) return Sleep::kNotEqual;
  if (waitOnAddress != nullptr) {
    const auto nanoseconds = static_cast<uint64_t>(milliseconds * 1e6) + 1;  // 0 is refused.
    const int result = waitOnAddress(word.address, static_cast<uint32_t>(expected), sizeof expected,
                                     flagsOf(word), kAbsoluteClock, nanoseconds);
    if (result >= 0) return Sleep::kWoken;
    if (errno == ETIMEDOUT || errno == EINTR) return Sleep::kTimedOut;
  }
  return poll(word, expected, milliseconds, [](double pause) {
    std::this_thread::sleep_for(Milliseconds(pause));
    return true;
  });
}

int wake(const Word& word, int count) {
  const WakeByAddress call = count == 1 ? wakeOne : wakeAll;
  // It fails with ENOENT if no one sleeps.
  return call != nullptr && call(word.address, sizeof(int32_t), flagsOf(word)) == 0 ? 1 : 0;
}

bool SleepThread::sleep(int32_t expected, double milliseconds) {
  if (stopping_) return false;
  if (waitOnAddress != nullptr)
    return os::sleep(word_, expected, std::min(milliseconds, 1000.0)) != Sleep::kTimedOut;
  const auto pauseUnlessStopped = [this](double pause) {
    std::unique_lock lock(mutex_);
    return !changed_.wait_for(lock, Milliseconds(pause), [this] { return stopping_.load(); });
  };
  return poll(word_, expected, milliseconds, pauseUnlessStopped) == Sleep::kWoken;
}

bool SleepThread::sleepUntilWoken(int32_t expected) { return sleepInSlices(expected); }

// Callers change the word before they wake it, so a thread that starts late misses nothing.
void SleepThread::awaitAsleep() {}

void SleepThread::interrupt() {
  changed_.notify_all();
  wake(word_, INT32_MAX);
}

}  // namespace mmapkit::os

#endif
