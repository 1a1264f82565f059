// Everything mmapkit asks of the operating system. posix/ and windows/ implement it.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "file.h"
#include "region.h"
#include "spare_thread.h"
#include "system.h"

namespace mmapkit::os {

/// An aligned int32 that threads and processes sleep on.
struct Word {
  std::atomic<int32_t>* address;
  /// The same for every mapping of these bytes; null for the process's own memory.
  const File* file;
  uint64_t fileOffset;
};

/// How a sleep ended. A signal counts as a timeout.
enum class Sleep : uint8_t { kWoken, kNotEqual, kTimedOut };

/// Sleeps while the word holds `expected`. Without `linuxCalls` it may end for no reason, and a
/// wake counts only after the word has changed.
Sleep sleep(const Word& word, int32_t expected, double milliseconds);

/// Wakes up to `count` sleepers. With `linuxCalls`, returns how many, and otherwise 1 if it knows
/// of any. Async-signal-safe.
int wake(const Word& word, int count);

/// A sleep on a thread of its own. No wake is missed once the constructor has returned.
class Waiter {
 public:
  /// Makes it one sleep after another. The word must then change before each wake.
  struct Repeat {
    /// The most milliseconds that one sleep takes.
    double longest;
    /// Runs after each, and gives the value to sleep on next, or nothing to end.
    std::function<std::optional<int32_t>(bool woken)> next;
  };

  /// The callbacks run on that thread. `word` must stay valid until `stop`.
  Waiter(const Word& word, int32_t expected, std::function<void()> onWoken, Repeat repeat = {});
  Waiter(const Waiter&) = delete;
  Waiter& operator=(const Waiter&) = delete;
  ~Waiter() { stop(); }

  /// Blocks until the sleep has ended, which it reports, or the time is up.
  bool endsWithin(double milliseconds);
  /// Ends the sleep, and tells whether it had been woken.
  bool stop();

 private:
  // The three steps that differ by system. The first also ends, with false, when a repeated sleep
  // has taken its time.
  bool sleepUntilWoken();
  void awaitAsleep();
  void interrupt();
  // `sleepUntilWoken` where a wake also serves as the interruption. It looks at the word
  // after each slice.
  bool sleepInSlices(double milliseconds);

  Word word_;
  int32_t expected_;
  Repeat repeat_;
  /// On Linux, the word that the thread first sleeps on, and its id once it is about to.
  std::atomic<int32_t> queued_{0};
  std::atomic<long> threadId_{0};
  /// On Linux, whether a signal can reach the thread, once it has found out.
  std::optional<bool> interruptible_;
  std::atomic<bool> stopping_{false};
  std::mutex mutex_;
  std::condition_variable changed_;
  bool ended_ = false;
  bool woken_ = false;
  SpareThread thread_;
};

}  // namespace mmapkit::os
