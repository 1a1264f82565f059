// The links for a subpattern, a fork and the end, and what all links share. gap.cc has the fourth.
#include "link.h"

#include <algorithm>

#include "subpattern_finder.h"

namespace mmapkit::search {
namespace {

class End final : public Link {
 public:
  using Link::Link;

  size_t endOf(size_t start) override { return start; }
  size_t memory() const override { return sizeof(*this); }

 private:
  size_t search(size_t from, size_t /*until*/) override { return from; }
};

class Subpattern final : public Link {
 public:
  Subpattern(const ChainStep& step, const Request& request)
      : Link(request),
        longest_(step.longest),
        own_(*step.matcher, request),
        next_(make(step.next[0], request)) {}

  size_t endOf(size_t start) override {
    const Match* const match = own_.first(start, start + 1);
    return match == nullptr ? start : next_->endOf(start + match->length);
  }

  size_t memory() const override { return sizeof(*this) + own_.memory() + next_->memory(); }
  SubpatternFinder* finder() override { return &own_; }

 private:
  size_t search(size_t from, size_t until) override {
    while (const Match* const match = from < until ? own_.first(from, until) : nullptr) {
      const size_t end = match->offset + match->length;
      const size_t next = next_->first(end, std::max(until + longest_, end + 1));
      if (next == end) return match->offset;
      if (next == kNotFound) break;
      from = std::max(match->offset + 1, next - std::min(next, longest_));
    }
    return kNotFound;
  }

  const size_t longest_;
  SubpatternFinder own_;
  const std::unique_ptr<Link> next_;
};

class Fork final : public Link {
 public:
  Fork(const ChainStep& step, const Request& request) : Link(request) {
    for (const ChainStep& branch : step.next) branches_.push_back(make(branch, request));
  }

  size_t endOf(size_t start) override {
    for (const auto& branch : branches_) {
      if (branch->first(start, start + 1) == start) return branch->endOf(start);
    }
    return start;
  }

  size_t memory() const override {
    size_t bytes = sizeof(*this);
    for (const auto& branch : branches_) bytes += branch->memory();
    return bytes;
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

std::unique_ptr<Link> Link::make(const ChainStep& step, const Request& request) {
  switch (step.kind) {
    case ChainStep::Kind::kSubpattern:
      return std::make_unique<Subpattern>(step, request);
    case ChainStep::Kind::kGap:
      return makeGap(step, request);
    case ChainStep::Kind::kFork:
      return std::make_unique<Fork>(step, request);
    default:
      return std::make_unique<End>(request);
  }
}

size_t Link::first(size_t from, size_t until) {
  until = std::min(until, request_.end + 1);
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
  // The range at the end doubles until it holds a match, and is then halved.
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
