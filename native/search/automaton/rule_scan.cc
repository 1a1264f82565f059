#include "rule_scan.h"

#include <utility>

namespace mmapkit::search {
namespace {

// How far back from a strip's end to look for a byte that no lead holds. Past the range, finding
// one ends the scan, which is worth more.
constexpr size_t kEffortInRange = 256;
constexpr size_t kEffortPastRange = 4096;

std::vector<const Fragment*> fragmentsOf(const Prefilter& prefilter) {
  std::vector<const Fragment*> fragments;
  fragments.reserve(prefilter.fragments.size());
  for (const Fragment& fragment : prefilter.fragments) fragments.push_back(&fragment);
  return fragments;
}

}  // namespace

RuleScan::RuleScan(const Nfa& nfa, uint32_t rule, size_t leastSkip)
    : nfa_(nfa),
      isAnchored_(nfa.starts[1 + rule].isAnchored),
      leastSkip_(leastSkip),
      choice_(largestStrip(nfa.program.chunkSize)) {
  for (const Prefilter& prefilter : nfa.program.rules[rule].prefilters) {
    const std::vector<Fragment>& fragments = prefilter.fragments;
    if (!std::all_of(fragments.begin(), fragments.end(), FragmentFilter::takes)) continue;
    filtered_.push_back({&prefilter, nullptr});
    choice_.add(FragmentFilter::costPerByte(fragmentsOf(prefilter)));
  }
  choice_.add(kLeastUnfilteredCost);
}

uint64_t RuleScan::run(Searcher& searcher, std::vector<Match>& candidates) {
  const Range& range = searcher.range();
  if (isAnchored_) {
    // One offset decides the whole text, so later scans are told that nothing is left.
    if (searcher.position() == range.start) searcher.search(range.start, range.start + 1);
    if (!searcher.sink().undecided) searcher.skipToEnd();
    return 0;
  }
  if (searcher.sink().limit == 1) choice_.startSmall();
  // A run on its own can pass over what a listener has no use for, which lanes cannot.
  if (searcher.sink().listener != nullptr && !std::exchange(leavesLines_, true)) {
    choice_.add(kLeastUnfilteredCost);
  }

  uint64_t ownCost = 0;
  // For each filter, the offset up to which its candidates have been dealt with.
  size_t filteredTo[kMaxPrefilters] = {};
  while (!searcher.done()) {
    const auto [method, size] = choice_.next();
    const uint64_t costBefore = ownCost + searcher.cost();
    size_t from = searcher.position();
    size_t reached = 0;
    bool wasCutShort = false;
    if (method < filtered_.size()) {
      from = std::max(from, filteredTo[method]);
      // The first look past the range is short, since that is nearly always enough.
      const size_t until = from < range.until
                               ? std::min(from + size, range.until)
                               : from + std::min(size, std::max<size_t>(from - range.until, 64));
      Range strip = {range.data, from, std::clamp(candidatesEnd(range), from, until),
                     range.horizon};
      const size_t planned = strip.until;
      ownCost += searchStrip(filtered_[method], strip, searcher, candidates);
      filteredTo[method] = strip.until;
      wasCutShort = strip.until < planned;
      reached = std::min(strip.until, range.until);
    } else if (method == filtered_.size()) {
      searcher.searchInLanes(std::min(from + size, range.until));
    } else {
      searcher.search(from, std::min(from + size, range.until));
    }
    reached = std::max({reached, from, searcher.position()});
    choice_.record(ownCost + searcher.cost() - costBefore, reached - from, wasCutShort);
  }
  return ownCost;
}

const FragmentFilter& RuleScan::filterOf(Method& method) {
  if (!method.filter) {
    method.filter = std::make_unique<FragmentFilter>(nfa_, fragmentsOf(*method.prefilter));
    memory_ += method.filter->memory();
  }
  return *method.filter;
}

// Adds the matches whose candidates are in `strip`, which it may shorten. Returns its own cost.
uint64_t RuleScan::searchStrip(Method& method, Range& strip, Searcher& searcher,
                               std::vector<Match>& candidates) {
  const Range& range = searcher.range();
  const uint64_t cost = filterOf(method).find(strip, searcher.sink(), candidates);
  Lead lead(nfa_.program, *method.prefilter);
  for (const Match& candidate : candidates) {
    if (candidate.offset < searcher.position()) continue;
    const size_t start = lead.earliestStart(range.data, searcher.position(), candidate.offset);
    if (start < range.until) {
      searcher.search(start, candidate.offset + 1);
    } else {
      skip(searcher, start);
    }
    if (searcher.done()) return cost + lead.cost;
  }
  if (strip.until >= range.end) {
    searcher.skipToEnd();
    return cost + lead.cost;
  }
  const size_t effort = strip.from < range.until ? kEffortInRange
                        : strip.from < range.until + nfa_.program.chunkSize / 32
                            ? strip.until - strip.from
                            : kEffortPastRange;
  skip(searcher, lead.earliestStart(range.data, searcher.position(), strip.until, effort));
  if (!searcher.done() && strip.until >= candidatesEnd(range)) searcher.giveUp();
  return cost + lead.cost;
}

// Threads guess where the scan of the chunk before theirs will end, and could not guess a short
// skip.
void RuleScan::skip(Searcher& searcher, size_t offset) const {
  const size_t until = searcher.range().until;
  searcher.skipTo(offset < until + leastSkip_ ? std::min(offset, until) : offset);
}

}  // namespace mmapkit::search
