// The naive search, and checking every function of search.h against it.
#pragma once

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <string>

#include "../../native/search/search.h"

namespace oracle {

using namespace mmapkit::search;

/// Describes the case in hand, for the message of a failure.
inline std::string context;

/// Ends the program unless `holds`.
inline void expect(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "FAILED: %s\n  in %s\n", what, context.c_str());
  std::_Exit(1);
}

/// Every pattern at every offset of the request.
inline std::vector<Match> everyMatch(const std::vector<Pattern>& patterns, const Request& request) {
  std::vector<Match> matches;
  for (size_t at = request.from; at < request.until; ++at) {
    for (uint32_t index = 0; index < patterns.size(); ++index) {
      const Pattern& pattern = patterns[index];
      const size_t length = pattern.value.size();
      if (length > request.end - at) continue;
      size_t i = 0;
      while (i < length && (request.data[at + i] & pattern.mask[i]) == pattern.value[i]) ++i;
      if (i == length) matches.push_back({at, index});
    }
  }
  return matches;
}

/// What a request must give, worked out from every match in it.
class Expected {
 public:
  /// `every` is as `everyMatch` returns it.
  Expected(const std::vector<Pattern>& patterns, std::vector<Match> every)
      : patterns_(patterns), every_(std::move(every)) {
    size_t next = 0;
    for (const Match& match : every_) {
      if (match.offset < next) continue;
      apart_.push_back(match);
      next = after(match, false);
    }
  }

  /// Checks all four functions, with and without overlaps, collecting `limit` matches at a time.
  void check(const Matcher& matcher, Request request, size_t limit) const {
    const bool none = every_.empty();
    expect(findFirst(matcher, request) == (none ? kNotFound : every_.front().offset), "findFirst");
    expect(findLast(matcher, request) == (none ? kNotFound : every_.back().offset), "findLast");
    for (const bool overlapping : {false, true}) {
      request.overlapping = overlapping;
      const std::vector<Match>& matches = overlapping ? every_ : apart_;
      const size_t resume = std::max(request.until, none ? 0 : after(matches.back(), overlapping));
      const Tally tally = count(matcher, request);
      expect(tally.count == matches.size(), "count");
      expect(tally.resume == resume, "count's resume");
      checkRounds(matcher, request, matches.size());
      checkBatches(matcher, request, limit, matches, resume);
    }
  }

 private:
  size_t after(const Match& match, bool overlapping) const {
    return match.offset + (overlapping ? 1 : patterns_[match.pattern].value.size());
  }

  static void checkRounds(const Matcher& matcher, Request request, size_t expected) {
    const size_t until = request.until;
    const size_t round = (until - request.from) / 3 + 1;
    uint64_t total = 0;
    while (request.from < until) {
      request.until = std::min(until, request.from + round);
      const Tally tally = count(matcher, request);
      expect(tally.resume >= request.until, "a round's resume");
      total += tally.count;
      request.from = tally.resume;
    }
    expect(total == expected, "count in rounds");
  }

  void checkBatches(const Matcher& matcher, Request request, size_t limit,
                    const std::vector<Match>& matches, size_t lastResume) const {
    size_t begin = 0;
    do {
      size_t end = begin + std::min(limit, matches.size() - begin);
      while (end < matches.size() && matches[end].offset == matches[end - 1].offset) ++end;
      const Batch batch = collect(matcher, request, limit);
      expect(batch.matches.size() == end - begin, "a batch's size");
      for (const Match& match : batch.matches) {
        expect(match.offset == matches[begin].offset, "a match's offset");
        expect(match.pattern == matches[begin++].pattern, "a match's pattern");
      }
      const bool full = batch.matches.size() >= limit;
      expect(batch.resume == (full ? after(matches[end - 1], request.overlapping) : lastResume),
             "a batch's resume");
      request.from = batch.resume;
    } while (request.from < request.until);
    expect(begin == matches.size(), "the batches' total");
  }

  const std::vector<Pattern>& patterns_;
  std::vector<Match> every_;
  std::vector<Match> apart_;
};

}  // namespace oracle
