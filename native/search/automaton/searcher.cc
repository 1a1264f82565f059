#include "searcher.h"

#include <algorithm>

namespace mmapkit::search {
namespace {

using State = Dfa::State;

// Rough costs in cycles.
constexpr uint64_t kByteCost = 5;
constexpr uint64_t kLaneRowCost = 6;
constexpr uint64_t kLaneMatchCost = 15;
constexpr uint64_t kRunCost = 40;

// Each time that it has read this many bytes, a run looks for cancellation and for a state that
// repeats.
constexpr size_t kBytesPerCheck = 256;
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

template <Direction kDirection>
constexpr size_t moved(size_t at, size_t distance) {
  return kDirection == Direction::kForward ? at + distance : at - distance;
}

// The index of the byte that a run at `at` reads next.
template <Direction kDirection>
constexpr size_t nextByte(size_t at) {
  return kDirection == Direction::kForward ? at : at - 1;
}

}  // namespace

size_t DfaCaches::memory() const {
  size_t bytes = memoryOf(scratch.visits) + memoryOf(scratch.pending);
  for (const auto& matches : laneMatches) bytes += memoryOf(matches);
  return bytes + forward.memory() + backward.memory() + restarting.memory() + absenceCheck.memory();
}

Searcher::Searcher(const Nfa& nfa, DfaCaches& caches, const Range& range, Sink& sink,
                   RuleChoice rules)
    : nfa_(nfa),
      caches_(caches),
      range_(range),
      sink_(sink),
      rules_(rules),
      delimiters_(nfa.starts[rules].delimiters),
      position_(range.from),
      scratchCostBefore_(caches.scratch.cost) {}

MMAPKIT_INLINE Side Searcher::sideBefore(size_t at) const {
  return at == range_.start ? Side::kEdge : nfa_.symbolAt(range_, at - 1).asPrevious;
}

// Takes `next`, the outcome of a step at `run.at`.
MMAPKIT_INLINE void Searcher::record(Run& run, const Dfa& dfa, State next) {
  run.state = next & ~Dfa::kFlags;
  run.dead = (next & Dfa::kDead) != 0;
  if (next & Dfa::kMatched) {
    run.matchAt = run.at;
    run.pattern = dfa.patternOf(run.state);
  }
}

template <Direction kDirection>
MMAPKIT_INLINE void Searcher::stepTo(Run& run, size_t limit) {
  Dfa& dfa = kDirection == Direction::kForward ? caches_.forward : caches_.backward;
  const uint8_t* const data = range_.data;
  const uint8_t* const columnOf = nfa_.columnOf.data();
  const State* table = dfa.table();
  Run now = run;
  for (; now.at != limit && !now.dead; now.at = moved<kDirection>(now.at, 1)) {
    const size_t index = nextByte<kDirection>(now.at);
    State next = (table + columnOf[data[index]])[now.state];
    if ((next & Dfa::kFlags) == 0) {
      now.state = next;
      continue;
    }
    if (next == Dfa::kUnknown) {
      next = dfa.step(now.state, nfa_.symbolAt(range_, index));
      table = dfa.table();
    }
    record(now, dfa, next);
  }
  run = now;
}

// Runs until `limit` or death. A cancelled run dies.
template <Direction kDirection>
MMAPKIT_INLINE void Searcher::advance(Run& run, size_t limit) {
  const auto distanceTo = [&](size_t at) { return std::max(at, run.at) - std::min(at, run.at); };
  const size_t origin = run.at;
  for (;;) {
    const State before = run.state;
    stepTo<kDirection>(run, moved<kDirection>(run.at, std::min(distanceTo(limit), kBytesPerCheck)));
    if (run.dead || run.at == limit) break;
    run.dead = sink_.cancelled();
    if (run.state != before) continue;

    // In a long gap, such as that of `a[^]*b`, the state stays the same. Lookups that only confirm
    // that need not wait for each other. The last byte is left to be recorded in the usual way.
    const Dfa& dfa = kDirection == Direction::kForward ? caches_.forward : caches_.backward;
    const State* const row = dfa.table() + run.state;
    for (size_t words = std::min(distanceTo(limit) - 1, 256 * kBytesPerCheck) / kWord; words > 0;
         --words) {
      State changed = 0;
      for (size_t i = 0; i <= kWord; ++i) {
        const uint8_t byte = range_.data[nextByte<kDirection>(moved<kDirection>(run.at, i))];
        changed |= row[nfa_.columnOf[byte]] ^ run.state;
      }
      if (changed & ~Dfa::kMatched) break;
      run.at = moved<kDirection>(run.at, kWord);
    }
  }
  warmCost_ += kRunCost + kByteCost * distanceTo(origin);
}

// Afterwards the run is dead, unless the horizon came before the text's end.
void Searcher::runToHorizon(Run& run) {
  if (!run.dead) advance<Direction::kForward>(run, range_.horizon);
  if (run.dead || run.at != range_.end) return;
  record(run, caches_.forward, caches_.forward.stepToEdge(run.state));
  run.dead = true;
}

// Runs to the end of the first match that starts in [from, until). `until` may grow.
Searcher::Run Searcher::findEnd(size_t from, size_t& until) {
  Dfa& dfa = caches_.forward;
  const size_t maxOverrun = nfa_.program.chunkSize / 32;
  Run run{from, dfa.searching(rules_, sideBefore(from))};
  for (;; until += 16 * maxOverrun) {
    advance<Direction::kForward>(run, std::min(until, range_.horizon));
    if (run.dead) return run;
    if (run.matched() || run.at < until) break;

    dfa.held[0] = run.state;
    record(run, dfa, dfa.stopStartingPaths(run.state));
    if (!run.dead) advance<Direction::kForward>(run, std::min(until + maxOverrun, range_.horizon));
    const State stillSearching = dfa.held[0];
    dfa.held[0] = Dfa::kUnknown;
    if (run.dead) return run;
    if (run.matched() || run.at == range_.horizon) break;
    if (caches_.absenceCheck.rulesOut(rules_, range_, from, sink_)) {
      until = range_.end + 1;
      return {range_.end, stillSearching, true};
    }
    run = {until, stillSearching};
  }
  runToHorizon(run);
  return run;
}

// The lowest offset, down to `from`, at which a match of `pattern` up to `end` starts.
size_t Searcher::findStart(uint32_t pattern, size_t from, size_t end) {
  Dfa& dfa = caches_.backward;
  const Side after = end == range_.end ? Side::kEdge : nfa_.symbolAt(range_, end).asNext;
  Run run{end, dfa.endOf(pattern, after)};
  // A match shows one step late, so the run reads the byte before `from`.
  advance<Direction::kBackward>(run, from == range_.start ? from : from - 1);
  if (!run.dead && from == range_.start) record(run, dfa, dfa.stepToEdge(run.state));
  return run.matchAt;
}

bool Searcher::matchesExactly(uint32_t pattern, size_t from, size_t end) {
  return findStart(pattern, from, end) == from;
}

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

void Searcher::search(size_t from, size_t until) {
  skipTo(from);
  while (position_ < until && !done()) {
    size_t covered = std::min(std::max(until, failedAt_), range_.until);
    const bool oneStart = covered == position_ + 1;
    const Run run = findEnd(position_, covered);
    if (!run.dead) {
      sink_.undecided = true;
    } else if (!run.matched()) {
      failedAt_ = run.at;
      position_ = std::min(covered, range_.end + nfa_.program.matchesEmpty);
    } else {
      const Match match = oneStart && covered == position_ + 1
                              ? Match{position_, run.pattern, run.matchAt - position_}
                              : matchOf(run.pattern, position_, run.matchAt);
      // The range may have grown past the range, and the match then belongs to a later scan.
      if (match.offset < range_.until) sink_.add(match.offset, match.pattern, match.length);
      position_ = std::max(match.offset, sink_.nextAllowed);
    }
  }
  sink_.nextAllowed = position_;
}

void Searcher::searchAt(size_t start) {
  failedAt_ = 0;
  search(start, start + 1);
}

bool Searcher::listStarts(uint32_t node, size_t offset, size_t reach, std::vector<size_t>& starts) {
  Dfa& dfa = caches_.backward;
  State state = dfa.at(node, nfa_.symbolAt(range_, offset).asNext);
  warmCost_ += 2 * kRunCost;
  for (size_t at = offset; offset - at <= reach; --at) {
    state &= ~Dfa::kFlags;
    state =
        at == range_.start ? dfa.stepToEdge(state) : dfa.step(state, nfa_.symbolAt(range_, at - 1));
    warmCost_ += 2 * kByteCost;
    if (state & Dfa::kMatched) starts.push_back(at);
    if ((state & Dfa::kDead) || at == position_) return true;
  }
  return false;
}

// Each lane ends with a delimiter.
bool Searcher::cutIntoLanes(size_t until, Lanes& lanes) const {
  const size_t size = std::min((until - position_) / kLanes, kLargestLane);
  if (size < kSmallestLane || delimiters_.none()) return false;
  size_t from = position_;
  for (size_t index = 0; index < kLanes; ++index) {
    size_t end = position_ + (index + 1) * size;
    const size_t lowest = end - std::min(size - 1, kDelimiterReach);
    while (!delimiters_[range_.data[end - 1]]) {
      if (--end < lowest) return false;
    }
    lanes[index] = {from, from, end, 0};
    from = end;
  }
  return true;
}

// The lowest offset at which a match that the lane is inside of can have started.
size_t Searcher::startOfOpenMatch(const Lane& lane) const {
  size_t at = lane.at;
  while (at > lane.from && !delimiters_[range_.data[at - 1]]) --at;
  return at;
}

MMAPKIT_INLINE void Searcher::addInLane(Lane& lane, size_t index, uint32_t pattern, size_t end) {
  ++lane.count;
  warmCost_ += kLaneMatchCost;
  if (sink_.onlyCounts() && !nfa_.program.matchesEmpty) {
    lane.from = end;
    return;
  }
  const Match match = matchOf(pattern, lane.from, end);
  if (!sink_.onlyCounts()) caches_.laneMatches[index].push_back(match);
  lane.from = match.offset + std::max<size_t>(match.length, 1);
}

// Takes a step that the table could not.
void Searcher::stepLane(Lane& lane, size_t index) {
  Dfa& dfa = caches_.restarting;
  const State next = dfa.step(dfa.held[index], nfa_.symbolAt(range_, lane.at));
  warmCost_ += kRunCost;
  if ((next & Dfa::kDead) == 0) {
    dfa.held[index] = next;
    if (next & Dfa::kRestarted) addInLane(lane, index, dfa.patternOf(next), lane.at);
    ++lane.at;
    return;
  }
  // The forward DFA remembers where the match ended.
  lane.from = startOfOpenMatch(lane);
  Run run{lane.from, caches_.forward.searching(rules_, sideBefore(lane.from))};
  advance<Direction::kForward>(run, lane.end);
  if (run.matched()) {
    addInLane(lane, index, run.pattern, run.matchAt);
  } else {
    lane.from = lane.end;  // The bytes have changed, or the scan was cancelled.
  }
  lane.at = lane.from;
  const State restarted = dfa.searching(rules_, sideBefore(lane.at));
  dfa.held[index] = restarted;
}

// Runs the lanes side by side, for at most that many bytes of each.
void Searcher::runLanes(Lanes& lanes, size_t rows) {
  Dfa& dfa = caches_.restarting;
  std::array<const uint8_t*, kLanes> text;
  for (size_t index = 0; index < kLanes; ++index) text[index] = range_.data + lanes[index].at;
  if (quietRuns_ >= kQuietRuns &&
      passRows(dfa.table(), nfa_.columnOf.data(), text, rows, dfa.held)) {
    for (Lane& lane : lanes) lane.at += rows;
    warmCost_ += kLaneRowCost * rows;
    return;
  }
  Trace trace;
  trace.states[0] = dfa.held;
  const size_t done = traceRows(dfa.table(), nfa_.columnOf.data(), text, rows, trace);
  dfa.held = trace.states[done];
  warmCost_ += kLaneRowCost * done;
  quietRuns_ = done == rows && trace.restartCount == 0 ? quietRuns_ + 1 : 0;

  const auto lanesWith = [&](size_t row, State bits) {
    unsigned which = 0;
    for (size_t index = 0; index < kLanes; ++index) {
      which |= unsigned{(trace.states[row + 1][index] & bits) != 0} << index;
    }
    return which;
  };
  for (size_t i = 0; i < trace.restartCount; ++i) {
    const size_t row = trace.restarts[i];
    for (unsigned which = lanesWith(row, Dfa::kRestarted); which != 0; which &= which - 1) {
      const size_t index = lowestBit(which);
      const uint32_t pattern = dfa.patternOf(trace.states[row + 1][index]);
      addInLane(lanes[index], index, pattern, lanes[index].at + row);
    }
  }
  for (Lane& lane : lanes) lane.at += done;
  if (done == rows) return;
  for (unsigned which = lanesWith(done, Dfa::kFlags); which != 0; which &= which - 1) {
    stepLane(lanes[lowestBit(which)], lowestBit(which));
  }
}

void Searcher::searchInLanes(size_t until) {
  Lanes lanes;
  if (!cutIntoLanes(std::min(until, range_.end), lanes)) {
    return search(position_, std::min(until, position_ + kLanes * kLargestLane));
  }
  Dfa& dfa = caches_.restarting;
  for (size_t index = 0; index < kLanes; ++index) {
    caches_.laneMatches[index].clear();
    const State state = dfa.searching(rules_, sideBefore(lanes[index].from));
    dfa.held[index] = state;
  }
  while (!sink_.cancelled()) {
    size_t rows = Trace::kRows;
    for (const Lane& lane : lanes) rows = std::min(rows, lane.end - lane.at);
    if (rows == 0) break;
    runLanes(lanes, rows);
  }
  dfa.held.fill(Dfa::kUnknown);

  // When one lane has ended, the others have little left.
  for (size_t index = 0; index < kLanes && !done(); ++index) {
    const Lane& lane = lanes[index];
    if (sink_.onlyCounts() && lane.count > 0) {
      sink_.count += lane.count;
      sink_.first = std::min(sink_.first, position_);
    }
    for (const Match& match : caches_.laneMatches[index]) {
      if (match.offset < position_) continue;  // The delimiter before the lane has changed.
      sink_.add(match.offset, match.pattern, match.length);
      if (sink_.full()) return;
    }
    // A failed run of some other range must not make this one grow into the next lane.
    failedAt_ = 0;
    search(startOfOpenMatch(lane), lane.end);
  }
}

}  // namespace mmapkit::search
