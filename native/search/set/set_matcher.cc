// The search for several patterns at once.
//
// The text is taken in strips of up to 28 KiB. A filter finds the offsets of a strip at which some
// pattern may start, and a decision tree then says which patterns match at each. Up to 32 needles
// are filtered by Teddy if the kernel has it, and otherwise by hashed grams.
//
// Filters see only the first 16 bytes of a needle. If those are mostly wildcards or zeros, a rarer
// part further in is chosen as the needle's anchor. A second filter and tree find these parts, and
// the offsets at which their needles would start become candidates.
//
// Filtering is linear in the text. At worst every offset passes, and a scan takes the length of the
// text times the total length of the patterns. A scan's own memory is two bitmaps of 4 KiB and a
// list of the patterns that match at one offset.
#include <algorithm>
#include <utility>

#include "../matcher.h"
#include "../rarity.h"
#include "filter.h"
#include "needle_tree.h"

namespace mmapkit::search {
namespace {

// Strips start small, so that a nearby match returns at once.
constexpr size_t kFirstStrip = 4 * kBlock;
constexpr size_t kMaxAnchor = 4096;
constexpr size_t kLargestStrip = CandidateSet::kCapacity - kMaxAnchor;

constexpr size_t kMaxTeddyNeedles = 32;
// Needles with a shorter literal prefix get a filter of their own. In a shared one they would
// shorten the grams for all the others.
constexpr size_t kMinLiteralPrefix = 4;

// Where the filters should look at a needle: its start, unless that is mostly wildcards or zeros
// and some later part is much rarer.
size_t chooseAnchor(const Needle& needle) {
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

bool suitsTeddy(size_t needles) {
  return currentKernel().hasTeddy() && needles <= kMaxTeddyNeedles;
}

// Whether the start of a needle has enough rare bytes for Teddy, which picks its own positions
// there. If so, the needle needs no anchor, and the scan may be spared its second pass.
bool hasRareStart(const Needle& needle) {
  const Needle start = needle.slice(0, kFilterReach);
  unsigned sum = 0;
  for (size_t i = 0; i < start.length; ++i) sum += rarity(start, i);
  return sum >= 80;
}

// The filters that between them cover some needles.
class Filters {
 public:
  explicit Filters(const std::vector<Needle>& needles) {
    const Kernel& kernel = currentKernel();
    const bool oneFilter = suitsTeddy(needles.size());
    std::vector<Needle> shortPrefixes;
    std::vector<Needle> others;
    for (const Needle& needle : needles) {
      const bool apart = !oneFilter && literalPrefixLength(needle) < kMinLiteralPrefix;
      (apart ? shortPrefixes : others).push_back(needle);
    }
    addFilter(kernel, std::move(shortPrefixes));
    addFilter(kernel, std::move(others));
  }

  // Adds the offsets that pass, counted from the range's start, and perhaps some past its end.
  void addCandidates(const Range& range, CandidateSet& candidates) const {
    const size_t blocks = (range.until - range.from + kBlock - 1) / kBlock;
    const size_t readable = range.end - range.from;
    const size_t whole = std::min(blocks, (readable - std::min(readable, kFilterReach)) / kBlock);
    if (whole > 0) {
      for (const auto& filter : filters_)
        filter->addCandidates(range.data + range.from, whole, candidates);
    }
    // A filter would read past the end for the last offsets, so they all pass unfiltered.
    for (size_t block = whole; block < blocks; ++block) candidates.add(block, ~uint64_t{0});
  }

  size_t memory() const {
    size_t bytes = 0;
    for (const auto& filter : filters_) bytes += filter->memory();
    return bytes;
  }

 private:
  void addFilter(const Kernel& kernel, std::vector<Needle> needles) {
    if (needles.empty()) return;
    filters_.push_back(suitsTeddy(needles.size()) ? makeTeddyFilter(kernel, std::move(needles))
                                                  : makeGramFilter(kernel, std::move(needles)));
  }

  std::vector<std::unique_ptr<SetFilter>> filters_;
};

// The needles, divided by whether they are filtered at their start or at a later anchor.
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

class SetMatcher final : public Matcher {
 public:
  // `partition` points into `patterns`, whose bytes stay where they are when it is moved.
  SetMatcher(std::vector<Pattern> patterns, const AnchorPartition& partition)
      : patterns_(std::move(patterns)),
        tree_(partition.all),
        filters_(partition.unanchored),
        anchorTree_(partition.anchoredParts),
        anchorFilters_(partition.anchoredParts),
        anchors_(partition.anchors) {
    for (const Needle& needle : partition.all) longest_ = std::max(longest_, needle.length);
    for (const size_t anchor : anchors_) farthestAnchor_ = std::max(farthestAnchor_, anchor);
  }

  void scan(const Range& range, Sink& sink) const override {
    if (sink.direction == Direction::kBackward) {
      scanStrips<Direction::kBackward>(range, sink);
    } else {
      scanStrips<Direction::kForward>(range, sink);
    }
  }

  size_t memory() const override {
    constexpr size_t kAllocationOverhead = 32;
    size_t bytes = sizeof(*this) + memoryOf(patterns_) + memoryOf(anchors_);
    for (const Pattern& each : patterns_) bytes += 2 * (each.value.size() + kAllocationOverhead);
    return bytes + tree_.memory() + filters_.memory() + anchorTree_.memory() +
           anchorFilters_.memory();
  }

  size_t longest() const override { return longest_; }

 private:
  size_t length(uint32_t pattern) const { return patterns_[pattern].value.size(); }

  template <Direction kDirection>
  void scanStrips(Range rest, Sink& sink) const {
    std::vector<uint32_t> found;
    size_t recentMismatch = kNotFound;
    for (size_t maxSize = kFirstStrip; rest.from < rest.until && !sink.full() && !sink.cancelled();
         maxSize = std::min(2 * maxSize, kLargestStrip)) {
      const Range strip = rest.take(maxSize, kDirection);
      CandidateSet candidates;
      filters_.addCandidates(strip, candidates);
      if (!anchors_.empty()) addAnchored(strip, candidates, sink);
      candidates.forEach<kDirection>(strip.until - strip.from, [&](size_t i) {
        const size_t at = strip.from + i;
        ++sink.tested;
        if (sink.overlapping) {
          addAll(strip, at, recentMismatch, found, sink);
        } else if (at >= sink.nextAllowed) {
          addEarliest(strip, at, recentMismatch, sink);
        }
        return !sink.full() && !sink.cancelled();
      });
    }
  }

  // Finds the anchored parts, and adds the offset at which each one's needle would start.
  void addAnchored(const Range& strip, CandidateSet& candidates, const Sink& sink) const {
    CandidateSet parts;
    Range reach = strip;
    reach.until = std::min(strip.end, strip.until + farthestAnchor_);
    anchorFilters_.addCandidates(reach, parts);
    size_t recentMismatch = kNotFound;
    parts.forEach<Direction::kForward>(reach.until - reach.from, [&](size_t i) {
      const size_t at = strip.from + i;
      anchorTree_.match(strip.data + at, strip.end - at, recentMismatch,
                        [&](const uint32_t* part, const uint32_t* end) {
                          for (; part != end; ++part) {
                            const size_t start = i - anchors_[*part];
                            if (start >= strip.until - strip.from) continue;
                            candidates.add(start / kBlock, uint64_t{1} << start % kBlock);
                          }
                          return NeedleTree::kEveryNeedle;
                        });
      return !sink.cancelled();
    });
  }

  MMAPKIT_INLINE void addEarliest(const Range& strip, size_t at, size_t& recentMismatch,
                                  Sink& sink) const {
    uint32_t earliest = UINT32_MAX;
    tree_.match(strip.data + at, strip.end - at, recentMismatch,
                [&](const uint32_t* begin, const uint32_t* /*end*/) { return earliest = *begin; });
    if (earliest != UINT32_MAX) sink.add(at, earliest, length(earliest));
  }

  MMAPKIT_INLINE void addAll(const Range& strip, size_t at, size_t& recentMismatch,
                             std::vector<uint32_t>& found, Sink& sink) const {
    tree_.match(strip.data + at, strip.end - at, recentMismatch,
                [&](const uint32_t* begin, const uint32_t* end) {
                  if (sink.onlyCounts()) {
                    sink.count += static_cast<uint64_t>(end - begin);
                  } else {
                    found.insert(found.end(), begin, end);
                  }
                  return NeedleTree::kEveryNeedle;
                });
    if (found.empty()) return;
    std::sort(found.begin(), found.end());
    for (const uint32_t pattern : found) sink.add(at, pattern, length(pattern));
    found.clear();
  }

  const std::vector<Pattern> patterns_;
  const NeedleTree tree_;
  const Filters filters_;
  const NeedleTree anchorTree_;
  const Filters anchorFilters_;
  const std::vector<size_t> anchors_;
  size_t longest_ = 0;
  size_t farthestAnchor_ = 0;
};

}  // namespace

std::shared_ptr<const Matcher> makeSetMatcher(std::vector<Pattern> patterns) {
  const AnchorPartition partition(patterns);
  return std::make_shared<SetMatcher>(std::move(patterns), partition);
}

}  // namespace mmapkit::search
