#include "strategy.h"

#include <utility>

#include "fragment_filter.h"

namespace mmapkit::search {
namespace {

// The least that the DFA costs for each byte when it reads them all.
constexpr double kLeastUnfilteredCost = 1.5;
// Starts are tried one at a time only where a scan costs more than this for each byte.
constexpr double kCostWorthTryingStarts = 1;
// A method must promise to save this much for each byte, to be preferred to an earlier one.
constexpr double kWorthATrial = 0.1;
constexpr double kShareForTrials = 1.0 / 16;

}  // namespace

Strategy chooseStrategy(const Nfa& nfa, const Sink& sink) {
  if (sink.overlapping || sink.direction == Direction::kBackward) return Strategy::kOutlines;
  if (nfa.starts[kAllRules].isAnchored) return Strategy::kAnchored;
  return nfa.program.rules.size() == 1 ? Strategy::kOneRule : Strategy::kArray;
}

MethodChoice MethodChoice::forRule(const Program& program, uint32_t rule) {
  MethodChoice choice(program);
  const std::vector<Prefilter>& prefilters = program.rules[rule].prefilters;
  for (const Prefilter& each : prefilters) {
    if (!FragmentFilter::takes(each)) continue;
    choice.add({Method::Kind::kPrefilter, FragmentFilter::costPerByte(fragmentsOf(each)), &each});
  }
  for (const Prefilter& each : prefilters) {
    // A lead is run backward from the node at which the fragment begins.
    if (!FragmentFilter::takes(each) || (!each.lead.empty() && each.node == 0)) continue;
    choice.add({Method::Kind::kExactStarts, kCostWorthTryingStarts, &each});
  }
  choice.add({Method::Kind::kLanes, kLeastUnfilteredCost});
  choice.mayAddPlainDfa_ = true;
  return choice;
}

MethodChoice MethodChoice::forArray(const Program& program) {
  MethodChoice choice(program);
  choice.add({Method::Kind::kByRule, 0});
  choice.add({Method::Kind::kLanes, kLeastUnfilteredCost});
  return choice;
}

void MethodChoice::beginScan(const Sink& sink) {
  // So that a nearby match returns at once.
  if (sink.limit == 1) stripSize_ = kFirstStrip;
  if (sink.listener != nullptr && std::exchange(mayAddPlainDfa_, false)) {
    add({Method::Kind::kPlainDfa, kLeastUnfilteredCost});
  }
}

MethodChoice::Turn MethodChoice::next() {
  size_t best = 0;
  for (size_t index = 1; index < records_.size(); ++index) {
    if (records_[index].estimate() + kWorthATrial < records_[best].estimate()) best = index;
  }
  // Strips start small, so that a bad method is soon left.
  if (best != current_) stripSize_ = kFirstStrip;
  current_ = best;
  return {records_[best].method, best, std::min(stripSize_, largestStrip_)};
}

void MethodChoice::record(uint64_t cycles, size_t bytes, bool wasCutShort) {
  const auto cost = static_cast<double>(cycles);
  const double discount = cost * kShareForTrials / static_cast<double>(records_.size());
  for (Record& each : records_) each.cost = std::max(each.cost - discount, 0.0);
  Record& record = records_[current_];
  record.cost += cost;
  record.bytes += static_cast<double>(bytes);
  // A record covers only about the last four strips of full size.
  const double kept = std::min(4 * static_cast<double>(largestStrip_) / (record.bytes + 1), 1.0);
  record.cost *= kept;
  record.bytes *= kept;
  stripSize_ =
      std::clamp(wasCutShort ? bytes : std::max(stripSize_, 4 * bytes), kFirstStrip, SIZE_MAX / 8);
}

}  // namespace mmapkit::search
