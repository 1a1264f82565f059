// Short text between a mapping and a string in one call. Bytes are copied before they are decoded,
// since a decoder reads them twice and another process may change them in between.
#include <algorithm>
#include <cstring>

#include "../search/lines/endings.h"
#include "call.h"

namespace mmapkit {
namespace {

constexpr size_t kShortText = 1024;
constexpr size_t kLineStep = 64;

enum class Encoding : uint8_t { kUtf8, kLatin1 };

Napi::Value decode(Call& call, Encoding encoding, const void* bytes, size_t length) {
  const auto* text = static_cast<const char*>(bytes);
  napi_value value = nullptr;
  const napi_status status = encoding == Encoding::kUtf8
                                 ? napi_create_string_utf8(call.env, text, length, &value)
                                 : napi_create_string_latin1(call.env, text, length, &value);
  if (status != napi_ok) throw Napi::Error::New(call.env);
  return {call.env, value};
}

template <Encoding kEncoding>
Napi::Value readText(Call& call) {
  char text[kShortText];
  const uint64_t length = call[2].size();
  require(length <= sizeof text);
  std::memcpy(text, call.mapping().bytes(call[1].size(), length), length);
  return decode(call, kEncoding, text, length);
}

// With no table, so that the compiler can do many at once.
char hexDigit(uint8_t nibble) { return static_cast<char>(nibble + (nibble < 10 ? '0' : 'a' - 10)); }

Napi::Value readHex(Call& call) {
  const uint64_t length = call[2].size();
  require(length <= kShortText);
  const uint8_t* bytes = call.mapping().bytes(call[1].size(), length);
  char text[2 * kShortText];
  for (size_t at = 0; at < length; at++) {
    const uint8_t byte = bytes[at];
    text[2 * at] = hexDigit(byte >> 4);
    text[2 * at + 1] = hexDigit(byte & 15);
  }
  return decode(call, Encoding::kLatin1, text, 2 * length);
}

// As Buffer does, it drops each byte's highest bit.
Napi::Value readAscii(Call& call) {
  const uint64_t length = call[2].size();
  require(length <= kShortText);
  const uint8_t* bytes = call.mapping().bytes(call[1].size(), length);
  char text[kShortText];
  for (size_t at = 0; at < length; at++) text[at] = static_cast<char>(bytes[at] & 0x7F);
  return decode(call, Encoding::kLatin1, text, length);
}

double writeUtf8(Call& call) {
  const Mapping& mapping = call.mapping();
  const uint64_t offset = call[1].size();
  // Room for one more character and a NUL, so that a longer text shows.
  char text[kShortText + 5];
  size_t length = 0;
  require(napi_get_value_string_utf8(call.env, call[2].value(), text, sizeof text, &length) ==
          napi_ok);
  if (length > kShortText || offset + length > mapping.length()) return -1;
  std::memcpy(mapping.writableBytes(offset, length), text, length);
  return static_cast<double>(length);
}

// Leaves a line that ends the mapping to lib/, since an LF may yet follow its CR.
Napi::Value readLine(Call& call) {
  const Mapping& mapping = call.mapping();
  const uint64_t start = call[1].size();
  const Bytes taken = call[2].bytes();
  const uint8_t* source = mapping.bytes(start, 0);
  const size_t readable = std::min<uint64_t>(mapping.length() - start, kShortText);
  uint8_t text[kShortText];
  // It copies a little at a time, so as not to touch pages far past the line.
  for (size_t copied = 0, from = 0; copied < readable; from = copied - 1) {
    const size_t step = std::min(kLineStep, readable - copied);
    std::memcpy(text + copied, source + copied, step);
    copied += step;
    const search::Endings endings{text, 0, copied, {}};
    const size_t ending = endings.firstIn(from, copied);
    if (ending + 1 >= copied) continue;
    const auto bytes = static_cast<uint16_t>(ending + 1);
    require(taken.length == sizeof bytes);
    std::memcpy(taken.data, &bytes, sizeof bytes);
    return decode(call, Encoding::kUtf8, text, endings.textEnd(0, ending));
  }
  return call.env.Undefined();
}

}  // namespace

void exposeText(Napi::Object exports) {
  expose<readText<Encoding::kUtf8>>(exports, "readUtf8");
  expose<readText<Encoding::kLatin1>>(exports, "readLatin1");
  expose<readHex>(exports, "readHex");
  expose<readAscii>(exports, "readAscii");
  expose<writeUtf8>(exports, "writeUtf8");
  expose<readLine>(exports, "readLine");
}

}  // namespace mmapkit
