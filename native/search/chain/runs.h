// Measures runs of a class's characters. Each class below remembers the range that it read last, so
// that it reads a byte about once while the offsets asked about move forward.
#pragma once

#include <algorithm>
#include <array>

#include "../utf8.h"
#include "link.h"

namespace mmapkit::search {

/// How many bytes are tested at once, in a loop that the compiler turns into vectors.
inline constexpr size_t kPlainBytes = 32;

/// The class of a gap.
struct CharacterClass {
  explicit CharacterClass(const ChainStep& gap)
      : table(gap.table.data()), isUtf8(gap.table.size() > 512) {
    for (size_t at = 256; at < gap.table.size(); ++at)
      holds[at % 256] |= table[at] != ChainStep::kStop;
    holdsEveryByte = !isUtf8 && std::count(holds.begin(), holds.end(), 0) == 0;
    for (size_t low = 0, high = 0; low < 256; low = ++high) {
      while (high < 256 && firsts[high] == ChainStep::kWhole) ++high;
      if (high - low <= plainCount) continue;
      firstPlain = static_cast<uint8_t>(low);
      plainCount = high - low;
    }
  }

  /// Whether `kPlainBytes` bytes all lie in its longest range of one-byte characters.
  bool isPlain(const uint8_t* bytes) const {
    uint8_t highest = 0;
    for (size_t at = 0; at < kPlainBytes; ++at) {
      highest = std::max(highest, static_cast<uint8_t>(bytes[at] - firstPlain));
    }
    return highest < plainCount;
  }

  const uint16_t* table;
  /// The row for a character's first byte.
  const uint16_t* firsts = table + size_t{256} * ChainStep::kWhole;
  bool isUtf8;
  /// Whether any of its characters has that byte.
  std::array<uint8_t, 256> holds{};
  bool holdsEveryByte;
  uint8_t firstPlain = 0;
  size_t plainCount = 0;
};

/// Looks backward for breaks: bytes that no character of the class has. Where runs are short, it
/// reads few bytes.
class BreakFinder {
 public:
  /// The offset after the last such byte in [from, until), or `from` if there is none.
  size_t afterLast(const CharacterClass& set, const uint8_t* data, size_t from, size_t until) {
    if (set.holdsEveryByte || from >= until) return from;
    const bool isKnown = from >= low_ && from <= high_;
    const size_t floor = isKnown ? high_ : from;
    if (until <= floor) return from;
    size_t at = high_ = until;
    for (size_t stop = at; at == stop && at > floor;) {
      stop = at - std::min(kPlainBytes, at - floor);
      if (at - stop == kPlainBytes && set.isPlain(data + stop)) at = stop;
      while (at > stop && set.holds[data[at - 1]]) --at;
    }
    return low_ = at > floor ? at : from;
  }

 private:
  // There is none in [low_, high_).
  size_t low_ = 0;
  size_t high_ = 0;
};

/// Follows a run forward, through whole characters of the class.
class RunFinder {
 public:
  /// Where the run from `from` stops, or some offset from `enough` on if it goes that far.
  size_t endOf(const CharacterClass& set, const Request& text, size_t from, size_t enough) {
    const uint8_t* const data = text.data;
    enough = std::min(enough, text.end);
    if (set.holdsEveryByte) return std::max(from, enough);
    if (from >= enough || (set.isUtf8 && isContinuation(data[from]))) return from;
    if (from < low_ || from > high_) low_ = high_ = from;
    size_t at = high_;
    for (size_t stop = at; at >= stop && at < enough;) {
      stop = std::min(at + kPlainBytes, enough);
      at = stop - at == kPlainBytes && set.isPlain(data + at) ? stop : follow(set, text, at, stop);
    }
    return high_ = at;
  }

 private:
  static size_t follow(const CharacterClass& set, const Request& text, size_t at, size_t enough) {
    while (at < enough) {
      size_t row = set.firsts[text.data[at]];
      size_t next = at + 1;
      while (row > ChainStep::kWhole && next < text.end)
        row = set.table[256 * row + text.data[next++]];
      if (row != ChainStep::kWhole) break;
      at = next;
    }
    return at;
  }

  size_t low_ = 0;
  size_t high_ = 0;
};

/// How many characters start in data[from, until).
inline size_t charactersIn(const uint8_t* data, size_t from, size_t until) {
  size_t count = 0;
  for (; from + 64 <= until; from += 64) {
    // A fixed length and a narrow sum, for the compiler to use vectors.
    uint8_t sum = 0;
    for (size_t at = 0; at < 64; ++at) sum += !isContinuation(data[from + at]);
    count += sum;
  }
  for (; from < until; ++from) count += !isContinuation(data[from]);
  return count;
}

/// Finds where a fixed number of characters of UTF-8 end, within a run.
class CharacterCounter {
 public:
  explicit CharacterCounter(size_t length) : length_(length) {}

  /// Where they end if they start at `from`. kNotFound if the run, known up to `until`, is too
  /// short.
  size_t endOf(const uint8_t* data, size_t from, size_t until) {
    if (length_ == 0) return from;
    if (from < low_ || from >= high_) {
      high_ = from;
      count_ = 0;
    } else {
      count_ -= std::min(count_, charactersIn(data, low_, from));
    }
    low_ = from;
    while (count_ < length_ && high_ < until) {
      const size_t size = std::min(length_ - count_, until - high_);
      count_ += charactersIn(data, high_, high_ + size);
      high_ += size;
    }
    if (count_ < length_ || high_ > until) return kNotFound;
    size_t end = high_;
    while (end < until && isContinuation(data[end])) ++end;
    return end;
  }

 private:
  const size_t length_;
  // So many characters start in [low_, high_). If that is `length_`, the last is at high_ - 1.
  size_t count_ = 0;
  size_t low_ = 0;
  size_t high_ = 0;
};

}  // namespace mmapkit::search
