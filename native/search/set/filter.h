// Filters that rule out most offsets for a set of needles, by looking at how each one begins.
#pragma once

#include "../kernels/kernel.h"
#include "../matcher.h"
#include "../needle.h"

namespace mmapkit::search {

/// A filter looks no further into a needle than this.
inline constexpr size_t kFilterReach = 16;

/// A needle with fewer bytes than this before its first wildcard is hard to filter.
inline constexpr size_t kMinLiteralPrefix = 4;

/// Passes every offset at which one of its needles matches, and few others.
class SetFilter {
 public:
  virtual ~SetFilter() = default;

  /// Adds to `candidates` the offsets that pass, in the first `blocks` blocks of `text`. May read
  /// kFilterReach bytes past them.
  virtual void addCandidates(const uint8_t* text, size_t blocks,
                             CandidateSet& candidates) const = 0;

  /// About how many bytes it takes.
  virtual size_t memory() const = 0;
};

/// A vector filter for a few needles, which `suitsTeddy`. Neighbours share a bucket.
std::unique_ptr<SetFilter> makeTeddyFilter(const std::vector<Needle>& needles);

/// A hashed filter for any number of needles. Neighbours share a bucket.
std::unique_ptr<SetFilter> makeGramFilter(const std::vector<Needle>& needles);

/// How many bytes at the start of a needle come before its first wildcard, up to kFilterReach. A
/// letter in either case is not a wildcard.
inline size_t literalPrefixLength(const Needle& needle) {
  size_t length = 0;
  while (length < needle.length && length < kFilterReach && needle.mask[length] >= kFoldMask) {
    ++length;
  }
  return length;
}

/// Filters deal needles into this many buckets, and never confuse those of different buckets.
inline constexpr size_t kBuckets = 8;

/// The bucket of the needle at `index`, among `count`.
inline size_t bucketOf(size_t index, size_t count) { return index * kBuckets / count; }

/// Has `filterBlocks(text, blocks)` filter as much of `strip` as it can, if it reads `reach` bytes
/// past its blocks. The last offsets, for which that would pass the end, all become candidates.
template <class FilterBlocks>
MMAPKIT_INLINE void filterStrip(const Range& strip, size_t reach, CandidateSet& candidates,
                                FilterBlocks filterBlocks) {
  const size_t blocks = (strip.until - strip.from + kBlock - 1) / kBlock;
  const size_t readable = strip.end - strip.from;
  const size_t whole = std::min(blocks, (readable - std::min(readable, reach)) / kBlock);
  if (whole > 0) filterBlocks(strip.data + strip.from, whole);
  for (size_t block = whole; block < blocks; ++block) candidates.add(block, ~uint64_t{0});
}

/// Whether so many needles are filtered by Teddy, rather than by grams.
bool suitsTeddy(size_t needles);

/// The filters that between them cover some needles.
class Filters {
 public:
  explicit Filters(const std::vector<Needle>& needles);

  /// Adds the offsets that pass, counted from the strip's start, and perhaps some past its end.
  void addCandidates(const Range& strip, CandidateSet& candidates) const;

  /// About how many bytes they take.
  size_t memory() const;

 private:
  void addFilter(std::vector<Needle> needles);

  std::vector<std::unique_ptr<SetFilter>> filters_;
};

}  // namespace mmapkit::search
