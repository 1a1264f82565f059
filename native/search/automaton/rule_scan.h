// The search for one rule, with one of its prefilters or with the DFA on every byte.
//
// A prefilter finds a fragment that every match holds. From there the scan steps back over the
// bytes that could lead up to it, which bounds where a match can start, and runs the DFA forward
// from that bound. So a prefilter never decides which match is found, and the DFA reads nothing
// until a candidate follows, however long the lead. At the end of its range the scan looks on for a
// candidate, for as far as a lead can reach.
//
// Where a pattern has a wide gap, as `a.{100}b` has, a DFA that starts a path at every offset has
// too many states to keep. So a prefilter has a second method, exact starts. It runs the lead
// backward from each candidate to learn exactly where matches may start, and tries those offsets
// one at a time. That can read bytes many times, so past a budget it falls back on the first
// method.
#pragma once

#include "fragment_filter.h"
#include "searcher.h"
#include "strategy.h"

namespace mmapkit::search {

/// What one thread has built and learned for one rule.
class RuleScan {
 public:
  /// Unless it learns that no match starts for `leastSkip` bytes past its range, a scan does not
  /// say so.
  RuleScan(const Nfa& nfa, FilterCache& filters, uint32_t rule, size_t leastSkip);

  /// Finishes the scan of `searcher`, which is for this rule alone. `candidates` is room to work
  /// in. Returns a rough count of the cycles spent outside the searcher.
  uint64_t run(Searcher& searcher, std::vector<Match>& candidates);

  /// About how many bytes it takes.
  size_t memory() const;

 private:
  // The state of a method that uses a prefilter.
  struct Prefiltered {
    const Prefilter* prefilter = nullptr;
    // Null until its first turn.
    const FragmentFilter* filter = nullptr;
    bool triesStarts = false;
    // In this run: the offset up to which it has found candidates, and the starts yet to be tried.
    size_t filteredTo = 0;
    std::vector<size_t> starts{};
  };

  void takeCandidate(Prefiltered& method, size_t offset, Lead& lead, Searcher& searcher) const;
  void tryStarts(Prefiltered& method, size_t until, Searcher& searcher) const;
  uint64_t searchStrip(Prefiltered& method, Range& strip, Searcher& searcher,
                       std::vector<Match>& candidates);
  void skip(Searcher& searcher, size_t offset) const;

  const Nfa& nfa_;
  FilterCache& filters_;
  const size_t leastSkip_;
  MethodChoice choice_;
  // Indexed as the choice's methods are.
  std::vector<Prefiltered> prefiltered_;
};

}  // namespace mmapkit::search
