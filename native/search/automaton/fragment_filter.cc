#include "fragment_filter.h"

#include <algorithm>

#include "../kernels/kernel.h"
#include "class_matcher.h"

namespace mmapkit::search {
namespace {

// A strip ends early when one pass finds this many candidates.
constexpr size_t kMaxCandidates = 4096;

}  // namespace

bool FragmentFilter::takes(const Fragment& fragment) {
  return fragment.isLiteral || currentKernel().hasTeddy();
}

bool FragmentFilter::takes(const Prefilter& prefilter) {
  return std::all_of(prefilter.fragments.begin(), prefilter.fragments.end(),
                     [](const Fragment& fragment) { return takes(fragment); });
}

double FragmentFilter::costPerByte(const std::vector<const Fragment*>& fragments) {
  size_t literals = 0;
  for (const Fragment* fragment : fragments) literals += fragment->isLiteral;
  const size_t classPasses =
      (fragments.size() - literals + kMaxClassFragments - 1) / kMaxClassFragments;
  const double literalPass = literals > 1 ? kSetCost : kLiteralCost;
  return (literals > 0 ? literalPass : 0) + kClassCost * static_cast<double>(classPasses);
}

FragmentFilter::FragmentFilter(const Nfa& nfa, const std::vector<const Fragment*>& fragments)
    : costPerByte_(costPerByte(fragments)) {
  std::vector<Pattern> literals;
  std::vector<uint32_t> rulesOfLiterals;
  std::vector<std::vector<const Fragment*>> classes;
  for (const Fragment* fragment : fragments) {
    if (!fragment->isLiteral) {
      if (classes.empty() || classes.back().size() == kMaxClassFragments) classes.emplace_back();
      classes.back().push_back(fragment);
      continue;
    }
    Pattern& literal = literals.emplace_back();
    for (const uint32_t set : fragment->sets) {
      literal.value.push_back(nfa.maskedSets[set].first);
      literal.mask.push_back(nfa.maskedSets[set].second);
    }
    rulesOfLiterals.push_back(fragment->rule);
  }
  for (const auto& group : classes) {
    Pass& pass = passes_.emplace_back();
    pass.matcher = makeClassMatcher(nfa.program, group);
    for (const Fragment* fragment : group) pass.rules.push_back(fragment->rule);
  }
  if (!literals.empty()) passes_.push_back({compile(std::move(literals)), rulesOfLiterals, false});
}

FragmentFilter::Cost FragmentFilter::find(Range& strip, const Sink& result,
                                          std::vector<Match>& candidates) const {
  const auto byOffset = [](const Match& a, const Match& b) { return a.offset < b.offset; };
  Cost cost;
  candidates.clear();
  for (const auto& [matcher, rules, isOfClasses] : passes_) {
    const auto earlier = static_cast<ptrdiff_t>(candidates.size());
    Sink sink = Sink::listing(kMaxCandidates, result.cancellation);
    sink.overlapping = true;
    sink.matches.swap(candidates);
    matcher->scan(strip, sink);
    sink.matches.swap(candidates);
    if (sink.full()) strip.until = sink.nextAllowed;
    cost.total += kTestCost * sink.tested + kCandidateCost * sink.count;
    if (isOfClasses) cost.ofClasses += kTestCost * sink.tested;
    const auto added = candidates.begin() + earlier;
    std::for_each(added, candidates.end(),
                  [&owners = rules](Match& match) { match.pattern = owners[match.pattern]; });
    std::inplace_merge(candidates.begin(), added, candidates.end(), byOffset);
  }
  while (!candidates.empty() && candidates.back().offset >= strip.until) candidates.pop_back();
  cost.total += static_cast<uint64_t>(costPerByte_ * static_cast<double>(strip.until - strip.from));
  return cost;
}

size_t FragmentFilter::memory() const {
  size_t bytes = sizeof(*this);
  for (const Pass& pass : passes_) bytes += pass.matcher->memory() + memoryOf(pass.rules);
  return bytes;
}

const FragmentFilter& FilterCache::of(const Prefilter& prefilter) {
  auto entry = filters_.find(&prefilter);
  if (entry == filters_.end()) {
    entry = filters_.try_emplace(&prefilter, nfa_, fragmentsOf(prefilter)).first;
    memory_ += entry->second.memory();
  }
  return entry->second;
}

}  // namespace mmapkit::search
