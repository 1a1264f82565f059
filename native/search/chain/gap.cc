// The link for a repeated class, whose bounds cost neither time nor memory.
//
// It checks that the shortest gap fits at a start, asks the next link for its first match after
// that, and checks that a gap can reach so far. A check that fails gives the next start to try.
#include "runs.h"

namespace mmapkit::search {
namespace {

// How far past the last start the next link is asked at first.
constexpr size_t kFirstLookAhead = 4096;

class Gap final : public Link {
 public:
  Gap(const ChainStep& step, const Request& request)
      : Link(request),
        step_(step),
        set_(step),
        next_(make(step.next[0], request)),
        fewest_(step.min),
        most_(step.max) {}

  size_t endOf(size_t start) override {
    const size_t low = afterFewest(start);
    if (low == kNotFound) return start;
    const size_t limit = start + step_.longest;
    const size_t next =
        step_.greedy ? next_->last(low, afterMost(start, limit) + 1) : next_->first(low, limit + 1);
    return next == kNotFound ? low : next_->endOf(next);
  }

  size_t memory() const override { return sizeof(*this) + next_->memory(); }

 private:
  size_t search(size_t start, size_t until) override {
    while (start < until && step_.shortest <= request_.end - start && !request_.isCancelled()) {
      const size_t unbroken =
          nearBreaks_.afterLast(set_, request_.data, start, start + step_.shortest);
      if (unbroken > start) {
        start = unbroken;
        continue;
      }
      const size_t low = set_.isUtf8 ? afterFewest(start) : start + step_.min;
      if (low == kNotFound) {
        start = runEnd(start, request_.end) + 1;
        continue;
      }
      const size_t next = firstNext(low, until - 1);
      if (next == kNotFound) break;
      const size_t lowest = firstToReach(start, next);
      if (lowest == start) return start;
      start = lowest;
    }
    return kNotFound;
  }

  size_t runEnd(size_t start, size_t enough) { return run_.endOf(set_, request_, start, enough); }

  // Where the shortest gap from `start` ends, or kNotFound if there is none.
  size_t afterFewest(size_t start) {
    if (!set_.isUtf8) return start + step_.min;
    return fewest_.endOf(request_.data, start, runEnd(start, start + kLookaround * step_.min));
  }

  // Where the longest gap from `start` ends, or some offset from `enough` on.
  size_t afterMost(size_t start, size_t enough) {
    const size_t end = runEnd(start, enough);
    if (!set_.isUtf8) return std::min(end, start + step_.max);
    return end - start <= step_.max ? end : std::min(end, most_.endOf(request_.data, start, end));
  }

  // The next link's first match from `low` on, unless no gap from `lastStart` or before gets there.
  size_t firstNext(size_t low, size_t lastStart) {
    const size_t farthest = std::min(lastStart + step_.longest, request_.end);
    for (size_t size = kFirstLookAhead;; size *= 2) {
      const size_t limit = std::min(std::max(low, lastStart) + size, farthest);
      const size_t found = next_->first(low, limit + 1);
      if (found != kNotFound || limit == farthest || request_.isCancelled()) return found;
      // Only bad bytes end a gap that takes all of ASCII, which is too seldom to look for.
      if (set_.isUtf8 && set_.plainCount == 128) continue;
      if (aheadBreaks_.afterLast(set_, request_.data, lastStart, limit) > lastStart) return found;
    }
  }

  // `start` if a gap can reach from there to `end`. Otherwise the next start worth trying.
  size_t firstToReach(size_t start, size_t end) {
    if (end - start > step_.longest) return end - step_.longest;
    const size_t unbroken = farBreaks_.afterLast(set_, request_.data, start, end);
    if (unbroken > start || !set_.isUtf8) return unbroken;
    const size_t stop = runEnd(start, end);
    if (stop < end) return stop + 1;
    const size_t most = afterMost(start, end);
    // The start must move on by at least one byte for each character too many.
    return most >= end ? start
                       : start + std::max<size_t>(charactersIn(request_.data, most, end), 1);
  }

  const ChainStep& step_;
  const CharacterClass set_;
  const std::unique_ptr<Link> next_;
  BreakFinder nearBreaks_;
  BreakFinder farBreaks_;
  BreakFinder aheadBreaks_;
  RunFinder run_;
  CharacterCounter fewest_;
  CharacterCounter most_;
};

}  // namespace

std::unique_ptr<Link> makeGap(const ChainStep& step, const Request& request) {
  return std::make_unique<Gap>(step, request);
}

}  // namespace mmapkit::search
