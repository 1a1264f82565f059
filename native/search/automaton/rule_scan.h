// The search for one rule, with one of its prefilters or with the DFA on every byte.
//
// A prefilter finds a fragment that every match holds. From there the scan steps back over the
// bytes that could lead up to it, which bounds where a match can start, and runs the DFA forward
// from that bound. So a prefilter never decides which match is found, and the DFA reads nothing
// until a candidate follows, however long the lead. At the end of its range the scan looks on for a
// candidate, for as far as a lead can reach.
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

  /// Finishes the scan of `searcher`, whose seed has only this rule. `candidates` is room to work
  /// in. Returns a rough count of the cycles spent outside the searcher.
  uint64_t run(Searcher& searcher, std::vector<Match>& candidates);

  /// About how many bytes it takes.
  size_t memory() const { return memory_; }

 private:
  struct Method {
    const Prefilter* prefilter;
    // Built at its first turn.
    std::unique_ptr<FragmentFilter> filter;
  };

  const FragmentFilter& filterOf(Method& method);
  uint64_t searchStrip(Method& method, Range& strip, Searcher& searcher,
                       std::vector<Match>& candidates);
  void skip(Searcher& searcher, size_t offset) const;

  const Nfa& nfa_;
  const bool isAnchored_;
  const size_t leastSkip_;
  std::vector<Method> filtered_;
  MethodChoice choice_;
  bool leavesLines_ = false;
  size_t memory_ = 512;
};

}  // namespace mmapkit::search
