// Ranking the positions that a Teddy loop could test.
#pragma once

#include <array>

#include "filter.h"

namespace mmapkit::search {

/// For each bucket, the share of offsets that it is expected to accept.
using BucketRates = std::array<double, kBuckets>;

/// A position, and what is expected to pass both it and those that are ranked before it.
struct RankedPosition {
  size_t offset;
  BucketRates passing;
  /// The sum of `passing`.
  double total;
};

/// Up to kMaxProbes positions, of which each rejects the most of what the earlier ones pass.
/// `accepted` has an element for each position, and at most kFilterReach.
std::vector<RankedPosition> rankPositions(const std::vector<BucketRates>& accepted);

}  // namespace mmapkit::search
