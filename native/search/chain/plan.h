// Patterns with long gaps, as lib/search/regex/gaps.ts cuts them up.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace mmapkit::search {

class Matcher;

/// One part of a pattern, with all that follows it.
struct ChainStep {
  enum class Kind : uint8_t {
    /// The end of the match.
    kEnd,
    /// What `matcher` finds. If more than the end follows, it can match in one way only.
    kSubpattern,
    /// From `min` to `max` characters of a class.
    kGap,
    /// Any of `next`, of which the earlier is preferred.
    kFork,
  };
  /// In a gap's table: no character goes on with this byte.
  static constexpr uint16_t kStop = 0;
  /// In a gap's table: a character ends with this byte. Also the row for a character's first byte.
  static constexpr uint16_t kWhole = 1;

  Kind kind = Kind::kEnd;
  /// Exactly one, for a subpattern or a gap.
  std::vector<ChainStep> next;
  /// The fewest and the most bytes in a subpattern or a gap.
  size_t shortest = 0;
  size_t longest = 0;

  std::shared_ptr<const Matcher> matcher;

  size_t min = 0;
  size_t max = 0;
  bool greedy = false;
  /// Rows of 256, from row `kStop` on: what each byte leads to. With more than two, it reads UTF-8.
  std::vector<uint16_t> table;
};

/// One pattern with long gaps, or one subpattern that stands for all those without.
struct Chain {
  ChainStep first;
  /// The pattern that is reported; in the second case, for each of the subpattern's own.
  std::vector<uint32_t> patterns;
};

}  // namespace mmapkit::search
