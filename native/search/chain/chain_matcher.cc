// The search for patterns of which some have long gaps.
//
// Each such pattern is a chain of links, and the leftmost match of any chain is reported. link.h
// says why time is linear and memory does not depend on a gap's bounds. The search runs on the
// calling thread, which keeps the links from one round to the next. Only the scans for subpatterns
// are shared with other threads.
#include <algorithm>
#include <utility>

#include "../automaton/workspace_pool.h"
#include "subpattern_finder.h"

namespace mmapkit::search {
namespace {

size_t memoryIn(const ChainStep& step) {
  size_t bytes = sizeof step + memoryOf(step.table) + (step.matcher ? step.matcher->memory() : 0);
  for (const ChainStep& next : step.next) bytes += memoryIn(next);
  return bytes;
}

class ChainScan final : public Workspace {
 public:
  ChainScan(const std::vector<Chain>& chains, const Request& request)
      : chains_(chains), request_(request) {
    for (const Chain& chain : chains) links_.push_back(Link::make(chain.first, request_));
  }

  size_t memory() const override {
    size_t bytes = sizeof(*this);
    for (const auto& link : links_) bytes += link->memory();
    return bytes;
  }

  // Whether what the links have learned holds for `request`.
  bool continuesWith(const Request& request) const {
    return request.scan != 0 && request.scan == request_.scan && request.start == request_.start &&
           request.end == request_.end;
  }

  void run(const Request& request, Sink& sink) {
    request_ = request;
    if (sink.direction == Direction::kBackward) return findLast(sink);
    for (size_t from = request.from; from < request.until && !sink.full() && !sink.cancelled();
         from = sink.nextAllowed) {
      size_t start = kNotFound;
      for (const auto& link : links_) start = std::min(start, link->first(from, request.until));
      if (start == kNotFound) return;
      report(start, sink);
    }
  }

 private:
  struct PatternMatch {
    uint32_t pattern;
    Link* link;
    // kNotFound until it is needed, since finding it takes time.
    size_t length;
  };

  void findLast(Sink& sink) {
    size_t best = kNotFound;
    for (const auto& link : links_) {
      const size_t from = best == kNotFound ? request_.from : best + 1;
      const size_t found = link->last(from, request_.until);
      if (found != kNotFound) best = found;
    }
    if (best != kNotFound) sink.add(best, 0, 0);
  }

  void report(size_t start, Sink& sink) {
    atStart_.clear();
    for (size_t index = 0; index < links_.size(); ++index) {
      Link& link = *links_[index];
      if (link.first(start, start + 1) != start) continue;
      const auto& [first, patterns] = chains_[index];
      if (first.kind != ChainStep::Kind::kSubpattern ||
          first.next[0].kind != ChainStep::Kind::kEnd) {
        atStart_.push_back({patterns[0], &link, kNotFound});
        continue;
      }
      SubpatternFinder& finder = *link.finder();
      for (auto* match = finder.first(start, start + 1); match;
           match = finder.nextAtSameOffset(match)) {
        atStart_.push_back({patterns.at(match->pattern), &link, match->length});
      }
    }
    std::sort(atStart_.begin(), atStart_.end(),
              [](const PatternMatch& a, const PatternMatch& b) { return a.pattern < b.pattern; });
    sink.nextAllowed = start + 1;
    for (const auto& [pattern, link, length] : atStart_) {
      sink.add(start, pattern, length != kNotFound ? length : link->endOf(start) - start);
      if (!sink.overlapping) break;
    }
  }

  const std::vector<Chain>& chains_;
  Request request_;
  std::vector<std::unique_ptr<Link>> links_;
  std::vector<PatternMatch> atStart_;
};

class ChainMatcher final : public Matcher {
 public:
  ChainMatcher(std::vector<Chain> chains, bool matchesEmpty)
      : chains_(std::move(chains)), matchesEmpty_(matchesEmpty) {}

  void scan(const Range& range, Sink& sink) const override {
    Request request = {range.data, range.start, range.from, range.until, range.end};
    request.overlapping = sink.overlapping;
    if (range.request != nullptr) {
      request.threads = range.request->threads;
      request.reader = range.request->reader;
      request.volunteer = range.request->volunteer;
    }
    request.cancelled = sink.cancellation;
    request.scan = range.scan;
    WorkspacePool::Loan loan = pool_.borrow();
    std::unique_ptr<Workspace>& borrowed = loan.front().workspace;
    if (!borrowed || !static_cast<ChainScan&>(*borrowed).continuesWith(request)) {
      borrowed = std::make_unique<ChainScan>(chains_, request);
    }
    static_cast<ChainScan&>(*borrowed).run(request, sink);
    if (!sink.cancelled()) pool_.giveBack(std::move(loan));
  }

  size_t memory() const override {
    size_t bytes = sizeof(*this);
    for (const auto& [first, patterns] : chains_) bytes += memoryIn(first) + memoryOf(patterns);
    return bytes;
  }

  // So large that no scan is cut into chunks or copied.
  size_t longest() const override { return SIZE_MAX / 4; }
  size_t chunkSize() const override { return SIZE_MAX / 4; }
  bool isAutomaton() const override { return true; }
  bool matchesEmpty() const override { return matchesEmpty_; }

 private:
  const std::vector<Chain> chains_;
  const bool matchesEmpty_;
  mutable WorkspacePool pool_;
};

}  // namespace

std::shared_ptr<const Matcher> compileChains(std::vector<Chain> chains, bool matchesEmpty) {
  return std::make_shared<ChainMatcher>(std::move(chains), matchesEmpty);
}

}  // namespace mmapkit::search
