// Sleeping and waking on Linux.
#include "../linux_calls.h"

#if MMAPKIT_LINUX_CALLS

#include <fcntl.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <cstring>
#include <string>
#include <system_error>

#include "../wait.h"
#include "errors.h"

namespace mmapkit::os {
namespace {

// The shared operations, from <linux/futex.h>, which not every toolchain has.
constexpr int kWait = 0, kWake = 1, kCompareAndRequeue = 4;

long waitOn(std::atomic<int32_t>* address, int32_t expected, const timespec* timeout) {
  return syscall(SYS_futex, address, kWait, expected, timeout, nullptr, 0);
}

// Moves one sleeper from `from` to `to`. Returns how many the kernel says it moved.
long requeue(std::atomic<int32_t>* from, std::atomic<int32_t>* to) {
  return syscall(SYS_futex, from, kCompareAndRequeue, 0, 1L, to, from->load());
}

// Calls `done` until it returns true, for no longer than `limit`.
template <typename Done>
void retryFor(std::chrono::microseconds limit, Done done) {
  const auto deadline = std::chrono::steady_clock::now() + limit;
  while (!done() && std::chrono::steady_clock::now() < deadline) std::this_thread::yield();
}

// What `SleepThread::queued_` holds once it is no longer 0.
constexpr int32_t kSentToWord = 1, kMoveRefused = 2;

// Long enough for any thread to be scheduled, so only a kernel that misbehaves reaches it.
constexpr std::chrono::seconds kLongestHandshake{5};

// gVisor moves a sleeper and then reports none. Waking it where it should have gone shows that.
bool countsRequeued() {
  static const bool counts = [] {
    std::atomic<int32_t> from{0};
    std::atomic<int32_t> to{0};
    std::thread sleeper;
    try {
      sleeper = std::thread([&] {
        while (from == 0 && waitOn(&from, 0, nullptr) != 0 && errno == EINTR) continue;
      });
    } catch (const std::system_error&) {
      return false;  // Out of threads. The other way is slower, but works everywhere.
    }
    long moved = 0;
    retryFor(kLongestHandshake, [&] {
      moved = requeue(&from, &to);
      return moved != 0 || wake({&to, nullptr, 0}, 1) != 0;
    });
    from = 1;
    wake({&from, nullptr, 0}, 1);
    wake({&to, nullptr, 0}, 1);
    sleeper.join();
    return moved > 0;
  }();
  return counts;
}

// The letter by which /proc gives a thread's state, where S is asleep. 0 if there is no /proc.
char stateOf(long threadId) {
  const std::string path = "/proc/self/task/" + std::to_string(threadId) + "/stat";
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor == -1) return 0;
  char text[64] = {};
  const bool wasRead = read(descriptor, text, sizeof text - 1) > 0;
  close(descriptor);
  // The state follows the thread's name, which is in brackets and may hold some.
  const char* nameEnd = wasRead ? strrchr(text, ')') : nullptr;
  return nameEnd != nullptr && nameEnd[1] == ' ' ? nameEnd[2] : '\0';
}

// Returns once the thread sleeps. Without /proc, it just gets ample time for its last instructions.
void awaitSleepOf(long threadId) {
  char state = 0;
  retryFor(kLongestHandshake, [&] {
    state = stateOf(threadId);
    return state == 'S' || state == 0;
  });
  if (state == 0) std::this_thread::sleep_for(std::chrono::microseconds(500));
}

// A futex cannot wake one chosen sleeper, so a signal ends its sleep. SIGURG is ignored by default,
// those who handle it must expect spurious ones, and unlike a real-time signal it needs no room in
// the user's signal queue.
constexpr int kInterrupt = SIGURG;

// Where a sandbox forbids signals, a timeout is the only way to notice `stop`.
constexpr long kStopCheckMilliseconds = 20;

// Each time, since removing a listener of Node's puts the default back.
void catchInterrupt() {
  struct sigaction action {};
  sigaction(kInterrupt, nullptr, &action);
  if (action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN) return;
  action = {};
  action.sa_handler = [](int) {};
  action.sa_flags = SA_RESTART;
  sigaction(kInterrupt, &action, nullptr);
}

// Blocks all signals but the interrupt and faults, and tells whether the thread can be sent any.
bool acceptOnlyInterrupts() {
  sigset_t others;
  sigfillset(&others);
  for (const int signal : {kInterrupt, SIGSEGV, SIGBUS}) sigdelset(&others, signal);
  pthread_sigmask(SIG_SETMASK, &others, nullptr);
  return pthread_kill(pthread_self(), 0) == 0;
}

}  // namespace

Sleep sleep(const Word& word, int32_t expected, double milliseconds) {
  const auto nanoseconds = static_cast<int64_t>(milliseconds * 1e6);
  const timespec timeout{nanoseconds / 1000000000, nanoseconds % 1000000000};
  if (waitOn(word.address, expected, &timeout) == 0) return Sleep::kWoken;
  return errno == ETIMEDOUT || errno == EINTR ? Sleep::kTimedOut : Sleep::kNotEqual;
}

int wake(const Word& word, int count) {
  const long woken = syscall(SYS_futex, word.address, kWake, count, nullptr, nullptr, 0);
  return woken < 0 ? 0 : static_cast<int>(woken);
}

bool SleepThread::sleep(int32_t expected, double milliseconds) {
  if (!interruptible_) interruptible_ = acceptOnlyInterrupts();
  if (!*interruptible_) milliseconds = std::min<double>(milliseconds, kStopCheckMilliseconds);
  return !stopping_ && os::sleep(word_, expected, milliseconds) != Sleep::kTimedOut;
}

// The thread falls asleep on `queued_`, and `awaitAsleep` moves it to the real word. Unlike a
// thread that went there itself, it is then known to be in the word's queue.
bool SleepThread::sleepUntilWoken(int32_t expected) {
  // Only a sleep with a timeout is never restarted after a handler.
  const timespec timeout = acceptOnlyInterrupts() ? timespec{1 << 30, 0}
                                                  : timespec{0, kStopCheckMilliseconds * 1'000'000};
  threadId_ = syscall(SYS_gettid);
  while (!stopping_) {
    const bool moved = queued_ != 0;
    const long result =
        moved ? waitOn(word_.address, expected, &timeout) : waitOn(&queued_, 0, &timeout);
    if (result == 0 && (moved || queued_ != kMoveRefused)) return true;
    if (result != 0 && moved && errno != EINTR && errno != ETIMEDOUT) return true;
  }
  return false;
}

void SleepThread::awaitAsleep() {
  if (countsRequeued()) {
    // A move in place only counts the sleepers. A real one, in the instant after the thread has
    // queued itself, can look like a wake to it, and Linux then takes it out of the queue again.
    // Counting first makes that rare, but does not rule it out.
    retryFor(kLongestHandshake, [this] { return requeue(&queued_, &queued_) != 0; });
  } else {
    retryFor(kLongestHandshake, [this] { return threadId_ != 0; });
    awaitSleepOf(threadId_);
    requeue(&queued_, word_.address);
  }
  // This moves the thread. One that is not asleep by now goes to the word by itself, as does one
  // that cannot be moved.
  queued_ = kSentToWord;
  if (requeue(&queued_, word_.address) >= 0) return;
  queued_ = kMoveRefused;
  wake({&queued_, nullptr, 0}, 1);
}

void SleepThread::interrupt() {
  catchInterrupt();
  pthread_kill(thread_.nativeHandle(), kInterrupt);
}

}  // namespace mmapkit::os

#endif
