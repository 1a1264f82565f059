// A program's graph, indexed for walking either way, and the symbols that its DFAs read.
//
// Bytes that nothing in the program tells apart are one symbol, which keeps a DFA's rows short.
// Building takes time and memory linear in the program.
#pragma once

#include <utility>

#include "../matcher.h"
#include "program.h"

namespace mmapkit::search {

/// An `Edge`, as its first node holds it.
struct Step {
  uint32_t to;
  Edge::Kind kind;
  uint32_t operand;
};

/// Each node's edges, in order of preference.
class Graph {
 public:
  /// A backward graph has every edge turned round.
  Graph(const Program& program, Direction direction);

  const Step* begin(uint32_t node) const { return edges_.data() + firstEdge_[node]; }
  const Step* end(uint32_t node) const { return begin(node + 1); }

  /// About how many bytes it takes.
  size_t memory() const { return memoryOf(firstEdge_) + memoryOf(edges_); }

 private:
  std::vector<uint32_t> firstEdge_;
  std::vector<Step> edges_;
};

/// A byte in its place in the text.
struct Symbol {
  uint8_t byte;
  /// The side that it makes for the offset before it, and for the offset after it.
  Side asNext;
  Side asPrevious;
  /// Its column in a DFA's table.
  uint32_t column;
};

/// The rules that a search is for: `kAllRules`, or one more than the index of a single one.
using Seed = uint32_t;
inline constexpr Seed kAllRules = 0;

/// What is known of a seed's matches.
struct Start {
  /// Where its threads begin.
  uint32_t node = 0;
  /// Whether a match can start only where the text does.
  bool isAnchored = true;
  /// The bytes that no match holds.
  ByteSet separators = ByteSet().set();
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

  const Graph forward;
  const Graph backward;
  /// Without its edges, which the graphs have.
  const Program program;
  /// Indexed by seed.
  const std::vector<Start> starts;
  /// For each of the program's sets, a byte and a mask as in `Pattern` that take in all of it.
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
