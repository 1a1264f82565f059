// A round of a scan that runs while JavaScript works through the results of the one before. It has
// a thread of its own, since a synchronous loop must not wait for a place in libuv's pool.
#pragma once

#include <functional>
#include <system_error>
#include <thread>

#include "../search/threads.h"
#include "mapping.h"

namespace mmapkit {

/// Builds a round's result on JavaScript's thread, in `spare` if that is an ArrayBuffer with room.
using Delivery = std::function<Napi::Value(Napi::Value spare)>;

/// Only JavaScript's thread may use one. Destroying it cancels the round, and waits for its thread.
class RoundAhead {
 public:
  /// Runs while the mapping's addresses are safe to use, and should stop once its flag is set.
  using Work = std::function<Delivery(const Cancellation&, search::Volunteer&)>;

  /// Starts `work`. Null if no thread can be had.
  static std::shared_ptr<RoundAhead> start(Mapping& mapping, Work work) {
    try {
      return std::make_shared<RoundAhead>(mapping, std::move(work));
    } catch (const std::system_error&) {
      return nullptr;
    }
  }

  RoundAhead(Mapping& mapping, Work work)
      : work_(std::move(work)),
        gate_(mapping.gate()),
        region_(mapping.region()),
        thread_([this] { run(); }) {}

  ~RoundAhead() {
    cancelled_ = true;
    if (thread_.joinable()) thread_.join();
  }

  /// Joins in until the round is over. Null if it was cancelled or failed, and must be run again.
  Delivery finish() {
    volunteer_.help();
    thread_.join();
    return std::move(delivery_);
  }

 private:
  void run() {
    try {
      gate_->pass(cancelled_, [this] {
        Delivery delivery = work_(cancelled_, volunteer_);
        if (!cancelled_) delivery_ = std::move(delivery);
      });
    } catch (const std::exception&) {
      // The caller runs the round itself, and a failure then reaches it.
    }
    volunteer_.dismiss();
  }

  Work work_;
  std::shared_ptr<JobGate> gate_;
  std::shared_ptr<WindowedRegion> region_;
  Cancellation cancelled_{false};
  search::Volunteer volunteer_;
  Delivery delivery_;
  // Last, since it runs as soon as it is made.
  std::thread thread_;
};

}  // namespace mmapkit
