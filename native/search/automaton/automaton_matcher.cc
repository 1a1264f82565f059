// The search for regular expressions, and for signatures with jumps or alternatives.
//
// Finding one match takes time linear in the text, times the size of the NFA if the DFA's cache is
// of no help. Each thread has three DFAs, whose caches have a bounded size and are reused by later
// scans. strategy.h says which way of scanning is used when.
#include <algorithm>
#include <optional>
#include <stdexcept>
#include <utility>

#include "array_scan.h"
#include "workspace_pool.h"

namespace mmapkit::search {
namespace {

// Bounds the matches of outlines that are held at once.
constexpr size_t kMaxOutlines = size_t{256} << 10;

struct ScanWorkspace final : Workspace {
  ScanWorkspace(const Nfa& nfa, const std::optional<SharedFilter>& shared) : caches(nfa) {
    if (shared) {
      array.emplace(nfa, caches, *shared);
    } else {
      rule.emplace(nfa, caches.filters, 0, nfa.program.chunkSize / 8);
    }
  }

  size_t memory() const override {
    return sizeof(*this) + caches.memory() + memoryOf(candidates) +
           (array ? array->memory() : rule->memory());
  }

  ThreadCaches caches;
  std::optional<RuleScan> rule;
  std::optional<ArrayScan> array;
  std::vector<Match> candidates;
};

class AutomatonMatcher final : public Matcher {
 public:
  explicit AutomatonMatcher(Program program) : nfa_(std::move(program)) {
    const size_t rules = nfa_.program.rules.size();
    if (rules > 1) shared_.emplace(nfa_, std::vector<bool>(rules));
  }

  void scan(const Range& range, Sink& sink) const override {
    // If the scan throws, the workspace may be half updated, and is not used again.
    WorkspacePool::Loan loan = pool_.borrow();
    std::unique_ptr<Workspace>& borrowed = loan.front().workspace;
    if (!borrowed) borrowed = std::make_unique<ScanWorkspace>(nfa_, shared_);
    auto& workspace = static_cast<ScanWorkspace&>(*borrowed);
    Searcher searcher(nfa_, workspace.caches, range, sink, kAllRules);
    switch (chooseStrategy(nfa_, sink)) {
      case Strategy::kOutlines:
        scanOutlines(range, searcher, sink);
        break;
      case Strategy::kAnchored:
        searcher.searchAnchored();
        break;
      case Strategy::kOneRule:
        workspace.rule->run(searcher, workspace.candidates);
        break;
      case Strategy::kArray:
        workspace.array->run(searcher, sink);
        break;
    }
    pool_.giveBack(std::move(loan));
  }

  size_t memory() const override { return nfa_.memory() + (shared_ ? shared_->memory() : 0); }

  size_t longest() const override {
    const Program& program = nfa_.program;
    return std::max({program.chunkSize / 128, kMaxFragmentLength,
                     program.outlines ? program.outlines->longest() : 0});
  }

  size_t chunkSize() const override { return nfa_.program.chunkSize; }
  bool isAutomaton() const override { return true; }
  bool matchesEmpty() const override { return nfa_.program.matchesEmpty; }

 private:
  // With patterns of fixed length, each offset can be judged on its own, and so in any order.
  void scanOutlines(Range rest, Searcher& searcher, Sink& sink) const {
    const Program& program = nfa_.program;
    if (!program.outlines) throw std::invalid_argument("This automaton only scans forward");
    const bool backward = sink.direction == Direction::kBackward;
    const size_t largestStrip = std::max<size_t>(kMaxOutlines / program.rules.size(), 1);
    rest.end = rest.horizon;
    for (size_t size = 16; rest.from < rest.until && !sink.full() && !sink.cancelled(); size *= 4) {
      size = std::min(size, largestStrip);
      const Range strip = rest.take(size, sink.direction);
      Sink outlines = Sink::listing(UINT64_MAX, sink.cancellation);
      outlines.overlapping = true;
      program.outlines->scan(strip, outlines);
      if (backward) std::reverse(outlines.matches.begin(), outlines.matches.end());
      for (const auto& [offset, pattern, length] : outlines.matches) {
        if (sink.cancelled() || (sink.full() && (backward || offset >= sink.nextAllowed))) return;
        if (pattern < program.rules.size() &&
            searcher.matchesExactly(pattern, offset, offset + length)) {
          sink.add(offset, pattern, length);
        }
      }
    }
  }

  const Nfa nfa_;
  std::optional<SharedFilter> shared_;
  mutable WorkspacePool pool_;
};

}  // namespace

std::shared_ptr<const Matcher> compileAutomaton(Program program) {
  return std::make_shared<AutomatonMatcher>(std::move(program));
}

}  // namespace mmapkit::search
