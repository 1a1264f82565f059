// Teddy, a vector filter for up to 32 needles. This file builds its tables, and kernels/loops.h
// runs them.
//
// The needles are dealt into eight buckets, one to each bit of a byte. For a position in the
// needles, a table of 16 entries says which buckets accept each low nibble there, and another does
// the same for high nibbles. One byte shuffle looks up a whole vector of text in such a table. An
// offset passes if some bucket accepts its bytes at every chosen position.
//
// Up to eight of the first 16 positions are chosen greedily, by weighing the cost of another lookup
// against the candidates it is expected to remove. Filtering takes time proportional to the text
// times the number of positions. The tables occupy less than 2 KiB.
#include "teddy.h"

#include <algorithm>
#include <cmath>

#include "../rarity.h"

namespace mmapkit::search {
namespace {

// Rough costs in instructions: of one position for each byte of text, and of one candidate. Looking
// up only the low nibble rejects nearly as much at under half the cost, so long needles do best
// with more positions and no high nibbles.
constexpr double kLowNibbleCost = 3.0 / 32;
constexpr double kBothNibblesCost = 7.0 / 32;
constexpr double kVerifyCost = 200;

using ByteFrequencies = std::array<double, 256>;

// Estimates how often each byte occurs in the text. Needles tend to resemble the text they are
// sought in, so their own bytes are counted too. That reveals small alphabets such as DNA's.
ByteFrequencies estimateByteFrequencies(const std::vector<Needle>& needles) {
  ByteFrequencies frequencies{};
  double total = kFilterReach;  // A few bytes are weak evidence.
  for (const Needle& needle : needles) {
    for (size_t i = 0; i < std::min(needle.length, kFilterReach); ++i) {
      if (needle.mask[i] < kFoldMask) continue;
      ++frequencies[needle.value[i] | static_cast<uint8_t>(~needle.mask[i])];
      ++total;
    }
  }
  for (size_t byte = 0; byte < frequencies.size(); ++byte) {
    // Each rarity is for the kind of text where that byte is commonest, so the frequencies they
    // imply add up to more than 1 and must be scaled down.
    frequencies[byte] = frequencies[byte] / total + frequencyOf(byte) / 10;
  }
  return frequencies;
}

TeddyTables::Position buildPosition(const std::vector<Needle>& needles, size_t offset) {
  TeddyTables::Position position{};
  position.offset = offset;
  for (size_t i = 0; i < needles.size(); ++i) {
    const auto bucket = static_cast<uint8_t>(1U << bucketOf(i, needles.size()));
    const bool inside = offset < needles[i].length;
    const unsigned mask = inside ? needles[i].mask[offset] : 0;
    const unsigned value = inside ? needles[i].value[offset] : 0;
    // Visits each combination of the bits that do not count.
    const unsigned free = ~mask & 0xFF;
    for (unsigned bits = free; bits != 0; bits = (bits - 1) & free)
      position.accept(value | bits, bucket);
    position.accept(value, bucket);
  }
  return position;
}

BucketRates acceptanceRates(const TeddyTables::Position& position, Nibbles nibbles,
                            const ByteFrequencies& bytes) {
  BucketRates rates{};
  for (size_t byte = 0; byte < bytes.size(); ++byte) {
    uint64_t buckets = position.byLowNibble[byte % 16];
    if (nibbles == Nibbles::kBoth) buckets &= position.byHighNibble[byte / 16];
    for (; buckets; buckets &= buckets - 1) rates[lowestBit(buckets)] += bytes[byte];
  }
  for (double& rate : rates) rate = std::min(rate, 1.0);
  return rates;
}

struct Plan {
  TeddyTables tables{};
  size_t count = 0;
  Nibbles nibbles = Nibbles::kLow;
  double cost = 0;
};

// Keeps adding the position that rejects the most offsets, for as long as that lowers the cost.
Plan makePlan(const std::vector<Needle>& needles, const ByteFrequencies& bytes, Nibbles nibbles) {
  TeddyTables::Position positions[kFilterReach];
  std::vector<BucketRates> accepted(kFilterReach);
  for (size_t offset = 0; offset < kFilterReach; ++offset) {
    positions[offset] = buildPosition(needles, offset);
    accepted[offset] = acceptanceRates(positions[offset], nibbles, bytes);
  }
  const double positionCost = nibbles == Nibbles::kBoth ? kBothNibblesCost : kLowNibbleCost;
  Plan plan;
  plan.nibbles = nibbles;
  for (const RankedPosition& next : rankPositions(accepted)) {
    const double cost =
        static_cast<double>(plan.count + 1) * positionCost + next.total * kVerifyCost;
    if (plan.count > 0 && cost >= plan.cost) break;
    plan.cost = cost;
    plan.tables.positions[plan.count++] = positions[next.offset];
  }
  return plan;
}

class TeddyFilter final : public SetFilter {
 public:
  explicit TeddyFilter(const Plan& plan)
      : tables_(plan.tables), loop_(currentKernel().teddyFor(plan.nibbles, plan.count)) {}

  void addCandidates(const uint8_t* text, size_t blocks, CandidateSet& candidates) const override {
    loop_(tables_, text, blocks, candidates);
  }

  size_t memory() const override { return sizeof(*this); }

 private:
  TeddyTables tables_;
  Kernel::Filter<TeddyTables> loop_;
};

}  // namespace

std::vector<RankedPosition> rankPositions(const std::vector<BucketRates>& accepted) {
  std::vector<RankedPosition> ranked;
  bool isRanked[kFilterReach] = {};
  BucketRates passing;
  passing.fill(1);
  while (ranked.size() < std::min(accepted.size(), kMaxProbes)) {
    RankedPosition best{0, {}, HUGE_VAL};
    for (size_t offset = 0; offset < accepted.size(); ++offset) {
      if (isRanked[offset]) continue;
      RankedPosition next{offset, passing, 0};
      for (size_t bucket = 0; bucket < kBuckets; ++bucket) {
        next.passing[bucket] *= accepted[offset][bucket];
        next.total += next.passing[bucket];
      }
      if (next.total < best.total) best = next;
    }
    isRanked[best.offset] = true;
    passing = best.passing;
    ranked.push_back(best);
  }
  return ranked;
}

std::unique_ptr<SetFilter> makeTeddyFilter(const std::vector<Needle>& needles) {
  const ByteFrequencies bytes = estimateByteFrequencies(needles);
  const Plan low = makePlan(needles, bytes, Nibbles::kLow);
  const Plan both = makePlan(needles, bytes, Nibbles::kBoth);
  return std::make_unique<TeddyFilter>(low.cost <= both.cost ? low : both);
}

}  // namespace mmapkit::search
