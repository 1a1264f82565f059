// What ends a line, in the addon. lib/text/endings.ts has the same rule for every encoding.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace mmapkit::search {

/// The endings of the text data[start, end). An ending lies where its last byte does.
struct Endings {
  const uint8_t* data;
  size_t start;
  size_t end;
  /// If it is empty, lines end at LF, CRLF and a lone CR.
  std::string_view separator;

  /// Whether an ending lies at `offset`, unless its separator overlaps an earlier one.
  bool liesAt(size_t offset) const {
    const size_t length = separator.size();
    if (length == 0) {
      return data[offset] == '\n' ||
             (data[offset] == '\r' && (offset + 1 == end || data[offset + 1] != '\n'));
    }
    return data[offset] == static_cast<uint8_t>(separator.back()) && offset + 1 - start >= length &&
           std::memcmp(separator.data(), data + offset + 1 - length, length) == 0;
  }

  /// The first offset in [from, until) at which `liesAt` holds, or else `until`.
  size_t firstIn(size_t from, size_t until) const {
    for (uint64_t word = 0; from < until; from += sizeof word) {
      if (until - from >= sizeof word) {
        std::memcpy(&word, data + from, sizeof word);
        const bool mayHoldOne = separator.empty() ? hasByte(word, '\n') || hasByte(word, '\r')
                                                  : hasByte(word, separator.back());
        if (!mayHoldOne) continue;
      }
      for (size_t offset = from; offset < std::min(from + sizeof word, until); ++offset) {
        if (liesAt(offset)) return offset;
      }
    }
    return until;
  }

  /// The ending of the line that starts at `line`, or else the text's end.
  size_t ofLine(size_t line) const {
    return firstIn(separator.empty() ? line : line + separator.size() - 1, end);
  }

  /// Where the text stops in the line from `line` to `ending`, which may be the text's end.
  size_t textEnd(size_t line, size_t ending) const {
    if (ending == end) return ending;
    if (!separator.empty()) return ending + 1 - std::min(separator.size(), ending + 1 - line);
    return ending - (ending > line && data[ending] == '\n' && data[ending - 1] == '\r');
  }

  /// The same endings, read from a copy that has its bytes at the same offsets.
  Endings in(const uint8_t* copy) const { return {copy, start, end, separator}; }

 private:
  static bool hasByte(uint64_t word, char byte) {
    constexpr uint64_t kOnes = 0x0101010101010101;
    word ^= static_cast<uint8_t>(byte) * kOnes;
    return ((word - kOnes) & ~word & (kOnes << 7)) != 0;
  }
};

}  // namespace mmapkit::search
