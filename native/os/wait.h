// Sleeping on a word of memory, on the calling thread or on another.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>

#include "file.h"
#include "spare_thread.h"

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

/// A thread that sleeps on a word until it is stopped. It is started once, in one of two ways.
class SleepThread {
 public:
  /// `word` must stay valid until `stop`.
  explicit SleepThread(const Word& word) : word_(word) {}
  SleepThread(const SleepThread&) = delete;
  SleepThread& operator=(const SleepThread&) = delete;
  ~SleepThread() { stop(); }

  /// Starts one sleep, and misses no wake once it has returned. `onWoken` runs on the thread.
  void startSleep(int32_t expected, std::function<void()> onWoken);
  /// Starts `work`, which may call `sleep` as often as it likes.
  void start(std::function<void()> work);

  /// For the thread: sleeps while the word holds `expected`. False if the time is up or `stop` was
  /// called, and sometimes sooner. The word must change before each wake.
  bool sleep(int32_t expected, double milliseconds);

  /// Blocks until the thread has ended, which it reports, or the time is up.
  bool endsWithin(double milliseconds);
  /// Ends the thread, and tells whether the sleep of `startSleep` had been woken.
  bool stop();

 private:
  // These three, and `sleep`, differ by system. The first two are the halves of `startSleep`, for
  // the thread and for its caller.
  bool sleepUntilWoken(int32_t expected);
  void awaitAsleep();
  void interrupt();
  // `sleepUntilWoken` where there is no futex.
  bool sleepInSlices(int32_t expected);

  Word word_;
  /// On Linux, the word that the thread first sleeps on, and its id once it is about to.
  std::atomic<int32_t> queued_{0};
  std::atomic<long> threadId_{0};
  /// On Linux, whether a signal can reach the thread, once it has found out.
  std::optional<bool> interruptible_;
  std::atomic<bool> stopping_{false};
  std::mutex mutex_;
  std::condition_variable changed_;
  bool ended_ = false;
  std::atomic<bool> woken_{false};
  SpareThread thread_;
};

}  // namespace mmapkit::os
