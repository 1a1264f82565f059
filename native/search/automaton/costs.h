// Rough costs in processor cycles. A scan adds them up instead of reading a clock, and they steer
// only its choice of methods, never a result.
#pragma once

#include <cstdint>

namespace mmapkit::search {

/// A DFA: starting a run, and each byte of it.
inline constexpr uint64_t kRunCost = 40;
inline constexpr uint64_t kByteCost = 5;
/// A step that a DFA's cache lacks, and each edge of the NFA that it looks at.
inline constexpr uint64_t kMissCost = 150;
inline constexpr uint64_t kEdgeCost = 6;
/// Lanes: one byte of all four, and each match.
inline constexpr uint64_t kLaneRowCost = 6;
inline constexpr uint64_t kLaneMatchCost = 15;

/// A filter: each byte in a pass for one literal, for several, and for classes.
inline constexpr double kLiteralCost = 0.1;
inline constexpr double kSetCost = 0.2;
inline constexpr double kClassCost = 0.25;
/// A filter: testing one offset alone, and listing a candidate.
inline constexpr uint64_t kTestCost = 30;
inline constexpr uint64_t kCandidateCost = 15;
/// Building a filter, and each of its fragments.
inline constexpr uint64_t kFilterCost = 200000;
inline constexpr uint64_t kFragmentCost = 2000;

/// An array: searching a strip for one rule, finding a match, and merging it.
inline constexpr uint64_t kRuleCost = 60;
inline constexpr uint64_t kMatchCost = 200;
inline constexpr uint64_t kMergeCost = 30;

}  // namespace mmapkit::search
