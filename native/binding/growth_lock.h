// The lock under which processes take turns to grow a file.
#pragma once

#include <algorithm>
#include <chrono>
#include <thread>

#include "../os/os.h"

namespace mmapkit {

/// Setting a file's size can also cut it, so without turns a slow grower could undo a quick one.
/// There is nothing to wait for where the file system has no locks, or where another program has
/// locked the whole file. It is held within one call of the addon, since JavaScript can be stopped
/// between any two, as by a `vm` timeout, and would then hold up its peers for good.
class GrowthLock {
 public:
  /// Takes nothing yet.
  explicit GrowthLock(const os::File& file) : file_(file) {}
  GrowthLock(const GrowthLock&) = delete;
  GrowthLock& operator=(const GrowthLock&) = delete;
  ~GrowthLock() {
    if (claim_ == os::Claim::kTaken) file_.unclaim(kId);
  }

  /// Waits for as long as a peer holds the lock. The system frees it if that peer dies.
  void take() { takeBy(Clock::time_point::max()); }
  /// As `take`, but goes without the lock after `limit`.
  void takeWithin(std::chrono::milliseconds limit) { takeBy(Clock::now() + limit); }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr uint32_t kId = 0;  // No participant has this id.

  void takeBy(Clock::time_point deadline) {
    constexpr std::chrono::microseconds kLongestPause{2000};
    std::chrono::microseconds pause{20};
    while (claim_ == os::Claim::kHeldByPeer) {
      try {
        claim_ = file_.claim(kId);
      } catch (const os::Error&) {
        return;  // This file system has no locks.
      }
      if (claim_ != os::Claim::kHeldByPeer || Clock::now() >= deadline) return;
      std::this_thread::sleep_for(pause);
      pause = std::min(pause + pause / 8, kLongestPause);
    }
  }

  const os::File& file_;
  os::Claim claim_ = os::Claim::kHeldByPeer;
};

}  // namespace mmapkit
