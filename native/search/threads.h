// Runs the same work on several threads.
#pragma once

#include <condition_variable>
#include <cstddef>
#include <functional>
#include <mutex>

namespace mmapkit::search {

/// Work that any number of threads can share, and that one of them can finish alone. It must not
/// throw.
using SharedWork = std::function<void()>;

/// A thread that has started a scan in the background, and shares its work while waiting for it.
class Volunteer {
 public:
  /// Takes part in the scan's work until `dismiss` has been called.
  void help();

  /// Says that the scan is over.
  void dismiss();

  /// Runs `work`, and lets the volunteer run it too meanwhile.
  void share(const SharedWork& work);

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  const SharedWork* offered_ = nullptr;
  bool isWorking_ = false;
  bool isDismissed_ = false;
};

/// Runs `work` on up to `threads` threads, which include this one and `volunteer` if it is not
/// null.
void runOnThreads(size_t threads, Volunteer* volunteer, const SharedWork& work);

}  // namespace mmapkit::search
