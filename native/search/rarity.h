// A guess at how rare each byte is, across prose, non-Latin UTF-8 and binary files. It steers
// which bytes the filters look at first, and which prefilters lib/search/regex chooses. It never
// changes a result.
#pragma once

#include <array>
#include <cmath>

#include "needle.h"

namespace mmapkit::search {

/// Rarity is in quarters of a bit: a byte of rarity `r` is one in 2^(r/4) where it is commonest.
inline constexpr std::array<uint8_t, 256> kByteRarity = [] {
  std::array<uint8_t, 256> table{};
  for (size_t byte = 0; byte < table.size(); ++byte) {
    const bool continuation = byte >= 0x80 && byte < 0xC0;
    const bool digit = byte >= '0' && byte <= '9';
    table[byte] = digit ? 22 : continuation ? 26 : 34;
  }
  constexpr std::string_view kLettersByUse = "etoainshrldumycwgfpbkvjxqz";
  for (size_t rank = 0; rank < kLettersByUse.size(); ++rank) {
    const size_t lower = static_cast<uint8_t>(kLettersByUse[rank]);
    table[lower] = static_cast<uint8_t>(14 + rank * 2 / 3 + (rank > 21 ? 6 : 0));
    table[lower & kFoldMask] = static_cast<uint8_t>(31 + rank / 3);
  }
  for (const char mark : std::string_view("\n\r\t.,\"'-/:_\x01")) {
    table[static_cast<uint8_t>(mark)] = 21;
  }
  // Within one script, a lead byte comes before nearly every character.
  for (size_t lead = 0xC2; lead <= 0xF0; ++lead) table[lead] = lead < 0xE0 ? 9 : 15;
  // These begin signs and punctuation, of which no script is made.
  table[0xC2] = table[0xE2] = table[0xEF] = 22;
  table[0x00] = 2;
  table[0xFF] = 10;
  table[' '] = 10;
  return table;
}();

/// The share of a file's bytes that are `byte`, in the kind of file where it is commonest.
inline double frequencyOf(size_t byte) { return std::exp2(kByteRarity[byte] / -4.0); }

/// The rarity of the bytes that position `i` accepts. Zero for a wildcard.
inline unsigned rarity(const Needle& needle, size_t i) {
  const uint8_t value = needle.value[i];
  switch (needle.mask[i]) {
    case 0xFF:
      return kByteRarity[value];
    case kFoldMask:
      return kByteRarity[value | 0x20];
    case 0x00:
      return 0;
    default:
      return value == 0 ? 1 : 8;
  }
}

}  // namespace mmapkit::search
