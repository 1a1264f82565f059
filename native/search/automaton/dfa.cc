#include "dfa.h"

#include <algorithm>
#include <utility>

#include "costs.h"

namespace mmapkit::search {
namespace {

// A full cache is emptied once it has lacked this many states for each that it has.
constexpr size_t kOverflowsPerState = 8;

}  // namespace

Dfa::Dfa(const Nfa& nfa, Mode mode, StepScratch& scratch)
    : nfa_(nfa),
      mode_(mode),
      graph_(mode == Mode::kBackward ? nfa.backward : nfa.forward),
      rowSize_(nfa.columns + kExtraCells),
      slots_(16),
      entries_(nfa.starts.size() * kSides, kUnknown),
      scratch_(scratch) {
  held.fill(kUnknown);
}

size_t Dfa::memory() const {
  // What the table and keys have reserved but never used takes no RAM.
  const size_t words = std::max(mostCells_, table_.size()) + std::max(mostKeyWords_, keys_.size());
  size_t bytes = words * sizeof(uint32_t) + memoryOf(slots_) + memoryOf(entries_);
  for (const Key& key : scratchKeys_) bytes += memoryOf(key);
  return bytes + memoryOf(next_);
}

Dfa::State Dfa::at(uint32_t node, Side side) {
  next_ = {kFirstNode + 1, static_cast<uint32_t>(side), 0, 0, 0, node};
  emptyIfStale();
  return intern(next_);
}

Dfa::State Dfa::workOutEntry(RuleChoice rules, Side side) {
  emptyIfStale();
  next_ = {kFirstNode, static_cast<uint32_t>(side), rules, 1, 0};
  // Backward, a single rule's `RuleChoice` is also the node at which its matches end.
  const State state = mode_ == Mode::kBackward ? at(rules, side) : intern(next_);
  if (!isScratch(state)) entries_[size_t{rules} * kSides + static_cast<size_t>(side)] = state;
  return state;
}

Dfa::State Dfa::workOutStopped(State state) {
  const uint32_t* key = keyOf(state);
  next_.assign(key, key + key[kSize]);
  next_[kStartsPaths] = next_[kPatternPlusOne] = 0;
  return link(state, nfa_.columns + kStoppedCell);
}

// Adds to `next_` the nodes that `symbol` leads to from `node`, the preferred first. False if a
// match has cut off all that would come after.
MMAPKIT_INLINE bool Dfa::follow(uint32_t node, const Symbol& symbol, uint32_t surroundings) {
  const Program& program = nfa_.program;
  const bool forward = mode_ != Mode::kBackward;
  const uint32_t visit = scratch_.visit;
  auto& pending = scratch_.pending;
  pending.clear();
  const OutEdge first = {node, Edge::Kind::kEmpty, surroundings};
  for (StepScratch::Pending rest = {&first, &first + 1};;) {
    if (rest.edge == rest.end) {
      if (pending.empty()) return true;
      rest = pending.back();
      pending.pop_back();
    }
    const OutEdge& edge = *rest.edge++;
    scratch_.cost += kEdgeCost;
    StepScratch::Visits& last = scratch_.visits[edge.to];
    if (edge.kind == Edge::Kind::kByte) {
      if (!program.sets[edge.operand][symbol.byte] || last.added == visit) continue;
      last.added = visit;
      next_.push_back(edge.to);
    } else if ((edge.operand & surroundings) != 0 && last.followed != visit) {
      last.followed = visit;
      if (forward && edge.to >= 1 && edge.to <= program.rules.size()) {
        next_[kPatternPlusOne] = edge.to;
        if (edge.kind == Edge::Kind::kFinal) next_.resize(kFirstNode);
        return false;
      }
      if (!forward && edge.to == 0) next_[kPatternPlusOne] = 1;
      if (rest.edge != rest.end) pending.push_back(rest);
      rest = {graph_.begin(edge.to), graph_.end(edge.to)};
    }
  }
}

Dfa::State Dfa::workOut(State state, const Symbol& symbol) {
  scratch_.beginVisit();
  const uint32_t* key = keyOf(state);
  const bool forward = mode_ != Mode::kBackward;
  const auto asNext = static_cast<uint32_t>(symbol.asNext);
  const auto asPrevious = static_cast<uint32_t>(symbol.asPrevious);
  const uint32_t surroundings =
      uint32_t{1} << (forward ? key[kSide] * kSides + asNext : asPrevious * kSides + key[kSide]);
  const uint32_t start = nfa_.starts[key[kRules]].node;

  next_ = {0, forward ? asPrevious : asNext, key[kRules], 0, 0};
  bool goesOn = true;
  for (uint32_t i = kFirstNode; i < key[kSize] && goesOn; ++i) {
    goesOn = follow(key[i], symbol, surroundings);
  }
  next_[kStartsPaths] = goesOn && key[kStartsPaths] && follow(start, symbol, surroundings);
  if (mode_ == Mode::kRestarting && next_.size() > kFirstNode) {
    next_[kPatternPlusOne] = 0;
  } else if (mode_ == Mode::kRestarting && !goesOn && !nfa_.program.matchesEmpty) {
    scratch_.beginVisit();
    next_[kStartsPaths] = follow(start, symbol, surroundings);
  }
  // Order means nothing backward, and a sorted key is found again more often.
  if (!forward) std::sort(next_.begin() + kFirstNode, next_.end());
  return link(state, symbol.column);
}

const uint32_t* Dfa::keyOf(State state) const {
  const uint32_t index = table_[state + nfa_.columns + kKeyCell];
  return isScratch(state) ? scratchKeys_[index].data() : keys_.data() + index;
}

// Makes `next_` a state, and the one that follows `from` in that column.
Dfa::State Dfa::link(State from, uint32_t column) {
  scratch_.cost += kMissCost;
  next_[kSize] = static_cast<uint32_t>(next_.size());
  const bool emptied = emptyIfStale();
  State state = intern(next_);
  const bool lasts = !emptied && !isScratch(from) && !isScratch(state);
  if (next_[kPatternPlusOne] != 0 && mode_ != Mode::kRestarting) state |= kMatched;
  if (next_.size() == kFirstNode && !next_[kStartsPaths]) state |= kDead;
  if (lasts) table_[from + column] = state;
  return state;
}

// Empties the cache if it has been full for long, and says whether it did.
bool Dfa::emptyIfStale() {
  if (overflows_ <= kOverflowsPerState * states_) return false;
  std::vector<Key> kept;
  for (const State state : held) {
    if (state != kUnknown) kept.emplace_back(keyOf(state), keyOf(state) + keyOf(state)[kSize]);
  }
  mostCells_ = std::max(mostCells_, table_.size());
  mostKeyWords_ = std::max(mostKeyWords_, keys_.size());
  table_.clear();
  keys_.clear();
  states_ = overflows_ = 0;
  firstScratch_ = kUnknown;
  std::fill(slots_.begin(), slots_.end(), Slot{});
  std::fill(entries_.begin(), entries_.end(), kUnknown);
  const auto before = held;
  held.fill(kUnknown);
  auto key = kept.begin();
  for (size_t index = 0; index < held.size(); ++index) {
    if (before[index] != kUnknown) held[index] = intern(*key++);
  }
  return true;
}

Dfa::State Dfa::intern(const Key& key) {
  uint64_t mixed = 0;
  for (const uint32_t word : key) mixed = (mixed ^ word) * 0x9E3779B97F4A7C15;
  const auto hash = static_cast<uint32_t>(mixed >> 32);
  Slot& slot = slots_[slotOf(key.data(), hash)];
  if (slot.state != kUnknown) return slot.state;
  const bool restarted = mode_ == Mode::kRestarting && key[kPatternPlusOne] != 0;
  const size_t words = table_.size() + keys_.size() + 8 * states_;
  if (words * sizeof(uint32_t) > nfa_.program.cacheSize) return inScratchRow(key, restarted);
  const State state = addRow(restarted);
  slot = {state, hash};
  table_[state + nfa_.columns + kPatternCell] = key[kPatternPlusOne] - 1;
  table_[state + nfa_.columns + kKeyCell] = static_cast<uint32_t>(keys_.size());
  keys_.insert(keys_.end(), key.begin(), key.end());
  if (++states_ * 2 > slots_.size()) {
    for (const Slot& each : std::exchange(slots_, std::vector<Slot>(2 * slots_.size()))) {
      if (each.state != kUnknown) slots_[slotOf(keyOf(each.state), each.hash)] = each;
    }
  }
  return state;
}

Dfa::State Dfa::addRow(bool restarted) {
  if (((table_.size() & kRestarted) != 0) != restarted) table_.push_back(kUnknown);
  const auto state = static_cast<State>(table_.size());
  table_.resize(table_.size() + rowSize_, kUnknown);
  return state;
}

// Scratch rows have an odd size, so that every other one has the `kRestarted` bit.
Dfa::State Dfa::inScratchRow(const Key& key, bool restarted) {
  const uint32_t size = rowSize_ | 1;
  if (firstScratch_ == kUnknown) {
    firstScratch_ = addRow(false);
    table_.resize(firstScratch_ + kScratchRows * size, kUnknown);
  }
  ++overflows_;
  uint32_t row = restarted ? 1 : 0;
  while (std::find(held.begin(), held.end(), firstScratch_ + row * size) != held.end()) row += 2;
  const State state = firstScratch_ + row * size;
  scratchKeys_[row] = key;
  table_[state + nfa_.columns + kPatternCell] = key[kPatternPlusOne] - 1;
  table_[state + nfa_.columns + kKeyCell] = row;
  return state;
}

// The slot that holds the state with this key, or else the empty one that would.
size_t Dfa::slotOf(const uint32_t* key, uint32_t hash) const {
  for (size_t index = hash;; ++index) {
    index &= slots_.size() - 1;
    const Slot& slot = slots_[index];
    if (slot.state == kUnknown) return index;
    if (slot.hash != hash) continue;
    const uint32_t* other = keyOf(slot.state);
    if (std::equal(key, key + key[kSize], other, other + other[kSize])) return index;
  }
}

}  // namespace mmapkit::search
