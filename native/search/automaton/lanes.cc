// Runs a DFA over four lanes of a strip side by side.
//
// One run of a DFA waits on its own table lookups, and four that do not depend on each other fill
// that time. So a strip is cut after delimiters, which no match holds. The lanes are read by the
// restarting DFA, which goes from match to match without stopping. A step that its table cannot
// take is taken for that lane alone, and the searcher finishes what is left when one lane ends.
//
// Time is linear in the strip for as long as the DFA's cache has its states. The lanes cover at
// most 64 KiB at a time, which bounds the matches that wait to be added.
#include <algorithm>

#include "searcher.h"

namespace mmapkit::search {
namespace {

using State = Dfa::State;

// How far to look for a delimiter, and the least that a lane must hold to pay for itself.
constexpr size_t kDelimiterReach = 1024;
constexpr size_t kSmallestLane = 8;
// Lanes list their matches before the sink takes them, so this bounds that memory.
constexpr size_t kLargestLane = 16 << 10;

// After this many runs of the lanes with nothing to report, the next is expected to have nothing.
constexpr size_t kQuietRuns = 2;

// What the lanes did in a number of rows. A row is one byte of each.
struct Trace {
  static constexpr size_t kRows = 256;

  // The states before each row, and after the last.
  std::array<State, kLanes> states[kRows + 1];
  // The rows in which some lane restarted, and room for one more that is written and not kept.
  uint16_t restarts[kRows + 1];
  size_t restartCount;
};

// Whether the lanes pass that many rows without a match or a flag. If so, `states` moves on. This
// takes a third less time than `traceRows`, since it stores nothing on the way.
MMAPKIT_NOINLINE bool passRows(const State* table, const uint8_t* columnOf,
                               const std::array<const uint8_t*, kLanes>& text, size_t rows,
                               std::array<State, kLanes>& states) {
  size_t now[kLanes];
  std::copy(states.begin(), states.end(), now);
  for (size_t row = 0; row < rows; ++row) {
    size_t any = 0;
    MMAPKIT_UNROLL
    for (size_t lane = 0; lane < kLanes; ++lane) {
      any |= now[lane] = table[now[lane] + columnOf[text[lane][row]]];
    }
    if (any & (Dfa::kFlags | Dfa::kRestarted)) return false;
  }
  for (size_t lane = 0; lane < kLanes; ++lane) states[lane] = static_cast<State>(now[lane]);
  return true;
}

// Runs the lanes from `trace.states[0]` for `rows` rows, or up to one with a flag, and returns how
// many. It does not branch on matches, which the processor could not predict. It is a function of
// its own so that all it needs stays in registers.
MMAPKIT_NOINLINE size_t traceRows(const State* table, const uint8_t* columnOf,
                                  const std::array<const uint8_t*, kLanes>& text, size_t rows,
                                  Trace& trace) {
  size_t states[kLanes];
  std::copy(trace.states[0].begin(), trace.states[0].end(), states);
  size_t row = 0;
  size_t restarts = 0;
  for (; row < rows; ++row) {
    size_t any = 0;
    MMAPKIT_UNROLL
    for (size_t lane = 0; lane < kLanes; ++lane) {
      any |= states[lane] = table[states[lane] + columnOf[text[lane][row]]];
      trace.states[row + 1][lane] = static_cast<State>(states[lane]);
    }
    if (any & Dfa::kFlags) break;
    trace.restarts[restarts] = static_cast<uint16_t>(row);
    restarts += any & Dfa::kRestarted;
  }
  trace.restartCount = restarts;
  return row;
}

}  // namespace

// The lanes of one strip. Lane `i` is in the state `dfa_.held[i]`.
class Searcher::Lanes {
 public:
  explicit Lanes(Searcher& searcher)
      : searcher_(searcher),
        nfa_(searcher.nfa_),
        range_(searcher.range_),
        sink_(searcher.sink_),
        dfa_(searcher.caches_.restarting),
        matches_(searcher.caches_.laneMatches),
        delimiters_(nfa_.starts[searcher.rules_].delimiters) {}

  // Cuts about [from, until) into lanes that each end with a delimiter. False if it cannot.
  bool cut(size_t from, size_t until) {
    const size_t size = std::min((until - from) / kLanes, kLargestLane);
    if (size < kSmallestLane || delimiters_.none()) return false;
    for (size_t index = 0, start = from; index < kLanes; ++index) {
      size_t end = from + (index + 1) * size;
      const size_t lowest = end - std::min(size - 1, kDelimiterReach);
      while (!delimiters_[range_.data[end - 1]]) {
        if (--end < lowest) return false;
      }
      lanes_[index] = {start, start, end, 0};
      start = end;
    }
    return true;
  }

  // Runs the lanes until one of them ends.
  void run() {
    for (size_t index = 0; index < kLanes; ++index) {
      matches_[index].clear();
      restart(index);
    }
    while (!sink_.cancelled()) {
      size_t rows = Trace::kRows;
      for (const Lane& lane : lanes_) rows = std::min(rows, lane.end - lane.at);
      if (rows == 0) break;
      runRows(rows);
    }
    dfa_.held.fill(Dfa::kUnknown);
  }

  // Gives the sink each lane's matches, and searches the little that is left of it.
  void finish() {
    for (size_t index = 0; index < kLanes && !searcher_.done(); ++index) {
      const Lane& lane = lanes_[index];
      if (sink_.onlyCounts() && lane.count > 0) {
        sink_.count += lane.count;
        sink_.first = std::min(sink_.first, searcher_.position());
      }
      for (const Match& match : matches_[index]) {
        // Only if the delimiter before the lane has changed.
        if (match.offset < searcher_.position()) continue;
        sink_.add(match.offset, match.pattern, match.length);
        if (sink_.full()) return;
      }
      // An earlier run that failed must not make this search grow into the next lane.
      searcher_.failedAt_ = 0;
      searcher_.search(startOfOpenMatch(lane), lane.end);
    }
  }

 private:
  struct Lane {
    // No match that is yet to be listed starts before `from`.
    size_t from;
    size_t at;
    size_t end;
    // The matches that it has found, which are listed too unless the sink only counts.
    uint64_t count;
  };

  void restart(size_t index) {
    Lane& lane = lanes_[index];
    lane.at = lane.from;
    const State state = dfa_.searching(searcher_.rules_, nfa_.sideBefore(range_, lane.at));
    dfa_.held[index] = state;
  }

  // The lowest offset at which a match that the lane is inside of can have started.
  size_t startOfOpenMatch(const Lane& lane) const {
    size_t at = lane.at;
    while (at > lane.from && !delimiters_[range_.data[at - 1]]) --at;
    return at;
  }

  MMAPKIT_INLINE void add(size_t index, uint32_t pattern, size_t end) {
    Lane& lane = lanes_[index];
    ++lane.count;
    searcher_.warmCost_ += kLaneMatchCost;
    if (sink_.onlyCounts() && !nfa_.program.matchesEmpty) {
      lane.from = end;
      return;
    }
    const Match match = searcher_.matchOf(pattern, lane.from, end);
    if (!sink_.onlyCounts()) matches_[index].push_back(match);
    lane.from = match.offset + std::max<size_t>(match.length, 1);
  }

  // Takes a step that the table could not.
  void step(size_t index) {
    Lane& lane = lanes_[index];
    const State next = dfa_.step(dfa_.held[index], nfa_.symbolAt(range_, lane.at));
    searcher_.warmCost_ += kRunCost;
    if ((next & Dfa::kDead) == 0) {
      dfa_.held[index] = next;
      if (next & Dfa::kRestarted) add(index, dfa_.patternOf(next), lane.at);
      ++lane.at;
      return;
    }
    // The forward DFA remembers where the match ended.
    lane.from = startOfOpenMatch(lane);
    const Run run = searcher_.findEndBefore(lane.from, lane.end);
    if (run.matched()) {
      add(index, run.pattern, run.matchAt);
    } else {
      lane.from = lane.end;  // The bytes have changed, or the scan was cancelled.
    }
    restart(index);
  }

  // Runs the lanes side by side, for at most that many bytes of each.
  void runRows(size_t rows) {
    size_t& quietRuns = searcher_.quietRuns_;
    std::array<const uint8_t*, kLanes> text;
    for (size_t index = 0; index < kLanes; ++index) text[index] = range_.data + lanes_[index].at;
    if (quietRuns >= kQuietRuns &&
        passRows(dfa_.table(), nfa_.columnOf.data(), text, rows, dfa_.held)) {
      for (Lane& lane : lanes_) lane.at += rows;
      searcher_.warmCost_ += kLaneRowCost * rows;
      return;
    }
    Trace trace;
    trace.states[0] = dfa_.held;
    const size_t done = traceRows(dfa_.table(), nfa_.columnOf.data(), text, rows, trace);
    dfa_.held = trace.states[done];
    searcher_.warmCost_ += kLaneRowCost * done;
    quietRuns = done == rows && trace.restartCount == 0 ? quietRuns + 1 : 0;

    const auto lanesWith = [&states = trace.states](size_t row, State bits) {
      unsigned which = 0;
      for (size_t index = 0; index < kLanes; ++index) {
        which |= unsigned{(states[row + 1][index] & bits) != 0} << index;
      }
      return which;
    };
    for (size_t i = 0; i < trace.restartCount; ++i) {
      const size_t row = trace.restarts[i];
      for (unsigned which = lanesWith(row, Dfa::kRestarted); which != 0; which &= which - 1) {
        const size_t index = lowestBit(which);
        add(index, dfa_.patternOf(trace.states[row + 1][index]), lanes_[index].at + row);
      }
    }
    for (Lane& lane : lanes_) lane.at += done;
    if (done == rows) return;
    for (unsigned which = lanesWith(done, Dfa::kFlags); which != 0; which &= which - 1) {
      step(lowestBit(which));
    }
  }

  Searcher& searcher_;
  const Nfa& nfa_;
  const Range& range_;
  Sink& sink_;
  Dfa& dfa_;
  std::array<std::vector<Match>, kLanes>& matches_;
  const ByteSet& delimiters_;
  std::array<Lane, kLanes> lanes_{};
};

void Searcher::searchInLanes(size_t until) {
  Lanes lanes(*this);
  if (!lanes.cut(position_, std::min(until, range_.end))) {
    return search(position_, std::min(until, position_ + kLanes * kLargestLane));
  }
  lanes.run();
  lanes.finish();
}

}  // namespace mmapkit::search
