// The filter that finds the candidates of many rules in one pass, and which rules it covers.
//
// It starts with every rule that it can take. A rule is left out once its false candidates have
// cost more than a pass of its own would, and is then scanned for alone. A new filter is built only
// when the cost that it would have avoided exceeds that of building it, so building never
// dominates.
#pragma once

#include "fragment_filter.h"

namespace mmapkit::search {

/// The most bytes in the lead of a rule's first prefilter, which it must have.
size_t leadOf(const Program& program, uint32_t rule);

/// The shared filter and its rules. Immutable, so threads may share one.
struct SharedFilter {
  /// `isAlone` has an element for each rule, and is true for those to leave out.
  SharedFilter(const Nfa& nfa, std::vector<bool> isAlone);

  /// About how many bytes it takes.
  size_t memory() const;

  std::vector<bool> isAlone;
  std::vector<uint32_t> alone;
  /// The other rules that have a lead, the longest first.
  std::vector<uint32_t> byLead;
  /// The other rules that have fragments which are not literals.
  std::vector<uint32_t> withClasses;
  std::unique_ptr<FragmentFilter> filter;
};

/// One thread's shared filter, and the evidence for leaving rules out of it.
class AdaptiveFilter {
 public:
  /// `complete` leaves out only the rules that it must, and outlives this.
  AdaptiveFilter(const Nfa& nfa, const SharedFilter& complete)
      : nfa_(nfa), complete_(complete), costs_(nfa.program.rules.size()) {}

  /// The filter to use. It holds until `revise` is called.
  const SharedFilter& current() const { return reduced_ ? *reduced_ : complete_; }

  /// Notes the cycles spent on offsets that looked like fragments which are not literals.
  void recordClasses(uint64_t cost);

  /// Notes the cycles that a rule spent on false candidates, and on steps that its DFA lacked.
  void recordRule(uint32_t rule, uint64_t waste, uint64_t missCost);

  /// Notes that so many more bytes were scanned, and changes the filter if that is due.
  void revise(size_t bytes);

  /// About how many bytes it takes.
  size_t memory() const { return memoryOf(costs_) + (reduced_ ? reduced_->memory() : 0); }

 private:
  struct RuleCosts {
    uint64_t waste = 0;
    uint64_t missCost = 0;
  };

  void noteCostly(uint32_t rule);

  const Nfa& nfa_;
  const SharedFilter& complete_;
  // Null, or the filter without the rules that have been costly.
  std::unique_ptr<SharedFilter> reduced_;
  // The costly rules that it still has, and what they have cost since they became so.
  std::vector<uint32_t> costly_;
  uint64_t avoidableCost_ = 0;
  // Since the filter was last complete.
  uint64_t bytes_ = 0;
  uint64_t costOfClasses_ = 0;
  std::vector<RuleCosts> costs_;
};

}  // namespace mmapkit::search
