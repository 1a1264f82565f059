#include <algorithm>
#include <chrono>

#include "os.h"

namespace mmapkit::os {

Waiter::Waiter(const Word& word, int32_t expected, std::function<void()> onWoken, Repeat repeat)
    : word_(word), expected_(expected), repeat_(std::move(repeat)) {
  thread_.start([this, onWoken = std::move(onWoken)] {
    bool woken = sleepUntilWoken();
    while (repeat_.next) {
      const std::optional<int32_t> next = repeat_.next(std::exchange(woken, false));
      if (!next) break;
      expected_ = *next;
      woken = sleepUntilWoken();
    }
    {
      const std::lock_guard lock(mutex_);
      woken_ = woken;
      ended_ = true;
    }
    changed_.notify_all();
    if (woken) onWoken();
  });
  if (!repeat_.next) awaitAsleep();
}

bool Waiter::endsWithin(double milliseconds) {
  std::unique_lock lock(mutex_);
  const std::chrono::microseconds timeout(static_cast<int64_t>(milliseconds * 1000));
  return changed_.wait_for(lock, timeout, [this] { return ended_; });
}

bool Waiter::stop() {
  if (thread_.joinable()) {
    stopping_ = true;
    // Repeated, since an interruption that comes just before the sleep is lost.
    for (double timeout = 0; !endsWithin(timeout); timeout = 0.2) interrupt();
    thread_.join();
  }
  return woken_;
}

bool Waiter::sleepInSlices(double milliseconds) {
  if (repeat_.next) milliseconds = std::min(milliseconds, repeat_.longest);
  while (!stopping_) {
    if (sleep(word_, expected_, milliseconds) != Sleep::kTimedOut)
      return !stopping_ || repeat_.next;
    if (repeat_.next) break;
  }
  return false;
}

}  // namespace mmapkit::os
