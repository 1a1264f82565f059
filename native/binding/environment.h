// What the addon keeps for each thread that loads it.
#pragma once

#include <napi.h>

#include <algorithm>
#include <atomic>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "retired_regions.h"
#include "spent_references.h"

namespace mmapkit {

/// Whether a mapping has faulted. Its regions share it, since they may outlive the mapping.
struct FaultRecord {
  std::atomic<bool> faulted{false};
  /// The path or name that errors and warnings show.
  std::string label;
  /// It stands for the mapping's shared views, which fault apart from it.
  bool ofSharedViews = false;
  bool watched = false;
  bool reported = false;
};

/// The flag of `record`, which keeps all of it alive.
inline os::FaultFlag flagOf(const std::shared_ptr<FaultRecord>& record) {
  return {record, &record->faulted};
}

/// One per main thread or worker.
struct Environment {
  /// `(errno, syscall, label) => Error`
  Napi::FunctionReference makeSystemError;
  /// `(buffer) => void`, where N-API's own way to detach could abort. What it throws is dropped.
  Napi::FunctionReference detach;
  RetiredRegions retiredRegions;
  /// Shared, since an ArrayBuffer's memory may be finalized after its thread has ended.
  std::shared_ptr<SpentReferences> spentReferences = std::make_shared<SpentReferences>();
  /// Mappings that have handed out a view, whose faults no method may ever meet.
  std::vector<std::weak_ptr<FaultRecord>> watched;

  /// The environment of the calling thread.
  static Environment& of(Napi::Env env) { return *env.GetInstanceData<Environment>(); }
};

/// Raised when native code goes on using a view after its mapping closed or shrank.
inline std::atomic<bool> retiredRegionTouched{false};

/// Adds `item`, and drops expired entries often enough to bound the list.
template <typename T>
void addWeak(std::vector<std::weak_ptr<T>>& list, const std::shared_ptr<T>& item) {
  if (list.size() == list.capacity()) {
    const auto expired = [](const std::weak_ptr<T>& entry) { return entry.expired(); };
    list.erase(std::remove_if(list.begin(), list.end(), expired), list.end());
    list.reserve(list.size() * 2);
  }
  list.push_back(item);
}

/// Has this thread warn if `record` faults.
inline void watchForFaults(Napi::Env env, const std::shared_ptr<FaultRecord>& record) {
  if (!std::exchange(record->watched, true)) addWeak(Environment::of(env).watched, record);
}

}  // namespace mmapkit
