// Threads that outlast their work, since starting one costs several times what waking one does.
#pragma once

#include <functional>
#include <memory>
#include <thread>

namespace mmapkit::os {

/// Like `std::thread`, but `join` leaves the thread for the next piece of work in this process. A
/// thread that gets none for some seconds ends.
class SpareThread {
 public:
  /// Throws `std::system_error` if no thread is spare and none can start.
  void start(std::function<void()> work);
  /// Whether `start` has been called, and `join` has not.
  bool joinable() const { return worker_ != nullptr; }
  /// Waits for the work to end.
  void join();
  /// The system's handle of the thread, valid until `join`.
  std::thread::native_handle_type nativeHandle() const;

 private:
  struct Worker;
  std::shared_ptr<Worker> worker_;
};

}  // namespace mmapkit::os
