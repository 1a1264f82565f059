// The search for several patterns at once.
//
// The text is taken in strips of up to 28 KiB. A filter finds the offsets of a strip at which some
// pattern may start, and a decision tree then says which patterns match at each. filter.cc chooses
// the filters.
//
// Some needles are filtered at an anchor further in, as anchors.h explains. A second filter and
// tree find these parts, and the offsets at which their needles would start become candidates.
//
// Filtering is linear in the text. At worst every offset passes, and a scan takes the length of the
// text times the total length of the patterns. A scan's own memory is two bitmaps of 4 KiB and a
// list of the patterns that match at one offset.
#include <algorithm>
#include <utility>

#include "../matcher.h"
#include "anchors.h"
#include "filter.h"
#include "needle_tree.h"

namespace mmapkit::search {
namespace {

// Strips start small, so that a nearby match returns at once.
constexpr size_t kFirstStrip = 4 * kBlock;
constexpr size_t kLargestStrip = CandidateSet::kCapacity - kMaxAnchor;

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
