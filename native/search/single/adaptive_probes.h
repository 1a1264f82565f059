// Adds probes during a scan, when those chosen in advance let too many candidates through.
//
// The rate of candidates is watched with a token bucket that is measured in bytes. Every offset
// probed adds one to the budget, and every comparison that another probe could have avoided takes
// kBytesPerCandidate from it. When the budget is overdrawn, a position that would have rejected the
// latest false candidate becomes a probe.
//
// Each step takes constant time and allocates nothing. What is learned lasts for one scan on one
// thread, so a compiled pattern stays immutable.
#pragma once

#include <algorithm>

#include "probe_choice.h"

namespace mmapkit::search {

/// One scan's probes, and the evidence for changing them.
class AdaptiveProbes {
 public:
  /// Starts from the probes that were chosen for `needle` in advance.
  AdaptiveProbes(const Needle& needle, const Probes& initial) : needle_(needle), probes_(initial) {}

  /// The probes for the kernel to test.
  const Probes& current() const { return probes_; }

  /// Whether every position is probed, so that each candidate is a match.
  bool coverNeedle() const { return probes_.count == needle_.length; }

  /// Whether candidates have come so fast that `adapt` is due.
  bool overBudget() const { return budget_ < 0; }

  /// Whether the probes have changed so often that no choice of them is likely to suit the data.
  bool failedToConverge() const { return adaptations_ > kMaxUsefulAdaptations; }

  /// Notes that the kernel tests this many more offsets.
  void recordProbed(size_t offsets) {
    budget_ = std::min(budget_, kFullBudget) + static_cast<int64_t>(offsets);
  }

  /// Notes that the candidate at offset `at` differs from the needle at position `mismatch`.
  MMAPKIT_INLINE void recordMiss(size_t at, size_t mismatch) {
    budget_ -= kBytesPerCandidate;
    missedAt_ = at;
    missedPosition_ = mismatch;
  }

  /// Notes that a candidate matched. More probes would have saved the comparison only if the needle
  /// is short enough for them to cover it.
  MMAPKIT_INLINE void recordMatch() {
    if (needle_.length <= kMaxProbes && !coverNeedle()) budget_ -= kBytesPerCandidate;
  }

  /// Adds a probe against the latest miss in `data`, and refills the budget. If matches alone spent
  /// the budget, it probes every position.
  void adapt(const uint8_t* data) {
    if (missedAt_ != kNotFound) {
      addRejectingProbe(probes_, needle_, data + missedAt_, missedPosition_);
    } else {
      probeEveryPosition(probes_, needle_);
    }
    ++adaptations_;
    budget_ = kFullBudget;
    missedAt_ = kNotFound;
  }

 private:
  // Comparing a candidate costs about what one more probe costs over this many bytes.
  static constexpr int64_t kBytesPerCandidate = 1024;
  // A burst of up to eight candidates above that rate adds no probe.
  static constexpr int64_t kFullBudget = 8 * kBytesPerCandidate;
  // This many are enough to fill every probe and to replace a few.
  static constexpr size_t kMaxUsefulAdaptations = kMaxProbes + 2;

  const Needle needle_;
  Probes probes_;
  int64_t budget_ = kFullBudget;
  size_t adaptations_ = 0;
  size_t missedAt_ = kNotFound;
  size_t missedPosition_ = 0;
};

}  // namespace mmapkit::search
