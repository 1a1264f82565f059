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
  std::shared_ptr<WindowedRegion> region;
  std::list<Window*>::iterator place;
  napi_ref buffer = nullptr;
  bool exposed = false;

  void release(napi_env env) {
    if (!region) return;
    if (buffer != nullptr) napi_delete_reference(env, buffer);
    region->windows_.erase(place);
    region.reset();
  }

  static void finalize(napi_env env, void*, void* hint) {
    const std::unique_ptr<Window> window(static_cast<Window*>(hint));
    window->release(env);
  }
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
  window->place = windows_.insert(windows_.end(), window);
  window->region = shared_from_this();
  window->exposed = exposure == Exposure::kUser;
  napi_create_reference(env, buffer, 0, &window->buffer);
  return {env, buffer};
}

void WindowedRegion::close(Napi::Env env) {
  const auto self = shared_from_this();
  std::vector<napi_value> exposed;
  for (Window* window : std::vector(windows_.begin(), windows_.end())) {
    napi_value buffer = nullptr;
    bool transferred = false;
    napi_get_reference_value(env, window->buffer, &buffer);
    if (buffer == nullptr) continue;
    if (window->exposed) exposed.push_back(buffer);
    napi_is_detached_arraybuffer(env, buffer, &transferred);
    if (transferred) continue;
    // Released first, since some runtimes finalize inside the call that detaches.
    const bool wasExposed = window->exposed;
    window->release(env);
    if (wasExposed) {
      detachExposed(env, buffer);
    } else {
      napi_detach_arraybuffer(env, buffer);
    }
  }
  if (exposed.empty() && windows_.empty()) {
    unmap();
    return;
  }
  retire(retiredRegionTouched);
  Environment::of(env).retiredRegions.keep(env, self, exposed);
}

}  // namespace mmapkit
