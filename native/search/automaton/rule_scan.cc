#include "rule_scan.h"

#include <utility>

namespace mmapkit::search {
namespace {

// How far back from a strip's end to look for a byte that no lead holds. Past the range, finding
// one ends the scan, which is worth more.
constexpr size_t kMaxReadInRange = 256;
constexpr size_t kMaxReadPastRange = 4096;

// Starts are tried one at a time only where a scan costs more cycles than this for each byte.
constexpr double kCostWorthTryingStarts = 1;
// The most starts that wait to be tried, and the most cycles that either half of the work may take
// in one strip.
constexpr size_t kMaxStarts = 32768;
constexpr uint64_t kBudgetForStarts = 4000000;

}  // namespace

RuleScan::RuleScan(const Nfa& nfa, uint32_t rule, size_t leastSkip)
    : nfa_(nfa),
      prefilters_(nfa.program.rules[rule].prefilters),
      filters_(prefilters_.size()),
      isAnchored_(nfa.starts[1 + rule].isAnchored),
      leastSkip_(leastSkip),
      choice_(largestStrip(nfa.program.chunkSize)) {
  for (const bool triesStarts : {false, true}) {
    for (size_t index = 0; index < prefilters_.size(); ++index) {
      const auto& [fragments, lead, node] = prefilters_[index];
      if (!std::all_of(fragments.begin(), fragments.end(), FragmentFilter::takes)) continue;
      if (triesStarts && !lead.empty() && node == 0) continue;
      filtered_.push_back({index, triesStarts});
      choice_.add(triesStarts ? kCostWorthTryingStarts
                              : FragmentFilter::costPerByte(fragmentsOf(prefilters_[index])));
    }
  }
  choice_.add(kLeastUnfilteredCost);
}

size_t RuleScan::memory() const {
  size_t bytes = 4 * sizeof(*this) + memoryOf(filtered_) + memoryOfFilters_;
  for (const Method& method : filtered_) bytes += memoryOf(method.starts);
  return bytes;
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
  for (Method& method : filtered_) {
    method.filteredTo = 0;
    method.starts.clear();
  }
  while (!searcher.done()) {
    const auto [method, size] = choice_.next();
    const uint64_t costBefore = ownCost + searcher.cost();
    size_t from = searcher.position();
    size_t reached = 0;
    bool wasCutShort = false;
    if (method < filtered_.size()) {
      from = std::max(from, filtered_[method].filteredTo);
      // The first look past the range is short, since that is nearly always enough.
      const size_t until = from < range.until
                               ? std::min(from + size, range.until)
                               : from + std::min(size, std::max<size_t>(from - range.until, 64));
      Range strip = {range.data, from, std::clamp(candidatesEnd(range), from, until),
                     range.horizon};
      const size_t planned = strip.until;
      ownCost += searchStrip(filtered_[method], strip, searcher, candidates);
      filtered_[method].filteredTo = strip.until;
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

const FragmentFilter& RuleScan::filterOf(const Method& method) {
  std::unique_ptr<FragmentFilter>& filter = filters_[method.index];
  if (!filter) {
    filter = std::make_unique<FragmentFilter>(nfa_, fragmentsOf(prefilters_[method.index]));
    memoryOfFilters_ += filter->memory();
  }
  return *filter;
}

// Deals with the candidates in `strip`, which it may shorten. Returns its own cost.
uint64_t RuleScan::searchStrip(Method& method, Range& strip, Searcher& searcher,
                               std::vector<Match>& candidates) {
  const Range& range = searcher.range();
  const uint64_t cost = filterOf(method).find(strip, searcher.sink(), candidates).total;
  const uint64_t budget = searcher.cost() + kBudgetForStarts;
  Lead lead(nfa_.program, prefilters_[method.index]);
  for (const Match& candidate : candidates) {
    if (candidate.offset < searcher.position()) continue;
    takeCandidate(method, candidate.offset, lead, searcher);
    if (searcher.done()) return cost + lead.cost;
    // A strip also ends once it has cost much, so that another method can have its turn.
    if (searcher.cost() > budget || method.starts.size() > kMaxStarts / 2) {
      strip.until = candidate.offset + 1;
      break;
    }
  }
  const size_t maxRead = strip.from < range.until ? kMaxReadInRange
                         : strip.from < range.until + nfa_.program.chunkSize / 32
                             ? strip.until - strip.from
                             : kMaxReadPastRange;
  const size_t settled =
      strip.until >= range.end
          ? range.end + nfa_.program.matchesEmpty
          : lead.earliestStart(range.data, searcher.position(), strip.until, maxRead);
  tryStarts(method, settled, searcher);
  if (searcher.sink().full() || searcher.sink().undecided) return cost + lead.cost;
  skip(searcher, method.starts.empty() ? settled : std::min(settled, method.starts[0]));
  if (!searcher.done() && strip.until >= candidatesEnd(range)) searcher.giveUp();
  return cost + lead.cost;
}

// Adds the matches that the candidate at `offset` allows, or lists where they may start.
void RuleScan::takeCandidate(Method& method, size_t offset, Lead& lead, Searcher& searcher) const {
  const Prefilter& prefilter = prefilters_[method.index];
  const Range& range = searcher.range();
  std::vector<size_t>& starts = method.starts;
  if (method.triesStarts && prefilter.lead.empty()) return starts.push_back(offset);
  if (method.triesStarts && starts.size() < kMaxStarts &&
      searcher.listStarts(prefilter.node, offset, kMaxStarts / 2, starts)) {
    return;
  }
  size_t start = lead.earliestStart(range.data, searcher.position(), offset);
  for (const size_t listed : starts) start = std::min(start, listed);
  starts.clear();
  if (start < range.until) {
    searcher.search(start, offset + 1);
  } else {
    skip(searcher, start);
  }
}

// Tries the starts before `until`, which must be all that there are, and leaves the others in
// order.
void RuleScan::tryStarts(Method& method, size_t until, Searcher& searcher) const {
  std::vector<size_t>& starts = method.starts;
  if (starts.empty()) return;
  std::sort(starts.begin(), starts.end());
  starts.erase(std::unique(starts.begin(), starts.end()), starts.end());
  until = std::min(until, searcher.range().until);
  const auto last = std::lower_bound(starts.begin(), starts.end(), until);
  const uint64_t budget = searcher.cost() + kBudgetForStarts;
  for (auto start = starts.begin(); start != last && !searcher.done(); ++start) {
    if (*start < searcher.position()) continue;
    if (searcher.cost() <= budget) {
      searcher.searchAt(*start);
    } else {
      searcher.search(*start, last[-1] + 1);
    }
  }
  starts.erase(starts.begin(), last);
}

// Threads guess where the scan of the chunk before theirs will end, and could not guess a short
// skip.
void RuleScan::skip(Searcher& searcher, size_t offset) const {
  const size_t until = searcher.range().until;
  searcher.skipTo(offset < until + leastSkip_ ? std::min(offset, until) : offset);
}

}  // namespace mmapkit::search
