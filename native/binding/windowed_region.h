// A region together with its windows: the ArrayBuffers that show parts of it.
#pragma once

#include <napi.h>

#include <list>
#include <memory>
#include <mutex>

#include "../os/os.h"
#include "environment.h"

namespace mmapkit {

/// Who will see an ArrayBuffer. The user may start I/O on it that outlives the mapping.
enum class Exposure : uint8_t { kInternal, kUser };

/// Lives as long as its mapping, a job, or the memory of any of its ArrayBuffers needs it.
class WindowedRegion : public os::Region, public std::enable_shared_from_this<WindowedRegion> {
 public:
  using Region::Region;

  /// An ArrayBuffer on those bytes, or `undefined` where the runtime forbids one.
  Napi::Value window(Napi::Env env, uint8_t* start, size_t length, Exposure exposure);

  /// Detaches every ArrayBuffer and lets go of the file. No job may be running on the region.
  void close(Napi::Env env);

 private:
  struct Window;
  struct Released;

  Released releaseWindows(Napi::Env env);

  std::mutex windowsMutex_;
  std::list<Window*> windows_;
};

}  // namespace mmapkit
