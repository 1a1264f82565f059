// Looks ahead for the fragments that a rule requires. An attempt that nothing ends, as at the first
// `a` of `a.*b` in one endless line, would otherwise read all the text to learn that `b` is absent.
#pragma once

#include <algorithm>
#include <map>

#include "fragment_filter.h"

namespace mmapkit::search {

/// What one thread has seen ahead. In one scan, it reads a byte about once for each prefilter.
class AbsenceCheck {
 public:
  AbsenceCheck(const Nfa& nfa, FilterCache& filters) : nfa_(nfa), filters_(filters) {}

  /// Whether it is certain that `rules` have no match from `from` on.
  bool rulesOut(RuleChoice rules, const Range& range, size_t from, const Sink& sink) {
    if (range.horizon != range.end) return false;
    const std::vector<Rule>& all = nfa_.program.rules;
    const auto lacksFragment = [&](const Rule& rule) {
      return std::any_of(rule.prefilters.begin(), rule.prefilters.end(),
                         [&](const Prefilter& each) { return isAbsent(each, range, from, sink); });
    };
    if (rules != kAllRules) return lacksFragment(all[rules - 1]);
    return std::all_of(all.begin(), all.end(), lacksFragment);
  }

  /// About how many bytes it takes.
  size_t memory() const { return memoryOf(candidates_); }

 private:
  struct NextCandidate {
    // In that scan, the first candidate from `from` on is at `next`, or there is none.
    uint64_t scan = 0;
    size_t from = 0;
    size_t next = kNotFound;
  };

  bool isAbsent(const Prefilter& prefilter, const Range& range, size_t from, const Sink& sink) {
    if (!FragmentFilter::takes(prefilter)) return false;
    NextCandidate& seen = known_[&prefilter];
    if (range.scan == 0 || range.scan != seen.scan || from < seen.from || from > seen.next) {
      seen.from = from;
      seen.next = firstCandidate(filters_.of(prefilter), range, from, sink);
      seen.scan = sink.cancelled() ? 0 : range.scan;
    }
    return seen.next == kNotFound;
  }

  size_t firstCandidate(const FragmentFilter& filter, const Range& range, size_t from,
                        const Sink& sink) {
    while (from < range.end && !sink.cancelled()) {
      const size_t until = std::min(from + nfa_.program.chunkSize / 8, range.end);
      Range strip = {range.data, from, until, range.end};
      filter.find(strip, sink, candidates_);
      if (!candidates_.empty()) return candidates_[0].offset;
      from = strip.until;
    }
    return kNotFound;
  }

  const Nfa& nfa_;
  FilterCache& filters_;
  std::map<const Prefilter*, NextCandidate> known_;
  std::vector<Match> candidates_;
};

}  // namespace mmapkit::search
