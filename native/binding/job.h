// Work on a mapping that runs on libuv's pool.
#pragma once

#include <functional>
#include <utility>

#include "call.h"

namespace mmapkit {

/// Calls back with `(error, result)`. If it was cancelled or turned away, both are undefined.
class Job : public Napi::AsyncWorker {
 public:
  /// Builds the result, on JavaScript's thread.
  using Finish = std::function<Napi::Value(Napi::Env)>;
  /// Runs while the mapping's addresses are safe to use, and should stop once its flag is set.
  using OnPages = std::function<Finish(const Cancellation& cancelled)>;
  /// Runs afterwards, even if the mapping has closed.
  using OnFile = std::function<void(const os::File&)>;

  /// Queues a job, and returns the box of its `Cancellation`.
  static Napi::Value start(Mapping& mapping, Napi::Value callback, OnPages onPages,
                           OnFile onFile = {}) {
    const auto cancelled = std::make_shared<Cancellation>(false);
    const Napi::Value box = Box<Cancellation>::wrap(callback.Env(), cancelled);
    auto* job = new Job(mapping, callback, std::move(onPages), std::move(onFile));
    job->cancelled_ = cancelled;
    job->Queue();
    return box;
  }

 private:
  Job(Mapping& mapping, Napi::Value callback, OnPages onPages, OnFile onFile)
      : AsyncWorker(callback.As<Napi::Function>(), "mmapkit"),
        onPages_(std::move(onPages)),
        onFile_(std::move(onFile)),
        gate_(mapping.gate()),
        region_(mapping.region()),
        file_(onFile_ ? mapping.file() : nullptr),
        record_(mapping.record()) {}

  void Execute() override {
    try {
      gate_->pass(*cancelled_, [this] {
        Finish finish = onPages_(*cancelled_);
        if (!*cancelled_) finish_ = std::move(finish);
      });
      if (onFile_) onFile_(*file_);
    } catch (...) {
      failure_ = std::current_exception();
    }
  }

  std::vector<napi_value> GetResult(Napi::Env env) override {
    file_.reset();
    if (failure_) return {toJsError(env, failure_, &record_->label)};
    return {env.Undefined(), finish_ ? finish_(env) : env.Undefined()};
  }

  OnPages onPages_;
  OnFile onFile_;
  std::shared_ptr<Cancellation> cancelled_;
  std::shared_ptr<JobGate> gate_;
  std::shared_ptr<WindowedRegion> region_;
  std::shared_ptr<os::File> file_;
  std::shared_ptr<FaultRecord> record_;
  Finish finish_;
  std::exception_ptr failure_;
};

}  // namespace mmapkit
