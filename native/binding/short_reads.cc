// What a search in a sorted file does with a few bytes, each in one call.
#include <cstring>

#include "call.h"

namespace mmapkit {
namespace {

constexpr size_t kLongestRead = 1024;

// Less than, equal to or more than 0, against the Uint8Array in argument 3 from argument 4 on.
Napi::Value compare(Call& call) {
  const uint64_t length = call[2].size();
  const Bytes target = call[3].bytes();
  const uint64_t start = call[4].size();
  require(length > 0 && start <= target.length && length <= target.length - start);
  const uint8_t* bytes = call.mapping().bytes(call[1].size(), length);
  return call.result(std::memcmp(bytes, target.data + start, length));
}

Napi::Value latin1(Call& call, const char* text, size_t length) {
  napi_value value = nullptr;
  if (napi_create_string_latin1(call.env, text, length, &value) != napi_ok) {
    throw Napi::Error::New(call.env);
  }
  return {call.env, value};
}

// With no table, so that the compiler can do many at once.
char hexDigit(uint8_t nibble) { return static_cast<char>(nibble + (nibble < 10 ? '0' : 'a' - 10)); }

Napi::Value readHex(Call& call) {
  const uint64_t length = call[2].size();
  require(length <= kLongestRead);
  const uint8_t* bytes = call.mapping().bytes(call[1].size(), length);
  char text[2 * kLongestRead];
  for (size_t at = 0; at < length; at++) {
    const uint8_t byte = bytes[at];
    text[2 * at] = hexDigit(byte >> 4);
    text[2 * at + 1] = hexDigit(byte & 15);
  }
  return latin1(call, text, 2 * length);
}

// As Buffer does, it drops each byte's highest bit.
Napi::Value readAscii(Call& call) {
  const uint64_t length = call[2].size();
  require(length <= kLongestRead);
  const uint8_t* bytes = call.mapping().bytes(call[1].size(), length);
  char text[kLongestRead];
  for (size_t at = 0; at < length; at++) text[at] = static_cast<char>(bytes[at] & 0x7F);
  return latin1(call, text, length);
}

}  // namespace

void exposeShortReads(Napi::Object exports) {
  expose<compare>(exports, "compare");
  expose<readHex>(exports, "readHex");
  expose<readAscii>(exports, "readAscii");
}

}  // namespace mmapkit
