// A DFA that is built from the NFA as the text asks for it, in a cache of bounded size.
//
// A state stands for the NFA's live paths in order of preference, before their empty edges are
// followed. Those are followed when the next symbol is known, so assertions see both sides, and a
// match shows one step late. Going forward, a match drops every less preferred path, which gives
// the match that a backtracking engine would find. Going backward, all paths live on.
//
// A cached step is one lookup. Any other takes time linear in the NFA. A full cache takes no more
// states: those that it lacks pass through a few scratch rows, which is a plain run of the NFA, and
// those that it has stay fast. It is emptied only after several times as many misses as it has
// states, in case the text has changed. So no text can make it grow, or keep refilling it.
#pragma once

#include "nfa.h"

namespace mmapkit::search {

/// How many lanes a DFA reads side by side. More would not fit in the registers of x64.
inline constexpr size_t kLanes = 4;

/// What a thread's DFAs need while they work out a step.
struct StepScratch {
  explicit StepScratch(const Nfa& nfa) : visits(nfa.program.nodes) {}

  /// The last visits that reached a node.
  struct Visits {
    uint32_t followed = 0;
    uint32_t added = 0;
  };
  struct Pending {
    const OutEdge* edge;
    const OutEdge* end;
  };

  /// Begins a visit, which has reached no node yet.
  void beginVisit() {
    if (++visit != 0) return;
    visits.assign(visits.size(), {});
    visit = 1;
  }

  std::vector<Visits> visits;
  std::vector<Pending> pending;
  uint32_t visit = 0;
  /// A rough count of the processor cycles that working out steps has taken.
  uint64_t cost = 0;
};

/// One of a thread's DFAs.
class Dfa {
 public:
  enum class Mode : uint8_t {
    kForward,
    kBackward,
    /// Forward, from match to match. The step that shows a match to be complete also begins the
    /// next search, and leads to a state with the `kRestarted` bit. No step is flagged `kMatched`.
    /// If a match turns out to have ended earlier, or may be empty, the step is `kDead` instead.
    kRestarting,
  };

  /// The index of a row in the table. What a step returns may also have the flags below.
  using State = uint32_t;

  /// A match ended just before the symbol that was read.
  static constexpr State kMatched = State{1} << 31;
  /// No path is left.
  static constexpr State kDead = State{1} << 30;
  /// Only in the table: this step has not been worked out.
  static constexpr State kUnknown = State{1} << 29;
  static constexpr State kFlags = kMatched | kDead | kUnknown;

  /// Not a flag but part of the index, since such rows start at odd cells. So it needs no masking.
  static constexpr State kRestarted = 1;

  Dfa(const Nfa& nfa, Mode mode, StepScratch& scratch);

  /// `table()[state + column]` is the next state. Any call that is not const may move the table.
  const State* table() const { return table_.data(); }

  /// The pattern that matched on the way into `state`.
  uint32_t patternOf(State state) const { return table_[state + nfa_.columns + kPatternCell]; }

  /// Forward, the state that starts a path at every offset. `side` is what lies before.
  State searching(RuleChoice rules, Side side) { return entry(rules, side); }

  /// Backward, the state at the end of a match of `pattern`. `side` is what lies after.
  State endOf(uint32_t pattern, Side side) { return entry(pattern + 1, side); }

  /// Backward, the state with one path at `node`. `side` is what lies after.
  State at(uint32_t node, Side side);

  /// Reads a symbol.
  MMAPKIT_INLINE State step(State state, const Symbol& symbol) {
    const State next = table_[state + symbol.column];
    return next != kUnknown ? next : workOut(state, symbol);
  }

  /// Takes the last step, at either edge of the text.
  State stepToEdge(State state) {
    return step(state, {0, Side::kEdge, Side::kEdge, nfa_.columns + kEdgeCell});
  }

  /// The same paths, but no new ones from here on.
  MMAPKIT_INLINE State stopStartingPaths(State state) {
    const State next = table_[state + nfa_.columns + kStoppedCell];
    return next != kUnknown ? next : workOutStopped(state);
  }

  /// About how many bytes it takes.
  size_t memory() const;

  /// A call that is not const may empty the cache. Only the state that it returns is then valid,
  /// and those held here, which it renumbers. An unused element must be `kUnknown`.
  std::array<State, kLanes> held;

 private:
  // A row's cells after those of the symbols.
  enum Cell : uint8_t { kEdgeCell, kStoppedCell, kPatternCell, kKeyCell, kExtraCells };

  // Enough for the held states and a new one, with and without the `kRestarted` bit.
  static constexpr size_t kScratchRows = 2 * (kLanes + 1);

  // What a state stands for: these words, and then its nodes.
  enum KeyWord : uint8_t { kSize, kSide, kRules, kStartsPaths, kPatternPlusOne, kFirstNode };
  using Key = std::vector<uint32_t>;

  MMAPKIT_INLINE State entry(RuleChoice rules, Side side) {
    const State state = entries_[size_t{rules} * kSides + static_cast<size_t>(side)];
    return state != kUnknown ? state : workOutEntry(rules, side);
  }

  State workOutEntry(RuleChoice rules, Side side);
  State workOutStopped(State state);
  State workOut(State state, const Symbol& symbol);
  bool follow(uint32_t node, const Symbol& symbol, uint32_t surroundings);
  const uint32_t* keyOf(State state) const;
  State link(State from, uint32_t column);
  bool isScratch(State state) const { return state >= firstScratch_; }
  bool emptyIfStale();
  State intern(const Key& key);
  State addRow(bool restarted);
  State inScratchRow(const Key& key, bool restarted);
  size_t slotOf(const uint32_t* key, uint32_t hash) const;

  const Nfa& nfa_;
  const Mode mode_;
  const Graph& graph_;
  const uint32_t rowSize_;
  std::vector<State> table_;
  std::vector<uint32_t> keys_;
  // A hash table of the states, with open addressing. The hash saves fetching most keys.
  struct Slot {
    State state = kUnknown;
    uint32_t hash = 0;
  };
  std::vector<Slot> slots_;
  size_t states_ = 0;
  // The largest that the table and the keys were before they were emptied.
  size_t mostCells_ = 0;
  size_t mostKeyWords_ = 0;
  std::vector<State> entries_;
  // Once the cache is full: where its scratch rows start, their keys, and how often they were used.
  State firstScratch_ = kUnknown;
  std::array<Key, kScratchRows> scratchKeys_;
  size_t overflows_ = 0;

  StepScratch& scratch_;
  Key next_;
};

}  // namespace mmapkit::search
