// References that a finalizer has no more use for, but may not delete.
#pragma once

#include <napi.h>

#include <mutex>
#include <utility>
#include <vector>

namespace mmapkit {

/// Deno finalizes an ArrayBuffer's memory in the middle of a collection, or on V8's sweeping
/// thread, and deleting a reference there aborts the process.
class SpentReferences {
 public:
  /// Any thread may call it, at any time.
  void add(napi_ref reference) {
    const std::lock_guard lock(mutex_);
    references_.push_back(reference);
  }

  /// Only for JavaScript's thread.
  void deleteAll(napi_env env) {
    for (napi_ref reference : take()) napi_delete_reference(env, reference);
  }

 private:
  std::vector<napi_ref> take() {
    const std::lock_guard lock(mutex_);
    return std::exchange(references_, {});
  }

  std::mutex mutex_;
  std::vector<napi_ref> references_;
};

}  // namespace mmapkit
