// A program's graph, indexed for walking either way, and the symbols that its DFAs read.
//
// Bytes that nothing in the program tells apart are one symbol, which keeps a DFA's rows short.
// Building takes time and memory linear in the program.
#pragma once

#include <utility>

#include "../matcher.h"
#include "program.h"

namespace mmapkit::search {

/// An `Edge`, as the node that it leaves holds it.
struct OutEdge {
  uint32_t to;
  Edge::Kind kind;
  uint32_t operand;
};

/// Each node's edges, in order of preference.
class Graph {
 public:
  /// A backward graph has every edge turned round.
  Graph(const Program& program, Direction direction);

  const OutEdge* begin(uint32_t node) const { return edges_.data() + firstEdge_[node]; }
  const OutEdge* end(uint32_t node) const { return begin(node + 1); }

  /// About how many bytes it takes.
  size_t memory() const { return memoryOf(firstEdge_) + memoryOf(edges_); }

 private:
  std::vector<uint32_t> firstEdge_;
  std::vector<OutEdge> edges_;
};

/// A byte in its place in the text.
struct Symbol {
  uint8_t byte;
  /// The side that it counts as for the offset before it, and for the offset after it.
  Side asNext;
  Side asPrevious;
  /// Its column in a DFA's table.
  uint32_t column;
};

/// The rules that a search is for: `kAllRules`, or one more than the index of a single one.
using RuleChoice = uint32_t;
inline constexpr RuleChoice kAllRules = 0;

/// What is known of the matches of some rules.
struct Start {
  /// Where its paths begin.
  uint32_t node = 0;
  /// Whether a match can start only where the text does.
  bool isAnchored = true;
  /// The bytes that no match holds, after which a text can be cut.
  ByteSet delimiters = ByteSet().set();
};

/// What all threads share of an automaton.
struct Nfa {
  explicit Nfa(Program source);

  /// About how many bytes it takes.
  size_t memory() const;

  /// The symbol at `text.data[at]`.
  MMAPKIT_INLINE Symbol symbolAt(const Range& text, size_t at) const {
    const uint8_t byte = text.data[at];
    if (program.ambiguous[byte]) return resolve(text, at, byte);
    return {byte, program.sides[byte], program.sides[byte], columnOf[byte]};
  }

  /// What lies before offset `at`.
  MMAPKIT_INLINE Side sideBefore(const Range& text, size_t at) const {
    return at == text.start ? Side::kEdge : symbolAt(text, at - 1).asPrevious;
  }

  const Graph forward;
  const Graph backward;
  /// Without its edges, which the graphs have.
  const Program program;
  /// Indexed by `RuleChoice`.
  const std::vector<Start> starts;
  /// For each of the program's sets, a value and a mask as in `Pattern` that accept all its bytes.
  std::vector<std::pair<uint8_t, uint8_t>> maskedSets;
  /// Each byte's column. That of an ambiguous byte stays empty, so that `symbolAt` is asked.
  std::array<uint8_t, 256> columnOf{};
  /// How many columns symbols have.
  uint32_t columns = 0;

 private:
  Symbol resolve(const Range& text, size_t at, uint8_t byte) const;

  // For the column of ambiguous bytes, the first of those that they resolve to.
  std::array<uint32_t, 256> firstVariant_{};
};

}  // namespace mmapkit::search
