// Getting addresses back through a garbage collection, which N-API has no call for.
#pragma once

#include <napi.h>
#include <uv.h>

#include "../os/system.h"

namespace mmapkit {

/// Whether the object behind a weak reference has yet to be collected.
inline bool isAlive(Napi::Env env, napi_ref object) {
  const Napi::HandleScope scope(env);
  napi_value value = nullptr;
  return napi_get_reference_value(env, object, &value) != napi_ok || value != nullptr;
}

/// V8 answers a large enough claim on memory with a collection. How large depends on the heap's
/// limit, and V8 can abort on a single claim of 1 GiB or more (32 GiB by default). So the claim
/// rises in steps until an object that nothing holds has gone.
inline void collectGarbage(Napi::Env env) {
  constexpr int64_t kStep = (int64_t{1} << 30) - 1;
  constexpr int kMostSteps = 256;
  napi_ref garbage = nullptr;
  {
    const Napi::HandleScope scope(env);
    if (napi_create_reference(env, Napi::Object::New(env), 0, &garbage) != napi_ok) return;
  }
  int64_t total = 0;
  int steps = 0;
  for (; steps < kMostSteps && isAlive(env, garbage); steps++) {
    napi_adjust_external_memory(env, kStep, &total);
  }
  for (; steps > 0; steps--) napi_adjust_external_memory(env, -kStep, &total);
  napi_delete_reference(env, garbage);
}

/// Runs `attempt`. If addresses or memory have run out, runs `reclaim` and tries once more.
template <typename Attempt, typename Reclaim>
auto retryIfOutOfMemory(Attempt attempt, Reclaim reclaim) {
  try {
    return attempt();
  } catch (const os::Error& error) {
    if (error.code != UV_ENOMEM) throw;
  }
  reclaim();
  return attempt();
}

}  // namespace mmapkit
