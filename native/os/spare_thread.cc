#include "spare_thread.h"

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <utility>
#include <vector>

namespace mmapkit::os {

struct SpareThread::Worker {
  static constexpr size_t kMostSpares = 16;
  static constexpr std::chrono::seconds kLongestIdle{5};

  struct Pool {
    /// Also guards every worker.
    std::mutex mutex;
    std::vector<std::shared_ptr<Worker>> spares;
  };

  // Never destroyed, since spare threads still use it while the process exits.
  static Pool& pool() {
    static auto* const pool = new Pool;
    return *pool;
  }

  void serve() {
    std::unique_lock lock(pool().mutex);
    while (!dismissed) {
      if (work) {
        lock.unlock();
        work();
        lock.lock();
        work = nullptr;
        finished.notify_one();
      } else if (called.wait_for(lock, kLongestIdle) == std::cv_status::timeout) {
        dismissIfSpare();
      }
    }
  }

  void dismissIfSpare() {
    auto& spares = pool().spares;
    const auto place = std::find_if(spares.begin(), spares.end(),
                                    [this](const auto& spare) { return spare.get() == this; });
    if (place == spares.end()) return;
    spares.erase(place);
    dismissed = true;
  }

  std::function<void()> work;
  bool dismissed = false;
  std::condition_variable called;
  std::condition_variable finished;
  std::thread::native_handle_type handle{};
};

void SpareThread::start(std::function<void()> work) {
  Worker::Pool& pool = Worker::pool();
  std::unique_lock lock(pool.mutex);
  if (!pool.spares.empty()) {
    worker_ = std::move(pool.spares.back());
    pool.spares.pop_back();
    worker_->work = std::move(work);
    lock.unlock();
    worker_->called.notify_one();
    return;
  }
  pool.spares.reserve(Worker::kMostSpares);  // So that `join` cannot throw.
  lock.unlock();
  auto worker = std::make_shared<Worker>();
  worker->work = std::move(work);
  std::thread thread([worker] { worker->serve(); });
  worker->handle = thread.native_handle();
  thread.detach();
  worker_ = std::move(worker);
}

void SpareThread::join() {
  Worker::Pool& pool = Worker::pool();
  std::unique_lock lock(pool.mutex);
  const auto worker = std::move(worker_);
  worker->finished.wait(lock, [&] { return !worker->work; });
  if (pool.spares.size() < Worker::kMostSpares) {
    pool.spares.push_back(worker);
  } else {
    worker->dismissed = true;
    worker->called.notify_one();
  }
}

std::thread::native_handle_type SpareThread::nativeHandle() const { return worker_->handle; }

}  // namespace mmapkit::os
