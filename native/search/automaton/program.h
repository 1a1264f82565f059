// An automaton, as lib/search/regex/program.ts builds it.
#pragma once

#include <array>
#include <bitset>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace mmapkit::search {

class Matcher;

/// Which bytes may stand at one position.
using ByteSet = std::bitset<256>;

/// What lies on one side of an offset, as far as assertions care.
enum class Side : uint8_t {
  kEdge,
  kLineEnd,
  kWord,
  /// U+017F or U+212A, which are word characters under Unicode case folding.
  kFoldedWord,
  kOther,
  /// The rest of a character that began earlier. Only ever after the offset.
  kInside,
};

/// How many sides there are.
inline constexpr uint32_t kSides = 6;

/// A step from one node of the NFA to another. A node's earlier edges are preferred.
struct Edge {
  enum class Kind : uint32_t {
    /// Reads a byte of the set with index `operand`.
    kByte,
    /// Reads nothing, and is open if `operand` has bit `before * kSides + after`.
    kEmpty,
    /// As `kEmpty`, to the end of a match that does not wait for more preferred paths. Which of
    /// two overlapping matches is found then depends on how the text was split.
    kFinal,
    /// As `kEmpty`, for runs in one direction. Either way the paths must spell the same matches.
    kForwardOnly,
    kBackwardOnly,
  };

  uint32_t from;
  uint32_t to;
  Kind kind;
  uint32_t operand;
};

/// The most positions in a fragment, and the most prefilters of one rule.
inline constexpr size_t kMaxFragmentLength = 16;
inline constexpr size_t kMaxPrefilters = 4;

/// A short string of byte sets that some matches of a rule hold.
struct Fragment {
  /// The indices of its sets.
  std::vector<uint32_t> sets;
  /// Whether to look for it as a literal, which may let more bytes through than its sets do.
  bool isLiteral = false;
  uint32_t rule = 0;
};

/// Up to `length` bytes from the set with that index.
struct LeadPart {
  size_t length = 0;
  uint32_t set = 0;
};

/// Every match holds one of these fragments. Its lead is what comes before that. Only the end of
/// the text may cut a fragment short, and only if it is not a literal.
struct Prefilter {
  std::vector<Fragment> fragments;
  std::vector<LeadPart> lead;
  /// A node that every match is at when its fragment begins, or 0 if none is known.
  uint32_t node = 0;
};

/// One of a program's patterns.
struct Rule {
  /// The `length` of a rule whose matches differ in length.
  static constexpr uint32_t kVariable = UINT32_MAX;

  uint32_t length = kVariable;
  /// Alternatives, the most promising first.
  std::vector<Prefilter> prefilters;
};

/// Matches are the paths from node 0 to node `1 + rule`. Node 0 has one empty edge for each rule,
/// no two rules share another node, and no cycle is made of empty edges.
struct Program {
  uint32_t nodes = 0;
  std::vector<Edge> edges;
  std::vector<ByteSet> sets;
  std::vector<Rule> rules;
  bool matchesEmpty = false;
  /// The side that each byte counts as.
  std::array<Side, 256> sides{};
  /// The bytes whose side depends on the rest of their UTF-8 character.
  ByteSet ambiguous;
  /// For several rules: what one pass looks for in place of each rule's first prefilter.
  std::vector<Fragment> sharedFragments;
  /// Null, or each rule's outline: a literal of its length that matches wherever the rule does.
  std::shared_ptr<const Matcher> outlines;

  /// The size of a thread's chunk, from 64 bytes up. Other distances are fractions of it.
  size_t chunkSize = 0;
  /// About the most memory that one DFA of one thread takes.
  size_t cacheSize = 0;
};

/// Whether every index in `program` is in range, so that running it is safe.
bool wellFormed(const Program& program);

}  // namespace mmapkit::search
