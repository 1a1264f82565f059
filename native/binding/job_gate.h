// The background jobs that are using a mapping's addresses.
#pragma once

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <vector>

namespace mmapkit {

/// Raised when a job's result is no longer wanted.
using Cancellation = std::atomic<bool>;

/// Lets a mapping stop its background jobs before it gives up its addresses.
class JobGate {
 public:
  /// Runs `work` unless the gate is closed. `close` raises `cancelled`, and waits for `work`.
  template <typename Work>
  void pass(Cancellation& cancelled, Work work) {
    std::unique_lock lock(mutex_);
    if (closed_) return;
    inside_.push_back(&cancelled);
    lock.unlock();
    const Leaving leaving{*this, cancelled};
    work();
  }

  /// Turns later jobs away, cancels those inside, and waits until they have left.
  void close() {
    std::unique_lock lock(mutex_);
    closed_ = true;
    for (Cancellation* cancelled : inside_) *cancelled = true;
    left_.wait(lock, [this] { return inside_.empty(); });
  }

 private:
  struct Leaving {
    JobGate& gate;
    Cancellation& cancelled;

    ~Leaving() {
      const std::lock_guard lock(gate.mutex_);
      gate.inside_.erase(std::find(gate.inside_.begin(), gate.inside_.end(), &cancelled));
      gate.left_.notify_all();
    }
  };

  std::mutex mutex_;
  std::condition_variable left_;
  bool closed_ = false;
  /// One for each thread that is running a job.
  std::vector<Cancellation*> inside_;
};

}  // namespace mmapkit
