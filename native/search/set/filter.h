// Filters that rule out most offsets for a set of needles, by looking at how each one begins.
#pragma once

#include "../kernels/kernel.h"
#include "../needle.h"

namespace mmapkit::search {

/// A filter looks no further into a needle than this.
inline constexpr size_t kFilterReach = 16;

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

/// A vector filter for a few needles. The kernel must have Teddy loops.
std::unique_ptr<SetFilter> makeTeddyFilter(const Kernel& kernel, std::vector<Needle> needles);

/// A hashed filter for any number of needles.
std::unique_ptr<SetFilter> makeGramFilter(const Kernel& kernel, std::vector<Needle> needles);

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

/// Puts needles of like length and like bytes next to one another, so that they share a bucket.
void sortForBuckets(std::vector<Needle>& needles);

}  // namespace mmapkit::search
