// The search for one rule, with one of its prefilters or with the DFA on every byte.
//
// A prefilter finds a fragment that every match holds. From there the scan steps back over the
// bytes that could lead up to it, which bounds where a match can start, and runs the DFA forward
// from that bound. So a prefilter never decides which match is found, and the DFA reads nothing
// until a candidate follows, however long the lead. At the end of its range the scan looks on for a
// candidate, for as far as a lead can reach.
//
// Where a pattern has a wide gap, as `a.{100}b` has, a DFA that starts a path at every offset has
// too many states to keep. So a prefilter has a second method. It runs the lead backward from each
// candidate to learn exactly where matches may start, and tries those offsets one at a time. That
// can read bytes many times, so past a budget it falls back on the first method.
#pragma once

#include "fragment_filter.h"
#include "method_choice.h"
#include "searcher.h"

namespace mmapkit::search {

/// What one thread has built and learned for one rule.
class RuleScan {
 public:
  /// Unless it learns that no match starts for `leastSkip` bytes past its range, a scan does not
  /// say so.
  RuleScan(const Nfa& nfa, uint32_t rule, size_t leastSkip);

  /// Finishes the scan of `searcher`, which is for this rule alone. `candidates` is room to work
  /// in. Returns a rough count of the cycles spent outside the searcher.
  uint64_t run(Searcher& searcher, std::vector<Match>& candidates);

  /// About how many bytes it takes.
  size_t memory() const;

 private:
  struct Method {
    // The index of its prefilter.
    size_t index;
    bool triesStarts;
    // In this run: the offset up to which it has found candidates, and the starts yet to be tried.
    size_t filteredTo = 0;
    std::vector<size_t> starts{};
  };

  const FragmentFilter& filterOf(const Method& method);
  void takeCandidate(Method& method, size_t offset, Lead& lead, Searcher& searcher) const;
  void tryStarts(Method& method, size_t until, Searcher& searcher) const;
  uint64_t searchStrip(Method& method, Range& strip, Searcher& searcher,
                       std::vector<Match>& candidates);
  void skip(Searcher& searcher, size_t offset) const;

  const Nfa& nfa_;
  const std::vector<Prefilter>& prefilters_;
  // Each is built at its first turn.
  std::vector<std::unique_ptr<FragmentFilter>> filters_;
  const bool isAnchored_;
  const size_t leastSkip_;
  std::vector<Method> filtered_;
  MethodChoice choice_;
  bool leavesLines_ = false;
  size_t memoryOfFilters_ = 0;
};

}  // namespace mmapkit::search
