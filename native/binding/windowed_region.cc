#include "windowed_region.h"

#include <utility>
#include <vector>

namespace mmapkit {
namespace {

// A buffer that stays attached is still safe: its addresses are kept until it is collected.
void detachExposed(Napi::Env env, napi_value buffer) {
  const Napi::FunctionReference& detach = Environment::of(env).detach;
  if (detach.IsEmpty()) {
    napi_detach_arraybuffer(env, buffer);
    return;
  }
  napi_value ignored = nullptr;
  if (napi_call_function(env, buffer, detach.Value(), 1, &buffer, &ignored) != napi_ok) {
    napi_get_and_clear_last_exception(env, &ignored);
  }
}

}  // namespace

// Owned by the ArrayBuffer's memory, which `transfer()` can move to an object that we never see.
struct WindowedRegion::Window {
  /// Null once the region has closed and taken the window off its list.
  std::shared_ptr<WindowedRegion> region;
  std::list<Window*>::iterator place;
  napi_ref buffer = nullptr;
  std::shared_ptr<SpentReferences> spentReferences;
  Exposure exposure = Exposure::kInternal;

  // May run on any thread and inside a collection, so it makes no call of N-API.
  static void finalize(napi_env, void*, void* hint) {
    const std::unique_ptr<Window> window(static_cast<Window*>(hint));
    if (!window->region) return;
    const std::lock_guard lock(window->region->windowsMutex_);
    window->region->windows_.erase(window->place);
    if (window->buffer != nullptr) window->spentReferences->add(window->buffer);
  }
};

struct WindowedRegion::Released {
  /// The buffers that are still to be detached.
  std::vector<std::pair<napi_value, Exposure>> attached;
  /// The user's buffers, including those whose memory has been transferred.
  std::vector<napi_value> exposed;
  /// No window is left whose memory is out of reach, and has yet to be finalized.
  bool areAll = false;
};

Napi::Value WindowedRegion::window(Napi::Env env, uint8_t* start, size_t length,
                                   Exposure exposure) {
  auto* window = new Window;
  napi_value buffer = nullptr;
  const napi_status status =
      napi_create_external_arraybuffer(env, start, length, Window::finalize, window, &buffer);
  if (status == napi_no_external_buffers_allowed) {
    delete window;
    return env.Undefined();
  }
  // After other failures the runtime may have run the finalizer, so `window` is left to it.
  if (status != napi_ok) throw Napi::Error::New(env);
  window->region = shared_from_this();
  window->exposure = exposure;
  window->spentReferences = Environment::of(env).spentReferences;
  window->spentReferences->deleteAll(env);
  napi_create_reference(env, buffer, 0, &window->buffer);
  const std::lock_guard lock(windowsMutex_);
  window->place = windows_.insert(windows_.end(), window);
  return {env, buffer};
}

// Nothing here can start a collection, whose finalizers would wait for the lock.
WindowedRegion::Released WindowedRegion::releaseWindows(Napi::Env env) {
  Released released;
  const std::lock_guard lock(windowsMutex_);
  windows_.remove_if([&](Window* window) {
    napi_value buffer = nullptr;
    bool transferred = false;
    napi_get_reference_value(env, window->buffer, &buffer);
    if (buffer == nullptr) return false;
    if (window->exposure == Exposure::kUser) released.exposed.push_back(buffer);
    napi_is_detached_arraybuffer(env, buffer, &transferred);
    if (transferred) return false;
    released.attached.emplace_back(buffer, window->exposure);
    napi_delete_reference(env, window->buffer);
    window->region.reset();
    return true;
  });
  released.areAll = windows_.empty();
  return released;
}

void WindowedRegion::close(Napi::Env env) {
  const auto self = shared_from_this();
  // Released first, since some runtimes finalize inside the call that detaches.
  const Released released = releaseWindows(env);
  for (const auto& [buffer, exposure] : released.attached) {
    if (exposure == Exposure::kUser) {
      detachExposed(env, buffer);
    } else {
      napi_detach_arraybuffer(env, buffer);
    }
  }
  if (released.exposed.empty() && released.areAll) {
    unmap();
    return;
  }
  retire(retiredRegionTouched);
  Environment::of(env).retiredRegions.keep(env, self, released.exposed);
}

}  // namespace mmapkit
