// A thread that serves one wait after another on a word of a mutex, channel or queue.
#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <optional>
#include <utility>

#include "../os/wait.h"

namespace mmapkit {

/// Such a word is odd while anyone sleeps on it, and changes before each wake. So after a wake that
/// leaves it odd, the thread goes straight back to sleep there, and the next wait need not wake it
/// to send it back. If a wake finds no one listening, the thread hands it to another sleeper, and
/// keeps out of the way until someone listens again.
class Watcher {
 public:
  /// What to watch.
  struct Plan {
    os::Word word;
    /// The most milliseconds between two calls, since a peer that dies wakes no one.
    double interval;
    /// If not null, the listener has nothing to look for while these two hold the same.
    const std::atomic<int32_t>* head;
    const std::atomic<int32_t>* tail;
  };

  /// Starts out listening. `call` runs on the thread, also if no one has listened for an interval.
  Watcher(const Plan& plan, int32_t expected, std::function<void()> call)
      : plan_(plan), expected_(expected), call_(std::move(call)), thread_(plan.word) {
    thread_.start([this] {
      while (const std::optional<int32_t> value = awaitListener()) watchFrom(*value);
    });
  }
  Watcher(const Watcher&) = delete;
  Watcher& operator=(const Watcher&) = delete;
  ~Watcher() { change(State::kStopping, 0); }

  /// Asks for one call, on the first wake since the word held `expected`, or after the interval.
  void listen(int32_t expected) { change(State::kListening, expected); }
  /// Takes that back.
  void mute() { change(State::kMuted, 0); }

 private:
  enum class State : uint8_t { kListening, kMuted, kStopping };

  void change(State state, int32_t expected) {
    {
      const std::lock_guard lock(mutex_);
      state_ = state;
      expected_ = expected;
    }
    if (state != State::kMuted) changed_.notify_one();
  }

  // Sleeps on the word again and again, until it finds no one listening.
  void watchFrom(int32_t value) {
    for (bool armed = true; armed;) {
      const bool woken = thread_.sleep(value, plan_.interval);
      std::unique_lock lock(mutex_);
      if (state_ != State::kListening) {
        lock.unlock();
        if (woken) os::wake(plan_.word, 1);
        return;
      }
      // Read before anyone looks, so that whatever the look misses changes the word again.
      value = plan_.word.address->load();
      if ((woken && value == expected_) || (value % 2 != 0 && isEmpty())) {
        expected_ = value;
        continue;
      }
      state_ = State::kMuted;
      lock.unlock();
      call_();
      armed = value % 2 != 0;
    }
  }

  bool isEmpty() const {
    if (plan_.head == nullptr) return false;
    const int32_t tail = plan_.tail->load();
    return plan_.head->load() == tail;
  }

  // The value to sleep on, or nothing if the thread is to end.
  std::optional<int32_t> awaitListener() {
    std::unique_lock lock(mutex_);
    const auto isWanted = [this] { return state_ != State::kMuted; };
    // These calls let lib/ stop an unused watcher. They get rarer, since a blocked event loop
    // would queue them up.
    std::chrono::microseconds pause(static_cast<int64_t>(plan_.interval * 1000));
    for (; !changed_.wait_for(lock, pause, isWanted); pause *= 2) call_();
    if (state_ == State::kStopping) return std::nullopt;
    return expected_;
  }

  Plan plan_;
  std::mutex mutex_;
  std::condition_variable changed_;
  State state_ = State::kListening;
  int32_t expected_;
  std::function<void()> call_;
  os::SleepThread thread_;  // Last, so that it stops before the rest goes.
};

}  // namespace mmapkit
