// Compares a few bytes in one call, as a search in a sorted file does.
#include <cstring>

#include "call.h"

namespace mmapkit {
namespace {

// Less than, equal to or more than 0, against the Uint8Array in argument 3 from argument 4 on.
Napi::Value compare(Call& call) {
  const uint64_t length = call[2].size();
  const Bytes target = call[3].bytes();
  const uint64_t start = call[4].size();
  require(length > 0 && start <= target.length && length <= target.length - start);
  const uint8_t* bytes = call.mapping().bytes(call[1].size(), length);
  return call.result(std::memcmp(bytes, target.data + start, length));
}

}  // namespace

void exposeShortReads(Napi::Object exports) { expose<compare>(exports, "compare"); }

}  // namespace mmapkit
