#include "nfa.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "../utf8.h"

namespace mmapkit::search {
namespace {

// The columns that an ambiguous byte resolves to.
enum Variant : uint8_t { kPlain, kInsideCharacter, kOfLineEnd, kOfFoldedWord, kVariants };

// How many bytes a decoder takes at `at`: a character, or as much as could have begun one.
size_t decodedLength(const Range& text, size_t at) {
  const uint8_t lead = text.data[at];
  if (lead < 0xC2 || lead > 0xF4) return 1;
  const size_t most = std::min<size_t>(lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4, text.end - at);
  if (most == 1) return 1;
  const uint8_t second = text.data[at + 1];
  if (second < (lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0x80)) return 1;
  if (second > (lead == 0xED ? 0x9F : lead == 0xF4 ? 0x8F : 0xBF)) return 1;
  size_t length = 2;
  while (length < most && isContinuation(text.data[at + length])) ++length;
  return length;
}

Side sideOfCharacter(const uint8_t* bytes, size_t length) {
  uint32_t packed = 0;
  for (size_t i = 0; i < length; ++i) packed = packed << 8 | bytes[i];
  if (packed == 0xE280A8 || packed == 0xE280A9) return Side::kLineEnd;
  return packed == 0xC5BF || packed == 0xE284AA ? Side::kFoldedWord : Side::kOther;
}

// Splits the classes of bytes, which are numbered in `classOf`, by `key(byte)`, a number below 16.
template <class Key>
uint32_t refine(std::array<uint8_t, 256>& classOf, Key key) {
  std::array<uint16_t, size_t{256} * 16> renumbered{};
  uint16_t classes = 0;
  for (size_t byte = 0; byte < classOf.size(); ++byte) {
    uint16_t& number = renumbered[classOf[byte] * size_t{16} + key(byte)];
    if (number == 0) number = ++classes;
    classOf[byte] = static_cast<uint8_t>(number - 1);
  }
  return classes;
}

// Calls `follows(edge)` for each edge that is reached from `node`, and goes on where that is true.
template <class Follows>
void walk(const Graph& graph, uint32_t node, std::vector<bool>& seen, Follows follows) {
  for (std::vector<uint32_t> pending = {node}; !pending.empty();) {
    node = pending.back();
    pending.pop_back();
    for (const OutEdge* edge = graph.begin(node); edge != graph.end(node); ++edge) {
      if (!follows(*edge) || seen[edge->to]) continue;
      seen[edge->to] = true;
      pending.push_back(edge->to);
    }
  }
}

std::vector<Start> startsOf(const Program& program, const Graph& graph) {
  std::vector<Start> starts(1 + program.rules.size());
  std::vector<bool> seen(program.nodes);
  std::vector<bool> seenAwayFromEdge(program.nodes);
  for (size_t rule = 0; rule < program.rules.size(); ++rule) {
    Start& start = starts[1 + rule];
    start.node = graph.begin(0)[rule].to;
    walk(graph, start.node, seen, [&](const OutEdge& edge) {
      if (edge.kind == Edge::Kind::kByte) start.delimiters &= ~program.sets[edge.operand];
      return true;
    });
    walk(graph, start.node, seenAwayFromEdge, [&](const OutEdge& edge) {
      // The lowest bits are those with `Side::kEdge` before.
      if (edge.kind != Edge::Kind::kByte && edge.operand >> kSides == 0) return false;
      start.isAnchored &= edge.kind != Edge::Kind::kByte && edge.to != 1 + rule;
      return start.isAnchored;
    });
    starts[kAllRules].isAnchored &= start.isAnchored;
    starts[kAllRules].delimiters &= start.delimiters;
  }
  return starts;
}

Program withoutEdges(Program program) {
  program.edges = std::vector<Edge>();
  return program;
}

std::pair<uint8_t, uint8_t> maskedSetOf(const ByteSet& set) {
  uint8_t inAll = 0xFF;
  uint8_t inAny = 0;
  for (size_t byte = 0; byte < set.size(); ++byte) {
    if (!set[byte]) continue;
    inAll &= static_cast<uint8_t>(byte);
    inAny |= static_cast<uint8_t>(byte);
  }
  const bool isLetter = inAll >= 'A' && inAll <= 'Z';
  for (const uint8_t mask : {0xFF, isLetter ? 0xDF : 0xFF, 0xF0, 0x0F}) {
    if ((inAny & ~inAll & mask) == 0) return {inAny & mask, mask};
  }
  return {0, 0};
}

}  // namespace

bool wellFormed(const Program& program) {
  const auto all = [](const auto& items, auto test) {
    return std::all_of(items.begin(), items.end(), test);
  };
  const auto isSet = [&](uint32_t index) { return index < program.sets.size(); };
  const auto isEdge = [&](const Edge& edge) {
    return edge.from < program.nodes && edge.to < program.nodes &&
           (edge.kind == Edge::Kind::kByte ? isSet(edge.operand)
                                           : edge.kind <= Edge::Kind::kBackwardOnly);
  };
  const auto isFragment = [&](const Fragment& fragment) {
    return !fragment.sets.empty() && fragment.sets.size() <= kMaxFragmentLength &&
           all(fragment.sets, isSet) && fragment.rule < program.rules.size();
  };
  const auto isPrefilter = [&](const Prefilter& filter) {
    return all(filter.lead, [&](const LeadPart& part) { return isSet(part.set); }) &&
           all(filter.fragments, isFragment) && filter.node < program.nodes;
  };
  const auto isRule = [&](const Rule& rule) {
    return rule.prefilters.size() <= kMaxPrefilters && all(rule.prefilters, isPrefilter);
  };
  const auto isShared = [&](const Fragment& fragment) {
    return isFragment(fragment) && !program.rules[fragment.rule].prefilters.empty();
  };
  const auto entries = std::count_if(
      program.edges.begin(), program.edges.end(),
      [](const Edge& edge) { return edge.from == 0 && edge.kind == Edge::Kind::kEmpty; });
  return !program.rules.empty() && program.rules.size() < program.nodes &&
         static_cast<size_t>(entries) == program.rules.size() && program.chunkSize >= 64 &&
         program.cacheSize <= size_t{1} << 28 && all(program.edges, isEdge) &&
         all(program.rules, isRule) && all(program.sharedFragments, isShared) &&
         all(program.sides, [](Side side) { return side < Side::kInside; }) &&
         (!program.outlines || !program.outlines->isAutomaton());
}

Graph::Graph(const Program& program, Direction direction) : firstEdge_(program.nodes + size_t{2}) {
  // A counting sort, which keeps the order of each node's edges.
  const bool turned = direction == Direction::kBackward;
  const Edge::Kind leftOut = turned ? Edge::Kind::kForwardOnly : Edge::Kind::kBackwardOnly;
  for (const Edge& edge : program.edges) {
    if (edge.kind != leftOut) ++firstEdge_[(turned ? edge.to : edge.from) + size_t{2}];
  }
  std::partial_sum(firstEdge_.begin(), firstEdge_.end(), firstEdge_.begin());
  edges_.resize(firstEdge_.back());
  for (Edge edge : program.edges) {
    if (edge.kind == leftOut) continue;
    if (turned) std::swap(edge.from, edge.to);
    edges_[firstEdge_[edge.from + size_t{1}]++] = {edge.to, edge.kind, edge.operand};
  }
}

Nfa::Nfa(Program source)
    : forward(source, Direction::kForward),
      backward(source, Direction::kBackward),
      program(withoutEdges(std::move(source))),
      starts(startsOf(program, forward)) {
  for (const ByteSet& set : program.sets) maskedSets.push_back(maskedSetOf(set));
  std::vector<bool> seen(program.sets.size());
  for (const OutEdge* edge = forward.begin(0); edge != forward.begin(program.nodes); ++edge) {
    if (edge->kind != Edge::Kind::kByte || seen[edge->operand]) continue;
    seen[edge->operand] = true;
    const ByteSet& set = program.sets[edge->operand];
    refine(columnOf, [&](size_t byte) { return size_t{set[byte]}; });
  }
  columns = refine(columnOf, [&](size_t byte) {
    if (!program.ambiguous[byte]) return static_cast<size_t>(program.sides[byte]);
    return size_t{kSides} + isContinuation(static_cast<uint8_t>(byte));
  });
  for (size_t byte = 0; byte < columnOf.size(); ++byte) {
    if (!program.ambiguous[byte] || firstVariant_[columnOf[byte]] != 0) continue;
    firstVariant_[columnOf[byte]] = columns;
    columns += kVariants;
  }
}

size_t Nfa::memory() const {
  size_t fragments = program.sharedFragments.size();
  for (const Rule& rule : program.rules) {
    for (const Prefilter& filter : rule.prefilters) fragments += 2 + filter.fragments.size();
  }
  return sizeof(Nfa) + forward.memory() + backward.memory() + memoryOf(program.sets) +
         memoryOf(program.rules) + memoryOf(starts) +
         fragments * (sizeof(Fragment) + kMaxFragmentLength * sizeof(uint32_t)) +
         (program.outlines ? program.outlines->memory() : 0);
}

Symbol Nfa::resolve(const Range& text, size_t at, uint8_t byte) const {
  size_t lead = at;
  while (lead > text.start && at - lead < 3 && isContinuation(text.data[lead])) --lead;
  const size_t length = decodedLength(text, lead);
  const uint32_t column = firstVariant_[columnOf[byte]];
  const Symbol plain = {byte, Side::kOther, Side::kOther, column + kPlain};
  if (lead + length <= at) return plain;

  const Side side = sideOfCharacter(text.data + lead, length);
  const uint32_t special = column + (side == Side::kLineEnd ? kOfLineEnd : kOfFoldedWord);
  if (at == lead) return side == Side::kOther ? plain : Symbol{byte, side, Side::kOther, special};
  if (side != Side::kOther && at + 1 == lead + length) return {byte, Side::kInside, side, special};
  return {byte, Side::kInside, Side::kOther, column + kInsideCharacter};
}

}  // namespace mmapkit::search
