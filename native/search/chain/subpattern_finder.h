// Finds the matches of a subpattern by itself. A scan takes far longer to start than to go on, so
// while the matches are wanted one after another, it lists more and more of them at a time.
#pragma once

#include <algorithm>

#include "../chunks.h"
#include "link.h"

namespace mmapkit::search {

/// For one scan. `matcher` and `request` must outlive it.
class SubpatternFinder {
 public:
  SubpatternFinder(const Matcher& matcher, const Request& request)
      : matcher_(matcher), request_(request) {}

  /// The first match that starts in [from, until), or null. It holds until the next call.
  const Match* first(size_t from, size_t until) {
    for (; next_ < list_.size() && list_[next_].offset < from; ++next_) {
      const auto& [offset, pattern, length] = list_[next_];
      completeFrom_ = offset + (request_.overlapping || length == 0 ? 1 : length);
    }
    if (from < completeFrom_) {
      // The list lacks what starts inside its matches.
      completeFrom_ = from;
      limit_ = 1;
      covered_ = 0;
      refill(from, until);
    } else if (next_ == list_.size() && std::max(from, completeUntil_) < until) {
      if (from > completeUntil_) completeFrom_ = from;
      limit_ = from < completeUntil_ + kNear ? std::clamp<size_t>(2 * limit_, 1, kLongestList) : 1;
      refill(std::max(from, completeUntil_), until);
    }
    if (next_ == list_.size() || list_[next_].offset >= until) return nullptr;
    return &list_[next_];
  }

  /// About how many bytes its list takes.
  size_t memory() const { return memoryOf(list_); }

  /// The match of another pattern at the same offset as `match`, or null.
  const Match* nextAtSameOffset(const Match* match) const {
    return match != &list_.back() && match[1].offset == match->offset ? match + 1 : nullptr;
  }

 private:
  static constexpr size_t kLongestList = 16384;
  // A match that is wanted this close to the end of the list counts as the next in turn.
  static constexpr size_t kNear = 1024;
  // A scan this short starts no threads, which would only pay for a longer one.
  static constexpr size_t kShortestScan = size_t{256} << 10;

  void refill(size_t from, size_t until) {
    if (matcher_.matchesEmpty()) {
      // It may match at every offset, and few of those will be asked for.
      scan(from, from + 1, 1);
      if (!list_.empty()) return;
      from = completeUntil_;
    }
    // What threads find past the limit is lost, so a scan goes little further than the last.
    do {
      scan(from, std::min(from + std::max(2 * covered_, kShortestScan), until), limit_);
      covered_ = std::min(completeUntil_, until) - std::min(from, until);
      from = completeUntil_;
    } while (list_.empty() && from < until);
  }

  void scan(size_t from, size_t until, size_t limit) {
    Request request = request_;
    request.from = from;
    request.until = std::min(until, request.end + matcher_.matchesEmpty());
    Sink sink = Sink::listing(limit, request.cancelled);
    sink.overlapping = request.overlapping;
    list_.clear();
    next_ = 0;
    sink.matches.swap(list_);
    if (from < request.until && !request_.isCancelled()) scanInChunks(matcher_, request, sink);
    sink.matches.swap(list_);
    completeUntil_ = sink.resumeAfter(std::max(from, until));
  }

  const Matcher& matcher_;
  const Request& request_;
  // From `next_` on, the matches that a scan from `completeFrom_` finds before `completeUntil_`.
  std::vector<Match> list_;
  size_t next_ = 0;
  size_t completeFrom_ = 0;
  size_t completeUntil_ = 0;
  // The most that the last scan was to list, and how far it got.
  size_t limit_ = 0;
  size_t covered_ = 0;
};

}  // namespace mmapkit::search
