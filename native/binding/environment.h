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

  /// Whether it has a fault that has not been warned of.
  bool needsReport() const { return faulted && !reported; }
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
  /// Mappings that have handed out a view, whose faults no method may ever meet. Held
  /// strongly, since a view can be collected before the event loop comes to warn of its fault.
  std::vector<std::shared_ptr<FaultRecord>> watched;

  /// The environment of the calling thread.
  static Environment& of(Napi::Env env) { return *env.GetInstanceData<Environment>(); }
};

/// Raised when native code goes on using a view after its mapping closed or shrank.
inline std::atomic<bool> retiredRegionTouched{false};

/// Adds `item`, and drops spent entries often enough to bound the list.
template <typename Entry, typename Item, typename IsSpent>
void addAndPrune(std::vector<Entry>& list, const Item& item, IsSpent isSpent) {
  if (list.size() == list.capacity()) {
    list.erase(std::remove_if(list.begin(), list.end(), isSpent), list.end());
    list.reserve(list.size() * 2);
  }
  list.push_back(item);
}

/// Has this thread warn if `record` faults.
inline void watchForFaults(Napi::Env env, const std::shared_ptr<FaultRecord>& record) {
  if (std::exchange(record->watched, true)) return;
  addAndPrune(Environment::of(env).watched, record,
              [](const auto& entry) { return entry.use_count() == 1 && !entry->needsReport(); });
}

}  // namespace mmapkit
