#include "array_scan.h"

#include <algorithm>
#include <utility>

namespace mmapkit::search {
namespace {

enum Method : uint8_t { kByRule, kTogether };

// The shared filter looks this far past a strip, which settles most leads.
constexpr size_t kMargin = 256;
// A strip ends early when one rule has this many matches.
constexpr uint64_t kMaxMatches = 4096;

// Rough costs in cycles: of searching a strip for one rule, of finding a match and of merging it,
// and of building a filter.
constexpr uint64_t kRuleCost = 60;
constexpr uint64_t kMatchCost = 200;
constexpr uint64_t kMergeCost = 30;
constexpr uint64_t kFilterCost = 200000;
constexpr uint64_t kFragmentCost = 2000;

// A rule is left out of the filter once it wastes more than a pass of its own would cost.
constexpr double kCostOfOwnPass = 0.3;
constexpr double kWasteAllowed = 50000;
// So it is once working out its DFA has cost this much more, since alone it has steadier methods.
constexpr double kMissCostAllowed = 2e7;
// After this many chunks the filter is made complete again, since the text may have changed.
constexpr size_t kChunksRemembered = 64;

size_t leadOf(const Program& program, uint32_t rule) {
  size_t length = 0;
  for (const LeadPart& part : program.rules[rule].prefilters[0].lead) {
    length += std::min(part.length, SIZE_MAX - length);
  }
  return length;
}

size_t endOf(const Match& match) { return match.offset + std::max<size_t>(match.length, 1); }

}  // namespace

SharedFilter::SharedFilter(const Nfa& nfa, std::vector<bool> leftOut)
    : isAlone(std::move(leftOut)) {
  const Program& program = nfa.program;
  std::vector<bool> hasFragments(program.rules.size());
  for (const Fragment& fragment : program.sharedFragments) {
    hasFragments[fragment.rule] = true;
    if (!FragmentFilter::takes(fragment)) isAlone[fragment.rule] = true;
  }
  for (uint32_t rule = 0; rule < program.rules.size(); ++rule) {
    if (!hasFragments[rule] || nfa.starts[1 + rule].isAnchored) isAlone[rule] = true;
    if (isAlone[rule]) {
      alone.push_back(rule);
    } else if (leadOf(program, rule) > 0) {
      byLead.push_back(rule);
    }
  }
  std::sort(byLead.begin(), byLead.end(),
            [&](uint32_t a, uint32_t b) { return leadOf(program, a) > leadOf(program, b); });
  std::vector<const Fragment*> fragments;
  for (const Fragment& fragment : program.sharedFragments) {
    if (isAlone[fragment.rule]) continue;
    fragments.push_back(&fragment);
    const bool isListed = !withClasses.empty() && withClasses.back() == fragment.rule;
    if (!fragment.isLiteral && !isListed) withClasses.push_back(fragment.rule);
  }
  filter = std::make_unique<FragmentFilter>(nfa, fragments);
}

size_t SharedFilter::memory() const {
  return filter->memory() + memoryOf(alone) + memoryOf(byLead);
}

ArrayScan::ArrayScan(const Nfa& nfa, DfaCaches& caches, const SharedFilter& complete)
    : nfa_(nfa),
      caches_(caches),
      complete_(complete),
      rules_(nfa.program.rules.size()),
      choice_(largestStrip(nfa.program.chunkSize)) {
  choice_.add(0);
  choice_.add(kLeastUnfilteredCost);
}

size_t ArrayScan::memory() const {
  return memoryOf(rules_) + memoryOfScans_ + (reduced_ ? reduced_->memory() : 0) +
         memoryOf(candidates_) + memoryOf(nextCandidate_) + memoryOf(active_) +
         memoryOf(ownCandidates_) + memoryOf(matches_) + memoryOf(found_) + memoryOf(foundAgain_);
}

void ArrayScan::run(const Range& range, Sink& sink) {
  Searcher whole(nfa_, caches_, range, sink, kAllRules);
  if (nfa_.starts[kAllRules].isAnchored) {
    if (range.from == range.start) whole.search(range.from, range.from + 1);
    if (!sink.undecided) whole.skipToEnd();
    return;
  }
  if (sink.limit == 1) choice_.startSmall();
  while (!whole.done()) {
    const auto [method, size] = choice_.next();
    const size_t from = whole.position();
    const uint64_t costBefore = whole.cost();
    Strip strip{range, sink};
    strip.range.from = from;
    strip.range.until = std::min(from + size, range.until);
    if (method == kTogether) {
      whole.searchInLanes(strip.range.until);
    } else {
      searchByRule(strip, whole, sink);
      reviseFilter(whole.position() - from);
    }
    // The searchers share their caches, so the cost of `whole` holds all their misses.
    choice_.record(strip.cost + whole.cost() - costBefore, whole.position() - from,
                   strip.wasCutShort);
  }
}

void ArrayScan::searchByRule(Strip& strip, Searcher& whole, Sink& sink) {
  const size_t planned = strip.range.until;
  found_.clear();
  findCandidates(strip);
  for (const uint32_t rule : shared().alone) searchRule(strip, rule);
  for (const uint32_t rule : active_) {
    searchRule(strip, rule);
    rules_[rule].firstCandidate = kNone;
    rules_[rule].isActive = false;
  }
  merge(strip, whole, sink);
  strip.wasCutShort = strip.range.until < planned;
}

// Lists the rules that have candidates, or whose lead may reach from the strip to a later one.
void ArrayScan::findCandidates(Strip& strip) {
  const Program& program = nfa_.program;
  const std::vector<uint32_t>& byLead = shared().byLead;
  Range& range = strip.range;
  const size_t margin = byLead.empty() ? 0 : std::min(leadOf(program, byLead[0]), kMargin);
  const size_t planned = std::clamp(candidatesEnd(range), range.from, range.until + margin);
  Range filtered = {range.data, range.from, planned, range.horizon};
  const FragmentFilter::Cost cost = shared().filter->find(filtered, strip.result, candidates_);
  strip.cost += cost.total;
  // Classes that share a pass let far more through than each would alone, and none can be singled
  // out.
  const auto ownPasses = static_cast<double>(shared().withClasses.size() * bytes_) * kCostOfOwnPass;
  if (static_cast<double>(costOfClasses_ += cost.ofClasses) > kWasteAllowed + ownPasses / 2) {
    avoidableCost_ += cost.ofClasses;
    for (const uint32_t rule : shared().withClasses) noteCostly(rule);
  }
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

// Lists the rule's matches. If it cannot settle the whole strip, it shortens that.
void ArrayScan::searchRule(Strip& strip, uint32_t rule) {
  RuleState& state = rules_[rule];
  const Range range = strip.range;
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
  RuleState& state = rules_[rule];
  const Range& range = searcher.range();
  Lead lead(nfa_.program, nfa_.program.rules[rule].prefilters[0]);
  uint64_t cost = 0;
  for (uint32_t index = state.firstCandidate; index != kNone && !searcher.done();
       index = nextCandidate_[index]) {
    const size_t offset = candidates_[index].offset;
    cost += 2 * kCandidateCost;
    if (offset < searcher.position()) continue;
    searcher.search(lead.earliestStart(range.data, searcher.position(), offset), offset + 1);
  }
  cost += lead.cost + searcher.warmCost();
  const uint64_t waste = cost - std::min(cost, kMatchCost * searcher.sink().count);
  const uint64_t missCost = searcher.cost() - searcher.warmCost();
  const double ownPass = kCostOfOwnPass * static_cast<double>(bytes_);
  state.waste += waste;
  state.missCost += missCost;
  if (static_cast<double>(state.waste) > kWasteAllowed + ownPass ||
      static_cast<double>(state.missCost) > kMissCostAllowed + ownPass) {
    avoidableCost_ += waste + missCost;
    noteCostly(rule);
  }

  if (!searcher.done() && strip.filteredTo >= range.end) searcher.skipToEnd();
  if (!searcher.done()) {
    searcher.skipTo(lead.earliestStart(range.data, searcher.position(), strip.filteredTo, kMargin));
  }
  strip.cost += lead.cost;
  return searcher.done();
}

void ArrayScan::searchAlone(Strip& strip, uint32_t rule, Searcher& searcher) {
  std::unique_ptr<RuleScan>& scan = rules_[rule].scan;
  const size_t memoryBefore = scan ? scan->memory() : 0;
  if (!scan) scan = std::make_unique<RuleScan>(nfa_, rule, 0);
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
  // Searching again can take far longer than the strip deserves, and the choice must hear of that.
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

void ArrayScan::noteCostly(uint32_t rule) {
  if (std::find(costly_.begin(), costly_.end(), rule) == costly_.end()) costly_.push_back(rule);
}

// Leaves the costly rules out of the filter, once that would have paid for building it anew.
void ArrayScan::reviseFilter(size_t bytes) {
  if ((bytes_ += bytes) > kChunksRemembered * nfa_.program.chunkSize) {
    for (RuleState& state : rules_) state.waste = state.missCost = 0;
    reduced_.reset();
    bytes_ = costOfClasses_ = 0;
  } else if (avoidableCost_ > kFilterCost + kFragmentCost * nfa_.program.sharedFragments.size()) {
    std::vector<bool> isAlone = shared().isAlone;
    for (const uint32_t rule : costly_) isAlone[rule] = true;
    reduced_ = std::make_unique<SharedFilter>(nfa_, std::move(isAlone));
  } else {
    return;
  }
  costly_.clear();
  avoidableCost_ = 0;
}

}  // namespace mmapkit::search
