#include "threads.h"

#include <exception>
#include <thread>
#include <utility>
#include <vector>

namespace mmapkit::search {

void Volunteer::help() {
  std::unique_lock lock(mutex_);
  for (;;) {
    changed_.wait(lock, [this] { return offered_ != nullptr || isDismissed_; });
    if (isDismissed_) return;
    const SharedWork& work = *std::exchange(offered_, nullptr);
    isWorking_ = true;
    lock.unlock();
    work();
    lock.lock();
    isWorking_ = false;
    changed_.notify_all();
  }
}

void Volunteer::dismiss() {
  const std::lock_guard lock(mutex_);
  isDismissed_ = true;
  changed_.notify_all();
}

void Volunteer::share(const SharedWork& work) {
  std::unique_lock lock(mutex_);
  offered_ = &work;
  changed_.notify_all();
  lock.unlock();
  work();
  lock.lock();
  offered_ = nullptr;
  changed_.wait(lock, [this] { return !isWorking_; });
}

void runOnThreads(size_t threads, Volunteer* volunteer, const SharedWork& work) {
  const size_t present = volunteer != nullptr ? 2 : 1;
  std::vector<std::thread> others;
  try {
    while (present + others.size() < threads) others.emplace_back(std::cref(work));
  } catch (const std::exception&) {
    // The threads that did start share the work.
  }
  if (volunteer != nullptr && threads > 1) {
    volunteer->share(work);
  } else {
    work();
  }
  for (std::thread& thread : others) thread.join();
}

}  // namespace mmapkit::search
