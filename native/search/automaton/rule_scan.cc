#include "rule_scan.h"

namespace mmapkit::search {
namespace {

// How far back from a strip's end to look for a byte that no lead holds. Past the range, finding
// one ends the scan, which is worth more.
constexpr size_t kMaxReadInRange = 256;
constexpr size_t kMaxReadPastRange = 4096;

// The most starts that wait to be tried, and the most cycles that either half of the work may take
// in one strip.
constexpr size_t kMaxStarts = 32768;
constexpr uint64_t kBudgetForStarts = 4000000;

// Up to `size` offsets from `from`, which may lie past the range, since a lead can reach back.
Range stripToFilter(const Range& range, size_t from, size_t size) {
  // The first look past the range is short, since that is nearly always enough.
  const size_t until = from < range.until
                           ? std::min(from + size, range.until)
                           : from + std::min(size, std::max<size_t>(from - range.until, 64));
  return {range.data, from, std::clamp(candidatesEnd(range), from, until), range.horizon};
}

}  // namespace

RuleScan::RuleScan(const Nfa& nfa, FilterCache& filters, uint32_t rule, size_t leastSkip)
    : nfa_(nfa),
      filters_(filters),
      leastSkip_(leastSkip),
      choice_(MethodChoice::forRule(nfa.program, rule)),
      prefiltered_(choice_.size()) {}

size_t RuleScan::memory() const {
  size_t bytes = sizeof(*this) + choice_.memory() + memoryOf(prefiltered_);
  for (const Prefiltered& method : prefiltered_) bytes += memoryOf(method.starts);
  return bytes;
}

uint64_t RuleScan::run(Searcher& searcher, std::vector<Match>& candidates) {
  const Range& range = searcher.range();
  choice_.beginScan(searcher.sink());
  for (Prefiltered& method : prefiltered_) {
    method.filteredTo = 0;
    method.starts.clear();
  }
  uint64_t ownCost = 0;
  while (!searcher.done()) {
    const auto [method, index, size] = choice_.next();
    const uint64_t costBefore = ownCost + searcher.cost();
    size_t from = searcher.position();
    size_t reached = 0;
    bool wasCutShort = false;
    if (method.kind == Method::Kind::kLanes) {
      searcher.searchInLanes(std::min(from + size, range.until));
    } else if (method.kind == Method::Kind::kPlainDfa) {
      searcher.search(from, std::min(from + size, range.until));
    } else {
      Prefiltered& state = prefiltered_[index];
      if (state.filter == nullptr) {
        state = {method.prefilter, &filters_.of(*method.prefilter),
                 method.kind == Method::Kind::kExactStarts};
      }
      from = std::max(from, state.filteredTo);
      Range strip = stripToFilter(range, from, size);
      const size_t planned = strip.until;
      ownCost += searchStrip(state, strip, searcher, candidates);
      state.filteredTo = strip.until;
      wasCutShort = strip.until < planned;
      reached = std::min(strip.until, range.until);
    }
    reached = std::max({reached, from, searcher.position()});
    choice_.record(ownCost + searcher.cost() - costBefore, reached - from, wasCutShort);
  }
  return ownCost;
}

// Deals with the candidates in `strip`, which it may shorten. Returns its own cost.
uint64_t RuleScan::searchStrip(Prefiltered& method, Range& strip, Searcher& searcher,
                               std::vector<Match>& candidates) {
  const Range& range = searcher.range();
  const uint64_t cost = method.filter->find(strip, searcher.sink(), candidates).total;
  const uint64_t budget = searcher.cost() + kBudgetForStarts;
  Lead lead(nfa_.program, *method.prefilter);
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
void RuleScan::takeCandidate(Prefiltered& method, size_t offset, Lead& lead,
                             Searcher& searcher) const {
  const Prefilter& prefilter = *method.prefilter;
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
void RuleScan::tryStarts(Prefiltered& method, size_t until, Searcher& searcher) const {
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

// Skips to `offset`, but not a short way past the range. Each thread guesses where the scan of the
// chunk before its own will end, and such a skip would make that guess wrong.
void RuleScan::skip(Searcher& searcher, size_t offset) const {
  const size_t until = searcher.range().until;
  searcher.skipTo(offset < until + leastSkip_ ? std::min(offset, until) : offset);
}

}  // namespace mmapkit::search
