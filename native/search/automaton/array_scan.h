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
#include "shared_filter.h"

namespace mmapkit::search {

/// What one thread has built and learned for several rules.
class ArrayScan {
 public:
  /// `complete` leaves out only the rules that it must, and outlives the scan.
  ArrayScan(const Nfa& nfa, ThreadCaches& caches, const SharedFilter& complete);

  /// Finishes the scan of `whole`, which is for all rules and fills `sink`.
  void run(Searcher& whole, Sink& sink);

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
  };

  const SharedFilter& shared() const { return filter_.current(); }
  void searchByRule(Strip& strip, Searcher& whole, Sink& sink);
  void findCandidates(Strip& strip);
  void searchRule(Strip& strip, uint32_t rule);
  bool searchCandidates(Strip& strip, uint32_t rule, Searcher& searcher);
  void searchAlone(Strip& strip, uint32_t rule, Searcher& searcher);
  Sink sinkFor(const Strip& strip, uint64_t limit);
  void merge(Strip& strip, Searcher& whole, Sink& sink);

  const Nfa& nfa_;
  ThreadCaches& caches_;
  AdaptiveFilter filter_;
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
