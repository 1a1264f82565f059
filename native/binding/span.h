// A region together with the ArrayBuffers that show parts of it.
#pragma once

#include <napi.h>

#include <list>
#include <memory>

#include "../os/os.h"
#include "environment.h"

namespace mmapkit {

/// Who will see an ArrayBuffer. The user may start I/O on it that outlives the mapping.
enum class Exposure : uint8_t { kInternal, kUser };

/// Lives as long as its mapping, a job, or the memory of any of its ArrayBuffers needs it.
class Span : public std::enable_shared_from_this<Span> {
 public:
  Span(std::shared_ptr<FaultRecord> record, std::shared_ptr<os::File> file, uint64_t offset,
       size_t size, os::Access access);

  /// The addresses.
  os::Region& region() { return region_; }

  /// An ArrayBuffer on those bytes, or `undefined` where the runtime forbids one.
  Napi::Value window(Napi::Env env, uint8_t* start, size_t length, Exposure exposure);

  /// Detaches every ArrayBuffer and lets go of the file. No job may be running on the span.
  void retire(Napi::Env env);

 private:
  struct Window;

  std::shared_ptr<FaultRecord> record_;  // Before `region_`, which points into it.
  os::Region region_;
  std::list<Window*> windows_;
};

}  // namespace mmapkit
