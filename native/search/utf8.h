// What the engine needs to know of UTF-8.
#pragma once

#include <cstdint>

namespace mmapkit::search {

/// Whether a byte of UTF-8 is not the first of its character.
inline bool isContinuation(uint8_t byte) { return (byte & 0xC0) == 0x80; }

}  // namespace mmapkit::search
