#include "searcher.h"

#include <algorithm>

namespace mmapkit::search {
namespace {

using State = Dfa::State;

// A run checks this often for cancellation, and for a state that repeats.
constexpr size_t kBytesPerCheck = 256;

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

size_t ThreadCaches::memory() const {
  size_t bytes = memoryOf(scratch.visits) + memoryOf(scratch.pending);
  for (const auto& matches : laneMatches) bytes += memoryOf(matches);
  return bytes + forward.memory() + backward.memory() + restarting.memory() + filters.memory() +
         absenceCheck.memory();
}

Searcher::Searcher(const Nfa& nfa, ThreadCaches& caches, const Range& range, Sink& sink,
                   RuleChoice rules)
    : nfa_(nfa),
      caches_(caches),
      range_(range),
      sink_(sink),
      rules_(rules),
      position_(range.from),
      scratchCostBefore_(caches.scratch.cost) {}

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

// Runs until `limit`, or until no path is left. A cancelled run is left dead.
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

// Runs from `from` to the end of the first match, but not past `limit`.
Searcher::Run Searcher::findEndBefore(size_t from, size_t limit) {
  Run run{from, caches_.forward.searching(rules_, nfa_.sideBefore(range_, from))};
  advance<Direction::kForward>(run, limit);
  return run;
}

// Runs to the end of the first match that starts in [from, until). If paths that began there live
// for `maxOverrun` bytes past `until` without an outcome, `until` grows.
Searcher::Run Searcher::findEnd(size_t from, size_t& until) {
  Dfa& dfa = caches_.forward;
  const size_t maxOverrun = nfa_.program.chunkSize / 32;
  Run run{from, dfa.searching(rules_, nfa_.sideBefore(range_, from))};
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
      // `covered` may have grown past the range, and the match then belongs to a later scan.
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

void Searcher::searchAnchored() {
  if (position_ == range_.start) search(position_, position_ + 1);
  // One offset decides the whole text, so later scans are told that nothing is left.
  if (!sink_.undecided) skipToEnd();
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

}  // namespace mmapkit::search
