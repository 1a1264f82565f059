// The search for several rules at once.
//
// One DFA for all of them is fastest where they are few and match often. With many, its states
// multiply. So the other method finds each rule's matches in a strip by themselves, and merges
// them. One pass of a shared filter finds the candidates of all rules. A rule that has no fragment
// there, or too many false candidates, is scanned for alone, as if it were the only one. That
// bounds the cost by that of scanning for each rule in turn.
//
// A rule's own matches do not overlap, so its list lacks those that start inside them. If another
// rule's match rules out one of the list and ends inside it, the rest of it is searched again.
#pragma once

#include "rule_scan.h"

namespace mmapkit::search {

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

/// What one thread has built and learned for several rules.
class ArrayScan {
 public:
  /// `complete` leaves out only the rules that it must, and outlives the scan.
  ArrayScan(const Nfa& nfa, DfaCaches& caches, const SharedFilter& complete);

  /// Adds the matches in `range` to `sink`.
  void run(const Range& range, Sink& sink);

  /// About how many bytes it takes.
  size_t memory() const;

 private:
  static constexpr uint32_t kNone = UINT32_MAX;

  struct RuleState {
    // Built when the rule is first scanned for alone.
    std::unique_ptr<RuleScan> scan;
    // In the scan of that number, no match starts in [clearFrom, clearUntil).
    uint64_t clearIn = 0;
    size_t clearFrom = 0;
    size_t clearUntil = 0;
    // What its false candidates and its misses have cost since the filter was last complete.
    uint64_t waste = 0;
    uint64_t missCost = 0;
    uint32_t firstCandidate = kNone;
    bool isActive = false;
  };

  // A match of one rule. Those of the rule that start between it and `hidesUntil` are not listed.
  struct Found {
    Match match;
    size_t hidesUntil;
  };

  // The part of the range that is being searched rule by rule.
  struct Strip {
    Range range;
    const Sink& result;
    // The shared filter has looked up to here.
    size_t filteredTo = 0;
    uint64_t cost = 0;
    bool isUndecided = false;
    bool wasCutShort = false;
  };

  const SharedFilter& shared() const { return reduced_ ? *reduced_ : complete_; }
  void searchByRule(Strip& strip, Searcher& whole, Sink& sink);
  void findCandidates(Strip& strip);
  void searchRule(Strip& strip, uint32_t rule);
  bool searchCandidates(Strip& strip, uint32_t rule, Searcher& searcher);
  void searchAlone(Strip& strip, uint32_t rule, Searcher& searcher);
  Sink sinkFor(const Strip& strip, uint64_t limit);
  void merge(Strip& strip, Searcher& whole, Sink& sink);
  void noteCostly(uint32_t rule);
  void reviseFilter(size_t bytes);

  const Nfa& nfa_;
  DfaCaches& caches_;
  const SharedFilter& complete_;
  // Null, or the filter without the rules that have been costly.
  std::unique_ptr<SharedFilter> reduced_;
  std::vector<uint32_t> costly_;
  // What those that it still has have cost since, and the bytes since it was complete.
  uint64_t avoidableCost_ = 0;
  uint64_t bytes_ = 0;
  uint64_t costOfClasses_ = 0;
  std::vector<RuleState> rules_;
  size_t memoryOfScans_ = 0;
  MethodChoice choice_;

  std::vector<Match> candidates_;
  // For each candidate, the next of the same rule.
  std::vector<uint32_t> nextCandidate_;
  std::vector<uint32_t> active_;
  std::vector<Match> ownCandidates_;
  std::vector<Match> matches_;
  std::vector<Found> found_;
  std::vector<Found> foundAgain_;
};

}  // namespace mmapkit::search
