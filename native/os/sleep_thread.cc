#include <chrono>
#include <cmath>
#include <utility>

#include "wait.h"

namespace mmapkit::os {

void SleepThread::startSleep(int32_t expected, std::function<void()> onWoken) {
  start([this, expected, onWoken = std::move(onWoken)] {
    woken_ = sleepUntilWoken(expected);
    if (woken_) onWoken();
  });
  awaitAsleep();
}

void SleepThread::start(std::function<void()> work) {
  thread_.start([this, work = std::move(work)] {
    work();
    {
      const std::lock_guard lock(mutex_);
      ended_ = true;
    }
    changed_.notify_all();
  });
}

bool SleepThread::endsWithin(double milliseconds) {
  std::unique_lock lock(mutex_);
  const std::chrono::microseconds timeout(static_cast<int64_t>(milliseconds * 1000));
  return changed_.wait_for(lock, timeout, [this] { return ended_; });
}

bool SleepThread::stop() {
  if (thread_.joinable()) {
    stopping_ = true;
    // Repeated, since an interruption that comes just before the sleep is lost. A thread that was
    // woken needs none, and without a futex one would wake the word's other sleepers too.
    for (double timeout = 0; !woken_ && !endsWithin(timeout); timeout = 0.2) interrupt();
    thread_.join();
  }
  return woken_;
}

// Here `interrupt` wakes the word, so a wake during `stop` does not count.
bool SleepThread::sleepInSlices(int32_t expected) {
  while (!stopping_) {
    if (sleep(expected, HUGE_VAL)) return !stopping_;
  }
  return false;
}

}  // namespace mmapkit::os
