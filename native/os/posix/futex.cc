// Sleeping and waking on Linux.
#include "linux_calls.h"

#if MMAPKIT_LINUX_CALLS

#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>

#include "errors.h"

namespace mmapkit::os {
namespace {

// The shared operations, from <linux/futex.h>, which not every toolchain has.
constexpr int kWait = 0, kWake = 1, kCompareAndRequeue = 4;

long waitOn(std::atomic<int32_t>* address, int32_t expected, const timespec* timeout) {
  return syscall(SYS_futex, address, kWait, expected, timeout, nullptr, 0);
}

// A futex cannot wake one chosen sleeper, so a signal that nobody else uses ends its sleep.
int interruptSignal() {
  static const int chosen = [] {
    int signal = SIGRTMIN + 8;
    struct sigaction action {};
    while (signal < SIGRTMAX && sigaction(signal, nullptr, &action) == 0 &&
           action.sa_handler != SIG_DFL) {
      signal++;
    }
    action = {};
    action.sa_handler = [](int) {};
    sigaction(signal, &action, nullptr);
    return signal;
  }();
  return chosen;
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

// The thread falls asleep on `queued_`, and `awaitAsleep` moves it to the real word. Unlike a
// thread that went there itself, it is then known to be in the word's queue.
bool Waiter::sleepUntilWoken() {
  sigset_t others;
  sigfillset(&others);
  sigdelset(&others, interruptSignal());
  sigdelset(&others, SIGSEGV);
  sigdelset(&others, SIGBUS);
  pthread_sigmask(SIG_SETMASK, &others, nullptr);
  while (!stopping_) {
    const bool moved = queued_ != 0;
    const long result =
        moved ? waitOn(word_.address, expected_, nullptr) : waitOn(&queued_, 0, nullptr);
    if (result == 0 || (moved && errno != EINTR)) return true;
  }
  return false;
}

void Waiter::awaitAsleep() {
  while (syscall(SYS_futex, &queued_, kCompareAndRequeue, 0, 1L, word_.address, 0) == 0) {
    std::this_thread::yield();
  }
  queued_ = 1;
  wake({&queued_, nullptr, 0}, 1);  // Only finds the thread if the move failed.
}

void Waiter::interrupt() { pthread_kill(thread_.native_handle(), interruptSignal()); }

}  // namespace mmapkit::os

#endif
