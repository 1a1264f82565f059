// Windows on a mapping, and copies and comparisons of its bytes.
#include <atomic>
#include <cstring>

#include "call.h"
#include "small_files.h"

namespace mmapkit {
namespace {

Napi::Value window(Call& call) {
  Mapping& mapping = call.mapping();
  uint8_t* start = mapping.bytes(call[1].size(), call[2].size());
  const Exposure exposure = call[3].choice(Exposure::kUser);
  if (exposure == Exposure::kUser) watchForFaults(call.env, mapping.record());
  return mapping.region()->window(call.env, start, call[2].size(), exposure);
}

// The two may be the same pages at different addresses, which memmove cannot see. A short copy is
// made safe here, and a longer one by lib/core/overlap.ts.
void moveBytes(uint8_t* target, const uint8_t* source, size_t length) {
  uint8_t block[4096];
  if (length == 0) return;
  if (length > sizeof block) return void(std::memmove(target, source, length));
  std::memcpy(block, source, length);
  // Or the compiler would join the two copies into one.
  std::atomic_signal_fence(std::memory_order_seq_cst);
  std::memcpy(target, block, length);
}

void copyOut(Call& call) {
  const uint64_t length = call[2].size();
  const Bytes target = call[3].bytes();
  require(length <= target.length);
  moveBytes(target.data, call.mapping().bytes(call[1].size(), length), length);
}

void copyIn(Call& call) {
  const uint64_t length = call[2].size();
  const Bytes source = call[3].bytes();
  require(length <= source.length);
  moveBytes(call.mapping().writableBytes(call[1].size(), length), source.data, length);
}

void copyWithin(Call& call) {
  const Mapping& mapping = call.mapping();
  const uint64_t length = call[2].size();
  std::memmove(mapping.writableBytes(call[3].size(), length), mapping.bytes(call[1].size(), length),
               length);
}

// Less than, equal to or more than 0, against the Uint8Array in argument 3 from argument 4 on.
int compare(Call& call) {
  const uint64_t length = call[2].size();
  const Bytes target = call[3].bytes();
  const uint64_t start = call[4].size();
  require(length > 0 && start <= target.length && length <= target.length - start);
  return std::memcmp(call.mapping().bytes(call[1].size(), length), target.data + start, length);
}

}  // namespace

void exposeMemory(Napi::Object exports) {
  expose<window>(exports, "window");
  expose<readingOnly<copyOut>>(exports, "copyOut");
  expose<copyIn>(exports, "copyIn");
  expose<copyWithin>(exports, "copyWithin");
  expose<compare>(exports, "compare");
}

}  // namespace mmapkit
