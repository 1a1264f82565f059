#include "shared_filter.h"

#include <algorithm>
#include <utility>

namespace mmapkit::search {
namespace {

// A rule is left out once it wastes so many cycles more than a pass of its own would cost.
constexpr double kWasteAllowed = 50000;
constexpr double kCostOfOwnPass = 0.3;
// The same for the steps that its DFA lacks, since alone it has methods that need fewer states.
constexpr double kMissCostAllowed = 2e7;
// After this many chunks the filter is made complete again, since the text may have changed.
constexpr size_t kChunksRemembered = 64;

}  // namespace

size_t leadOf(const Program& program, uint32_t rule) {
  size_t length = 0;
  for (const LeadPart& part : program.rules[rule].prefilters[0].lead) {
    length += std::min(part.length, SIZE_MAX - length);
  }
  return length;
}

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

// Classes that share a pass let far more through than each would alone, and none can be singled
// out.
void AdaptiveFilter::recordClasses(uint64_t cost) {
  const std::vector<uint32_t>& rules = current().withClasses;
  const double ownPasses = static_cast<double>(rules.size() * bytes_) * kCostOfOwnPass;
  costOfClasses_ += cost;
  if (static_cast<double>(costOfClasses_) <= kWasteAllowed + ownPasses / 2) return;
  avoidableCost_ += cost;
  for (const uint32_t rule : rules) noteCostly(rule);
}

void AdaptiveFilter::recordRule(uint32_t rule, uint64_t waste, uint64_t missCost) {
  RuleCosts& total = costs_[rule];
  total.waste += waste;
  total.missCost += missCost;
  const double ownPass = kCostOfOwnPass * static_cast<double>(bytes_);
  if (static_cast<double>(total.waste) > kWasteAllowed + ownPass ||
      static_cast<double>(total.missCost) > kMissCostAllowed + ownPass) {
    avoidableCost_ += waste + missCost;
    noteCostly(rule);
  }
}

void AdaptiveFilter::noteCostly(uint32_t rule) {
  if (std::find(costly_.begin(), costly_.end(), rule) == costly_.end()) costly_.push_back(rule);
}

void AdaptiveFilter::revise(size_t bytes) {
  if ((bytes_ += bytes) > kChunksRemembered * nfa_.program.chunkSize) {
    costs_.assign(costs_.size(), {});
    reduced_.reset();
    bytes_ = costOfClasses_ = 0;
  } else if (avoidableCost_ > kFilterCost + kFragmentCost * nfa_.program.sharedFragments.size()) {
    std::vector<bool> isAlone = current().isAlone;
    for (const uint32_t rule : costly_) isAlone[rule] = true;
    reduced_ = std::make_unique<SharedFilter>(nfa_, std::move(isAlone));
  } else {
    return;
  }
  costly_.clear();
  avoidableCost_ = 0;
}

}  // namespace mmapkit::search
