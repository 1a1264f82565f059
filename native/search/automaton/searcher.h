// Runs the DFAs over a text: forward to find where a match ends, and backward for where it starts.
//
// The forward DFA starts a path at every offset where a match may start, and then runs until its
// last path dies. Paths can outlive that range by far and still fail. So that the next
// range does not read all of that again, the range grows while they live. Finding one match
// therefore reads no byte more than a few times.
//
// One run of a DFA waits on its own table lookups. So where a byte occurs that no match holds, the
// text is cut after such bytes into lanes, which cannot affect each other and are run side by side.
#pragma once

#include <algorithm>

#include "absence_check.h"
#include "dfa.h"

namespace mmapkit::search {

/// What a thread keeps from one scan to the next.
struct DfaCaches {
  explicit DfaCaches(const Nfa& nfa)
      : scratch(nfa),
        forward(nfa, Dfa::Mode::kForward, scratch),
        backward(nfa, Dfa::Mode::kBackward, scratch),
        restarting(nfa, Dfa::Mode::kRestarting, scratch),
        absenceCheck(nfa) {}

  /// About how many bytes they take.
  size_t memory() const;

  StepScratch scratch;
  Dfa forward;
  Dfa backward;
  Dfa restarting;
  AbsenceCheck absenceCheck;
  std::array<std::vector<Match>, kLanes> laneMatches;
};

/// Adds the matches that some rules have in one range to a sink, from left to right.
class Searcher {
 public:
  Searcher(const Nfa& nfa, DfaCaches& caches, const Range& range, Sink& sink, RuleChoice rules);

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

  /// Takes note that no further match starts before `offset`.
  void skipTo(size_t offset) {
    sink_.nextAllowed = position_ = std::max({position_, sink_.nextAllowed, offset});
  }

  /// Takes note that no further match starts anywhere.
  void skipToEnd() { skipTo(range_.end + nfa_.program.matchesEmpty); }

  /// Ends the scan, since the next match depends on bytes past the horizon.
  void giveUp() { sink_.undecided = true; }

  /// Adds the matches that start before `until`, of which none starts before `from`.
  void search(size_t from, size_t until);

  /// Adds the match that starts at `start`, if there is one. None starts before it.
  void searchAt(size_t start);

  /// Appends each offset from which the NFA can be at `node` at `offset`, as far back as a match
  /// may still start. False if it gave up, because that is more than `reach` bytes.
  bool listStarts(uint32_t node, size_t offset, size_t reach, std::vector<size_t>& starts);

  /// Adds the matches that start before about `until`, in lanes if the text allows.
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

  struct Lane {
    // No match that is yet to be listed starts before `from`.
    size_t from;
    size_t at;
    size_t end;
    // The matches that it has found, which are listed too unless the sink only counts.
    uint64_t count;
  };
  using Lanes = std::array<Lane, kLanes>;

  Side sideBefore(size_t at) const;
  void record(Run& run, const Dfa& dfa, Dfa::State next);
  template <Direction kDirection>
  void advance(Run& run, size_t limit);
  template <Direction kDirection>
  void stepTo(Run& run, size_t limit);
  void runToHorizon(Run& run);
  Run findEnd(size_t from, size_t& until);
  size_t findStart(uint32_t pattern, size_t from, size_t end);
  Match matchOf(uint32_t pattern, size_t from, size_t end);
  bool cutIntoLanes(size_t until, Lanes& lanes) const;
  size_t startOfOpenMatch(const Lane& lane) const;
  void addInLane(Lane& lane, size_t index, uint32_t pattern, size_t end);
  void runLanes(Lanes& lanes, size_t rows);
  void stepLane(Lane& lane, size_t index);

  const Nfa& nfa_;
  DfaCaches& caches_;
  const Range& range_;
  Sink& sink_;
  const RuleChoice rules_;
  const ByteSet& delimiters_;
  size_t position_;
  // How far a run that found nothing has read.
  size_t failedAt_ = 0;
  size_t quietRuns_ = 0;
  uint64_t warmCost_ = 0;
  const uint64_t scratchCostBefore_;
};

}  // namespace mmapkit::search
