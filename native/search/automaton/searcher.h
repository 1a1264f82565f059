// Runs the DFAs over a text: forward to find where a match ends, and backward for where it starts.
//
// The forward DFA starts a path at every offset where a match may start, and then runs until its
// last path dies. Paths can outlive those offsets by far and still fail. So that the next search
// does not read all of that again, more offsets are taken in while they live. Finding one match
// therefore reads no byte more than a few times. A searcher allocates nothing outside its caches.
#pragma once

#include <algorithm>

#include "absence_check.h"
#include "dfa.h"

namespace mmapkit::search {

/// What a thread keeps for an automaton from one scan to the next. Each DFA has a cache of its own.
struct ThreadCaches {
  explicit ThreadCaches(const Nfa& nfa)
      : scratch(nfa),
        forward(nfa, Dfa::Mode::kForward, scratch),
        backward(nfa, Dfa::Mode::kBackward, scratch),
        restarting(nfa, Dfa::Mode::kRestarting, scratch),
        filters(nfa),
        absenceCheck(nfa, filters) {}

  /// About how many bytes they take.
  size_t memory() const;

  StepScratch scratch;
  /// Finds where a match ends.
  Dfa forward;
  /// Finds where a match starts.
  Dfa backward;
  /// Reads lanes.
  Dfa restarting;
  FilterCache filters;
  AbsenceCheck absenceCheck;
  std::array<std::vector<Match>, kLanes> laneMatches;
};

/// Adds the matches that some rules have in one range to a sink, from left to right.
class Searcher {
 public:
  Searcher(const Nfa& nfa, ThreadCaches& caches, const Range& range, Sink& sink, RuleChoice rules);

  const Range& range() const { return range_; }
  const Sink& sink() const { return sink_; }

  /// Every match that starts before this has been added.
  size_t position() const { return position_; }

  /// Whether the scan is over.
  bool done() const {
    return position_ >= range_.until || sink_.full() || sink_.undecided || sink_.cancelled();
  }

  /// A rough count of the processor cycles spent so far.
  uint64_t cost() const { return warmCost_ + caches_.scratch.cost - scratchCostBefore_; }

  /// The same, had the DFAs known every step.
  uint64_t warmCost() const { return warmCost_; }

  /// Notes that no further match starts before `offset`.
  void skipTo(size_t offset) {
    sink_.nextAllowed = position_ = std::max({position_, sink_.nextAllowed, offset});
  }

  /// Notes that no further match starts anywhere.
  void skipToEnd() { skipTo(range_.end + nfa_.program.matchesEmpty); }

  /// Ends the scan, since the next match depends on bytes past the horizon.
  void giveUp() { sink_.undecided = true; }

  /// Adds the matches that start before `until`, of which none starts before `from`.
  void search(size_t from, size_t until);

  /// Adds the match that starts at `start`, if there is one. None starts before it.
  void searchAt(size_t start);

  /// Finishes the scan, for rules that can match only where the text starts.
  void searchAnchored();

  /// Appends each offset from which the NFA can be at `node` at `offset`, as far back as a match
  /// may still start. False if it gave up, because that is more than `reach` bytes.
  bool listStarts(uint32_t node, size_t offset, size_t reach, std::vector<size_t>& starts);

  /// Adds the matches that start before about `until`, in lanes if the text allows. See lanes.cc.
  void searchInLanes(size_t until);

  /// Whether `pattern` matches exactly data[from, end).
  bool matchesExactly(uint32_t pattern, size_t from, size_t end);

 private:
  // A DFA's progress through the text.
  struct Run {
    size_t at;
    Dfa::State state;
    bool dead = false;
    // Where the latest match was seen, and its pattern.
    size_t matchAt = kNotFound;
    uint32_t pattern = 0;

    bool matched() const { return matchAt != kNotFound; }
  };

  class Lanes;

  void record(Run& run, const Dfa& dfa, Dfa::State next);
  template <Direction kDirection>
  void advance(Run& run, size_t limit);
  template <Direction kDirection>
  void stepTo(Run& run, size_t limit);
  void runToHorizon(Run& run);
  Run findEndBefore(size_t from, size_t limit);
  Run findEnd(size_t from, size_t& until);
  size_t findStart(uint32_t pattern, size_t from, size_t end);
  Match matchOf(uint32_t pattern, size_t from, size_t end);

  const Nfa& nfa_;
  ThreadCaches& caches_;
  const Range& range_;
  Sink& sink_;
  const RuleChoice rules_;
  size_t position_;
  // How far a run that found nothing has read.
  size_t failedAt_ = 0;
  // How many times in a row the lanes have run without a match.
  size_t quietRuns_ = 0;
  uint64_t warmCost_ = 0;
  const uint64_t scratchCostBefore_;
};

// The match that a run from `from` found. Where the sink needs no exact start, it may get `from`
// or the match's last byte.
MMAPKIT_INLINE Match Searcher::matchOf(uint32_t pattern, size_t from, size_t end) {
  const uint32_t length = nfa_.program.rules[pattern].length;
  size_t start = from;
  if (length != Rule::kVariable) {
    start = end - std::min<size_t>(length, end - from);
  } else if (sink_.takesLastBytes && from < end && end <= range_.until) {
    start = end - 1;
  } else if (!sink_.onlyCounts() || nfa_.program.matchesEmpty || end > range_.until) {
    start = findStart(pattern, from, end);
    if (start == kNotFound) start = from;  // The bytes have changed.
  }
  return {start, pattern, end - start};
}

}  // namespace mmapkit::search
