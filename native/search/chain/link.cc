#include "link.h"

#include <algorithm>
#include <utility>

#include "../chunks.h"

namespace mmapkit::search {
namespace {

// A piece is looked for this far before threads are started, which pay only for a rare one.
constexpr size_t kSerialStretch = size_t{8} << 20;

class End final : public Link {
 public:
  using Link::Link;

  size_t endOf(size_t start) override { return start; }

 private:
  size_t search(size_t from, size_t /*until*/) override { return from; }
};

class Piece final : public Link {
 public:
  Piece(const ChainStep& step, const Subject& subject)
      : Link(subject), step_(step), next_(make(step.next[0], subject)) {}

  size_t endOf(size_t start) override {
    const std::vector<Match>& matches = *matchesAt(start);
    return matches.empty() ? start : next_->endOf(start + matches[0].length);
  }

  const std::vector<Match>* matchesAt(size_t start) override {
    if (found_.empty() || found_[0].offset != start) scan(start, start + 1, 1);
    return &found_;
  }

 private:
  size_t search(size_t from, size_t until) override {
    while (from < until && findOwn(from, until)) {
      const size_t start = found_[0].offset;
      const size_t end = start + found_[0].length;
      const size_t next = next_->first(end, std::max(until + step_.longest, end + 1));
      if (next == end) return start;
      if (next == kNotFound) break;
      from = std::max(start + 1, next - std::min(next, step_.longest));
    }
    return kNotFound;
  }

  bool findOwn(size_t from, size_t until) {
    if (from >= ruledOutFrom_) from = std::max(from, ruledOutUntil_);
    const size_t near = std::min(from + kSerialStretch, until);
    return scan(from, near, 1) || scan(std::max(near, from), until, subject_.request.threads);
  }

  bool scan(size_t from, size_t until, unsigned threads) {
    Request request = subject_.request;
    request.from = from;
    request.until = std::min(until, request.end + step_.matcher->matchesEmpty());
    request.threads = threads;
    found_.clear();
    if (request.from >= request.until || subject_.cancelled()) return false;
    Sink sink;
    sink.limit = 1;
    sink.keepsMatches = true;
    sink.overlapping = request.overlapping;
    sink.matches = std::move(found_);
    scanInChunks(*step_.matcher, request, sink);
    found_ = std::move(sink.matches);
    if (found_.empty() && sink.nextAllowed > until) {
      ruledOutFrom_ = from;
      ruledOutUntil_ = sink.nextAllowed;
    }
    return !found_.empty();
  }

  const ChainStep& step_;
  const std::unique_ptr<Link> next_;
  std::vector<Match> found_;
  // Where an automaton that had to read on has seen that it does not match.
  size_t ruledOutFrom_ = 0;
  size_t ruledOutUntil_ = 0;
};

class Fork final : public Link {
 public:
  Fork(const ChainStep& step, const Subject& subject) : Link(subject) {
    for (const ChainStep& branch : step.next) branches_.push_back(make(branch, subject));
  }

  size_t endOf(size_t start) override {
    for (const auto& branch : branches_) {
      if (branch->first(start, start + 1) == start) return branch->endOf(start);
    }
    return start;
  }

 private:
  size_t search(size_t from, size_t until) override {
    size_t best = kNotFound;
    for (const auto& branch : branches_) {
      best = std::min(best, branch->first(from, std::min(until, best)));
    }
    return best;
  }

  std::vector<std::unique_ptr<Link>> branches_;
};

}  // namespace

std::unique_ptr<Link> Link::make(const ChainStep& step, const Subject& subject) {
  switch (step.kind) {
    case ChainStep::Kind::kPiece:
      return std::make_unique<Piece>(step, subject);
    case ChainStep::Kind::kGap:
      return makeGap(step, subject);
    case ChainStep::Kind::kFork:
      return std::make_unique<Fork>(step, subject);
    default:
      return std::make_unique<End>(subject);
  }
}

size_t Link::first(size_t from, size_t until) {
  until = std::min(until, subject_.request.end + 1);
  if (from >= until) return kNotFound;
  const auto searchAnew = [&](size_t stop) {
    const size_t found = search(from, stop);
    if (found != kNotFound || stop != clearFrom_) {
      matchesAfterClear_ = found != kNotFound;
      clearUntil_ = std::min(found, stop);
    }
    clearFrom_ = from;
  };
  if (from < clearFrom_) searchAnew(std::min(until, clearFrom_));
  if (from > clearUntil_) searchAnew(until);
  if (!matchesAfterClear_ && clearUntil_ < until) {
    const size_t found = search(clearUntil_, until);
    matchesAfterClear_ = found != kNotFound;
    clearUntil_ = std::min(found, until);
  }
  return clearUntil_ < until ? clearUntil_ : kNotFound;
}

size_t Link::last(size_t from, size_t until) {
  // The stretch at the end doubles until it holds a match, and is then halved.
  size_t best = kNotFound;
  for (size_t size = 1; best == kNotFound && from < until; size *= 2) {
    const size_t low = until - std::min(size, until - from);
    best = first(low, until);
    if (best == kNotFound) until = low;
  }
  while (best != kNotFound && best + 1 < until) {
    const size_t middle = best + (until - best + 1) / 2;
    const size_t found = first(middle, until);
    if (found == kNotFound) {
      until = middle;
    } else {
      best = found;
    }
  }
  return best;
}

}  // namespace mmapkit::search
