// Chooses where the filters look at each needle of a set.
//
// Filters see only 16 bytes of a needle. If its first 16 are mostly wildcards or zeros, a rarer
// part further in is filtered instead. That part's offset in the needle is its anchor. Choosing
// takes time linear in the needles, and affects only speed.
#pragma once

#include "../rarity.h"
#include "filter.h"

namespace mmapkit::search {

/// Anchors are below this.
inline constexpr size_t kMaxAnchor = 4096;

/// Where the filters should look at a needle: its start, unless that is mostly wildcards or zeros
/// and some later part is much rarer.
inline size_t chooseAnchor(const Needle& needle) {
  constexpr unsigned kRareEnough = 36;
  const auto score = [&](size_t offset) {
    const Needle part = needle.slice(offset, kMinLiteralPrefix + 2);
    unsigned sum = 0;
    for (size_t i = 0; i < part.length; ++i) sum += std::min(rarity(part, i), 12U);
    const auto literalPrefix = static_cast<unsigned>(literalPrefixLength(part));
    return literalPrefix >= kMinLiteralPrefix ? sum : sum * (literalPrefix + 1) / 9;
  };
  size_t anchor = 0;
  unsigned best = score(0);
  if (best >= kRareEnough) return 0;
  for (size_t offset = 1; offset < std::min(needle.length, kMaxAnchor); ++offset) {
    const unsigned points = score(offset);
    if (points > best) {
      best = points;
      anchor = offset;
    }
  }
  return anchor;
}

/// Whether the start of a needle has enough rare bytes for Teddy, which picks its own positions
/// there. If so, the needle needs no anchor, and the scan may be spared its second pass.
inline bool hasRareStart(const Needle& needle) {
  const Needle start = needle.slice(0, kFilterReach);
  unsigned sum = 0;
  for (size_t i = 0; i < start.length; ++i) sum += rarity(start, i);
  return sum >= 80;
}

/// The needles, divided by whether they are filtered at their start or at a later anchor.
struct AnchorPartition {
  std::vector<Needle> all;
  std::vector<Needle> unanchored;
  std::vector<Needle> anchoredParts;
  std::vector<size_t> anchors;

  explicit AnchorPartition(const std::vector<Pattern>& patterns) {
    for (const Pattern& pattern : patterns) {
      const Needle needle = all.emplace_back(Needle::of(pattern));
      const bool filterAtStart = suitsTeddy(patterns.size()) && hasRareStart(needle);
      if (const size_t anchor = filterAtStart ? 0 : chooseAnchor(needle)) {
        // Wildcards add subtrees to visit, so a part ends before them if it is long enough.
        const size_t literalPrefix = literalPrefixLength(needle.slice(anchor, kFilterReach));
        anchoredParts.push_back(
            needle.slice(anchor, literalPrefix >= kMinLiteralPrefix ? literalPrefix : kWord));
        anchors.push_back(anchor);
      } else {
        unanchored.push_back(needle);
      }
    }
  }
};

}  // namespace mmapkit::search
