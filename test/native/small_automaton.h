// A small automaton, put together by hand, and a naive search for the same. The compiler is tested
// from JavaScript. This is for what only sanitizers and guard pages can see.
#pragma once

#include "generator.h"
#include "oracle.h"

namespace oracle {

/// The automaton of `a[ab]*c`, in which every byte above 0x7F makes the DFA look around.
inline Program runOfLetters(size_t chunkSize, size_t cacheSize, bool filtered) {
  constexpr uint32_t kAlways = 0x3FFFFFFF;
  using Kind = Edge::Kind;
  Program program;
  program.nodes = 5;
  program.sets = {ByteSet().set('a'), ByteSet().set('a').set('b'), ByteSet().set('c')};
  program.edges = {{0, 2, Kind::kEmpty, kAlways},
                   {2, 3, Kind::kByte, 0},
                   {3, 3, Kind::kByte, 1},
                   {3, 4, Kind::kByte, 2},
                   {4, 1, Kind::kEmpty, kAlways}};
  program.rules.resize(1);
  program.sides.fill(Side::kOther);
  program.ambiguous = ByteSet().set() << 0x80;
  if (filtered) {
    program.rules[0].prefilters = {{{{{1, 2}, false}}, {{SIZE_MAX, 1}}},
                                   {{{{2}, true}}, {{SIZE_MAX, 1}}, 3}};
  }
  program.chunkSize = chunkSize;
  program.cacheSize = cacheSize;
  return program;
}

/// The matches of `a[ab]*c` in data[from, end).
inline std::vector<Match> runsOfLetters(const Request& request) {
  std::vector<Match> matches;
  size_t start = kNotFound;
  for (size_t at = request.from; at < request.end; ++at) {
    const uint8_t byte = request.data[at];
    if (byte == 'c' && start != kNotFound) matches.push_back({start, 0, at + 1 - start});
    if (byte != 'b') start = byte == 'a' ? std::min(start, at) : kNotFound;
  }
  return matches;
}

}  // namespace oracle
