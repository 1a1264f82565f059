#include "array_scan.h"

#include <algorithm>
#include <utility>

namespace mmapkit::search {
namespace {

// The shared filter looks this far past a strip, which is further than most leads reach.
constexpr size_t kMargin = 256;
// A strip ends early when one rule has this many matches.
constexpr uint64_t kMaxMatches = 4096;

size_t endOf(const Match& match) { return match.offset + std::max<size_t>(match.length, 1); }

}  // namespace

ArrayScan::ArrayScan(const Nfa& nfa, ThreadCaches& caches, const SharedFilter& complete)
    : nfa_(nfa),
      caches_(caches),
      filter_(nfa, complete),
      rules_(nfa.program.rules.size()),
      choice_(MethodChoice::forArray(nfa.program)) {}

size_t ArrayScan::memory() const {
  return memoryOf(rules_) + memoryOfScans_ + filter_.memory() + memoryOf(candidates_) +
         memoryOf(nextCandidate_) + memoryOf(active_) + memoryOf(ownCandidates_) +
         memoryOf(matches_) + memoryOf(found_) + memoryOf(foundAgain_);
}

void ArrayScan::run(Searcher& whole, Sink& sink) {
  choice_.beginScan(sink);
  while (!whole.done()) {
    const auto [method, index, size] = choice_.next();
    const size_t from = whole.position();
    const size_t planned = std::min(from + size, whole.range().until);
    const uint64_t costBefore = whole.cost();
    Strip strip{whole.range(), sink};
    strip.range.from = from;
    strip.range.until = planned;
    if (method.kind == Method::Kind::kLanes) {
      whole.searchInLanes(planned);
    } else {
      searchByRule(strip, whole, sink);
      filter_.revise(whole.position() - from);
    }
    // The searchers share their caches, so the cost of `whole` holds all their misses.
    choice_.record(strip.cost + whole.cost() - costBefore, whole.position() - from,
                   strip.range.until < planned);
  }
}

void ArrayScan::searchByRule(Strip& strip, Searcher& whole, Sink& sink) {
  found_.clear();
  findCandidates(strip);
  for (const uint32_t rule : shared().alone) searchRule(strip, rule);
  for (const uint32_t rule : active_) {
    searchRule(strip, rule);
    rules_[rule].firstCandidate = kNone;
    rules_[rule].isActive = false;
  }
  merge(strip, whole, sink);
}

// Lists the candidates, and as active the rules that have some, or whose lead may reach from the
// strip to a later one.
void ArrayScan::findCandidates(Strip& strip) {
  const Program& program = nfa_.program;
  const std::vector<uint32_t>& byLead = shared().byLead;
  Range& range = strip.range;
  const size_t margin = byLead.empty() ? 0 : std::min(leadOf(program, byLead[0]), kMargin);
  const size_t planned = std::clamp(candidatesEnd(range), range.from, range.until + margin);
  Range filtered = {range.data, range.from, planned, range.horizon};
  const FragmentFilter::Cost cost = shared().filter->find(filtered, strip.result, candidates_);
  strip.cost += cost.total;
  filter_.recordClasses(cost.ofClasses);
  strip.filteredTo = filtered.until;
  if (filtered.until < planned) {
    const size_t spare = std::min(margin, (filtered.until - range.from) / 2);
    range.until = std::min(range.until, filtered.until - spare);
  }

  active_.clear();
  const auto activate = [&](uint32_t rule) {
    if (!std::exchange(rules_[rule].isActive, true)) active_.push_back(rule);
  };
  nextCandidate_.resize(candidates_.size());
  for (auto index = static_cast<uint32_t>(candidates_.size()); index-- > 0;) {
    const uint32_t rule = candidates_[index].pattern;
    nextCandidate_[index] = std::exchange(rules_[rule].firstCandidate, index);
    activate(rule);
  }
  if (strip.filteredTo >= range.end) return;
  for (const uint32_t rule : byLead) {
    if (leadOf(program, rule) <= strip.filteredTo - range.until) break;
    activate(rule);
  }
}

Sink ArrayScan::sinkFor(const Strip& strip, uint64_t limit) {
  Sink sink = Sink::listing(limit, strip.result.cancellation);
  sink.takesLastBytes = strip.result.takesLastBytes;
  matches_.clear();
  sink.matches.swap(matches_);
  return sink;
}

// Lists the rule's matches. If it cannot finish the strip, it shortens that.
void ArrayScan::searchRule(Strip& strip, uint32_t rule) {
  RuleState& state = rules_[rule];
  const Range range = strip.range;
  // An earlier rule has cut the strip to nothing. An anchored one would be ruled out untried.
  if (range.from >= range.until) return;
  const bool isKnown =
      state.clearIn == range.scan && range.scan != 0 && state.clearFrom <= range.from;
  if (isKnown && state.clearUntil >= range.until) return;
  Sink sink = sinkFor(strip, kMaxMatches);
  Searcher searcher(nfa_, caches_, range, sink, 1 + rule);
  searcher.skipTo(isKnown ? state.clearUntil : range.from);
  if (shared().isAlone[rule] || !searchCandidates(strip, rule, searcher)) {
    searchAlone(strip, rule, searcher);
  }
  strip.cost += kRuleCost + searcher.warmCost();

  for (const Match& match : sink.matches) found_.push_back({match, endOf(match)});
  if (searcher.position() < range.until) {
    strip.range.until = searcher.position();
    strip.isUndecided = sink.undecided;
  } else if (!sink.cancelled()) {
    state.clearIn = range.scan;
    state.clearFrom = sink.matches.empty() ? range.from : endOf(sink.matches.back());
    state.clearUntil = searcher.position();
  }
  sink.matches.swap(matches_);
}

// False if a match may yet start in the strip, and have its candidate after those that are known.
bool ArrayScan::searchCandidates(Strip& strip, uint32_t rule, Searcher& searcher) {
  const Range& range = searcher.range();
  Lead lead(nfa_.program, nfa_.program.rules[rule].prefilters[0]);
  uint64_t cost = 0;
  for (uint32_t index = rules_[rule].firstCandidate; index != kNone && !searcher.done();
       index = nextCandidate_[index]) {
    const size_t offset = candidates_[index].offset;
    cost += 2 * kCandidateCost;
    if (offset < searcher.position()) continue;
    searcher.search(lead.earliestStart(range.data, searcher.position(), offset), offset + 1);
  }
  cost += lead.cost + searcher.warmCost();
  const uint64_t waste = cost - std::min(cost, kMatchCost * searcher.sink().count);
  filter_.recordRule(rule, waste, searcher.cost() - searcher.warmCost());

  if (!searcher.done() && strip.filteredTo >= range.end) searcher.skipToEnd();
  if (!searcher.done()) {
    searcher.skipTo(lead.earliestStart(range.data, searcher.position(), strip.filteredTo, kMargin));
  }
  strip.cost += lead.cost;
  return searcher.done();
}

void ArrayScan::searchAlone(Strip& strip, uint32_t rule, Searcher& searcher) {
  if (nfa_.starts[1 + rule].isAnchored) return searcher.searchAnchored();
  std::unique_ptr<RuleScan>& scan = rules_[rule].scan;
  const size_t memoryBefore = scan ? scan->memory() : 0;
  if (!scan) scan = std::make_unique<RuleScan>(nfa_, caches_.filters, rule, 0);
  strip.cost += scan->run(searcher, ownCandidates_);
  memoryOfScans_ += scan->memory() - memoryBefore;
}

// Gives the sink the leftmost match, and at one offset that of the earliest rule, again and again.
void ArrayScan::merge(Strip& strip, Searcher& whole, Sink& sink) {
  const auto isLater = [](const Found& a, const Found& b) {
    return std::pair(a.match.offset, a.match.pattern) > std::pair(b.match.offset, b.match.pattern);
  };
  const auto isEarlier = [&](const Found& a, const Found& b) { return isLater(b, a); };
  if (!std::is_sorted(found_.begin(), found_.end(), isEarlier)) {
    std::stable_sort(found_.begin(), found_.end(), isEarlier);
  }
  foundAgain_.clear();
  size_t& until = strip.range.until;
  // Searching again can be very slow. The strip then ends early, so that lanes can take over.
  const uint64_t budget = 2 * strip.cost + kFilterCost;
  for (auto listed = found_.begin(); !whole.done();) {
    Found next;
    if (!foundAgain_.empty() && (listed == found_.end() || isLater(*listed, foundAgain_[0]))) {
      std::pop_heap(foundAgain_.begin(), foundAgain_.end(), isLater);
      next = foundAgain_.back();
      foundAgain_.pop_back();
    } else if (listed != found_.end()) {
      next = *listed++;
    } else {
      break;
    }
    const auto [offset, rule, length] = next.match;
    if (offset >= until) break;
    strip.cost += kMergeCost;
    if (offset >= whole.position()) {
      sink.add(offset, rule, length);
      whole.skipTo(offset);
    }
    if (whole.position() >= std::min(next.hidesUntil, until)) continue;
    if (strip.cost > budget) {
      until = whole.position();
      strip.isUndecided = false;
      break;
    }

    Range hidden = strip.range;
    hidden.from = whole.position();
    hidden.until = std::min(next.hidesUntil, until);
    Sink first = sinkFor(strip, 1);
    Searcher searcher(nfa_, caches_, hidden, first, 1 + rule);
    searcher.search(hidden.from, hidden.until);
    strip.cost += kRuleCost + searcher.warmCost();
    if (first.undecided) {
      until = searcher.position();
      strip.isUndecided = true;
    } else if (first.full()) {
      const Match& match = first.matches[0];
      foundAgain_.push_back({match, std::max(next.hidesUntil, endOf(match))});
      std::push_heap(foundAgain_.begin(), foundAgain_.end(), isLater);
    }
    first.matches.swap(matches_);
  }
  if (whole.done()) return;
  whole.skipTo(until);
  if (strip.isUndecided && whole.position() == until) whole.giveUp();
}

}  // namespace mmapkit::search
