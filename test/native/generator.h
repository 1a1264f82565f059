// Seeded texts and patterns, chosen so that matches and near misses are common.
#pragma once

#include <algorithm>
#include <random>

#include "../../native/search/search.h"

/// A text or a literal.
using Bytes = std::vector<uint8_t>;

/// The pattern that matches exactly these bytes.
inline mmapkit::search::Pattern literal(const Bytes& bytes) {
  return {bytes, Bytes(bytes.size(), 0xFF)};
}

/// One stream of test inputs.
class Generator {
 public:
  /// How a pattern's masks are chosen.
  enum Style { kExact, kFolded, kPartlyFolded, kWild, kLeadingWild, kAllWild, kStyles };

  /// The same seed gives the same stream on every platform.
  explicit Generator(uint64_t seed) : engine_(seed) {}

  /// A number in [0, bound).
  size_t below(size_t bound) { return static_cast<size_t>(engine_() % bound); }

  /// A number in [1, most], small ones the likeliest.
  size_t upTo(size_t most) { return 1 + below(1 + below(1 + below(most))); }

  /// Random or periodic text with a few flaws, over a small alphabet or over all bytes.
  Bytes text(size_t size) {
    using namespace std::string_view_literals;
    constexpr std::string_view kAlphabets[] = {
        "ab", "aAbB@`", "ACGT", "\0\0\0\0\0\0\0\1\xFF"sv, "etaoin SHRDLU\n\xD0\xB0\xD1\x80", ""};
    const std::string_view alphabet = kAlphabets[below(std::size(kAlphabets))];
    const auto letter = [&] {
      return static_cast<uint8_t>(alphabet.empty() ? below(256) : alphabet[below(alphabet.size())]);
    };
    const size_t period = below(2) ? size : upTo(40);
    Bytes bytes(size);
    for (size_t i = 0; i < size; ++i) bytes[i] = i < period ? letter() : bytes[i - period];
    for (size_t flaws = below(size / 100 + 2); size > 0 && flaws > 0; --flaws) {
      bytes[below(size)] = letter();
    }
    return bytes;
  }

  /// A part of `text`, often from one of its ends, and sometimes with a byte changed.
  mmapkit::search::Pattern pattern(const Bytes& text, size_t length, Style style) {
    Bytes bytes(length, 'a');
    if (length <= text.size()) {
      const size_t last = text.size() - length;
      const size_t at = below(4) ? below(last + 1) : below(2) * last;
      std::copy_n(text.data() + at, length, bytes.data());
    }
    if (below(3) == 0) bytes[below(length)] ^= static_cast<uint8_t>(1 + below(3));
    mmapkit::search::Pattern pattern = literal(bytes);
    const size_t leading = below(length);
    for (size_t i = 0; i < length; ++i) {
      constexpr uint8_t kWildcards[] = {0x00, 0xF0, 0x0F};
      const bool isLetter = (bytes[i] | 0x20) >= 'a' && (bytes[i] | 0x20) <= 'z';
      uint8_t& mask = pattern.mask[i];
      if (isLetter && (style == kFolded || (style == kPartlyFolded && below(2)))) mask = 0xDF;
      if (style == kWild && below(4) == 0) mask = kWildcards[below(3)];
      if (style == kAllWild || (style == kLeadingWild && i < leading)) mask = 0;
      pattern.value[i] &= mask;
    }
    return pattern;
  }

  /// Exact or folded more often than not.
  Style style() { return static_cast<Style>(below(below(2) ? 2 : kStyles)); }

  /// Patterns of one style or of many, of mixed lengths, with duplicates and shared prefixes.
  std::vector<mmapkit::search::Pattern> set(const Bytes& text, size_t size) {
    const size_t shortest = upTo(32);
    const size_t spread = upTo(60);
    const bool mixed = below(3) == 0;
    const Style common = style();
    std::vector<mmapkit::search::Pattern> patterns;
    while (patterns.size() < size) {
      auto next = pattern(text, shortest + below(spread), mixed ? style() : common);
      if (!patterns.empty() && below(6) == 0) {
        const auto& other = patterns[below(patterns.size())];
        const size_t shared = std::min(next.value.size(), other.value.size());
        std::copy_n(other.value.data(), shared, next.value.data());
        std::copy_n(other.mask.data(), shared, next.mask.data());
      }
      patterns.push_back(std::move(next));
    }
    return patterns;
  }

 private:
  std::mt19937_64 engine_;
};
