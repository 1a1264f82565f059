// The search for fragments that are strings of byte sets, rather than literals.
//
// Teddy's tables can hold any sets of bytes, so its loop tests up to eight positions of the strings
// at 64 offsets at a time. The offsets that pass are then tested at every position, for all strings
// at once, with a bit for each. A scan starts with the most selective position alone, which is
// often enough, and takes more once too many offsets have passed in vain. Time is linear in the
// text, and the tables take 18 KiB.
#include "class_matcher.h"

#include <algorithm>
#include <cmath>

#include "../rarity.h"
#include "../set/teddy.h"

namespace mmapkit::search {
namespace {

// A position is worth its cost if it rules out this share of all offsets, for some bucket.
constexpr double kLeastGain = 4e-4;

// A position in the loop costs as much, over this many bytes, as testing one offset alone.
constexpr size_t kBytesPerMiss = 1024;
// While a scan may still take more positions, it filters this much at a time.
constexpr size_t kTrialSize = 4096;
constexpr size_t kFreeMisses = 8;

static_assert(kMaxFragmentLength <= kFilterReach);

class ClassMatcher final : public Matcher {
 public:
  ClassMatcher(const Program& program, const std::vector<const Fragment*>& fragments)
      : all_(static_cast<uint32_t>(lowBits(fragments.size()))) {
    for (const Fragment* each : fragments) longest_ = std::max(longest_, each->sets.size());
    TeddyTables::Position positions[kMaxFragmentLength] = {};
    std::vector<BucketRates> accepted(longest_);
    double frequencies[256];
    for (size_t byte = 0; byte < 256; ++byte) frequencies[byte] = frequencyOf(byte);
    for (size_t index = 0; index < fragments.size(); ++index) {
      const std::vector<uint32_t>& sets = fragments[index]->sets;
      const size_t bucket = bucketOf(index, fragments.size());
      for (size_t i = 0; i < longest_; ++i) {
        positions[i].offset = i;
        for (size_t byte = 0; byte < 256; ++byte) {
          if (i < sets.size() && !program.sets[sets[i]][byte]) continue;
          accepting_[i][byte] |= uint32_t{1} << index;
          positions[i].accept(byte, static_cast<uint8_t>(1U << bucket));
          accepted[i][bucket] += frequencies[byte];
        }
      }
    }
    // A wide set's rate adds up bytes that are common in different kinds of text, and can pass 1.
    for (BucketRates& rates : accepted) {
      for (double& rate : rates) rate /= 1 + rate;
    }
    // Each position costs a load, so the most selective are taken until few offsets should pass.
    BucketRates before{};
    for (const RankedPosition& next : rankPositions(accepted)) {
      double gain = 0;
      for (size_t bucket = 0; bucket < kBuckets; ++bucket) {
        gain = std::max(gain, before[bucket] - next.passing[bucket]);
      }
      if (positions_ > 0 && gain < kLeastGain) break;
      tables_.positions[positions_++] = positions[next.offset];
      before = next.passing;
    }
  }

  void scan(const Range& range, Sink& sink) const override {
    size_t from = range.from;
    for (size_t count = 1; from < range.until && !sink.full(); count *= 2) {
      from = scanWith(std::min(count, positions_), range, from, sink);
    }
  }

  size_t memory() const override { return sizeof(*this); }
  size_t longest() const override { return longest_; }

 private:
  // Scans with `count` positions for as long as they serve, and returns where it stopped.
  size_t scanWith(size_t count, const Range& range, size_t start, Sink& sink) const {
    const auto loop = kernel_.teddyFor(Nibbles::kEveryBit, count);
    const bool isTrial = count < positions_;
    const size_t step = isTrial ? kTrialSize : CandidateSet::kCapacity;
    size_t misses = 0;
    Range rest = range;
    rest.from = start;
    while (rest.from < rest.until && !sink.full()) {
      const Range strip = rest.take(step, Direction::kForward);
      CandidateSet candidates;
      filterStrip(strip, longest_, candidates, [&](const uint8_t* text, size_t blocks) {
        loop(tables_, text, blocks, candidates);
      });
      candidates.forEach<Direction::kForward>(strip.until - strip.from, [&](size_t i) {
        const size_t at = strip.from + i;
        ++sink.tested;
        uint32_t bits = matchesAt(range.data + at, range.end - at);
        if (isTrial && bits == 0 && ++misses > kFreeMisses + (at - start) * count / kBytesPerMiss) {
          rest.until = at + 1;
          return false;
        }
        for (; bits != 0; bits &= bits - 1) {
          sink.add(at, static_cast<uint32_t>(lowestBit(bits)), 1);
        }
        return !sink.full();
      });
    }
    return rest.until;
  }

  // A bit for each fragment that matches, or that the end cuts short.
  MMAPKIT_INLINE uint32_t matchesAt(const uint8_t* text, size_t readable) const {
    uint32_t bits = all_;
    for (size_t i = 0; i < std::min(longest_, readable); ++i) bits &= accepting_[i][text[i]];
    return bits;
  }

  const uint32_t all_;
  size_t longest_ = 0;
  // For each position and byte, a bit for each fragment that accepts it or has ended.
  uint32_t accepting_[kMaxFragmentLength][256] = {};
  TeddyTables tables_{};
  // How many of the tables' positions are filled, the most selective first.
  size_t positions_ = 0;
  const Kernel& kernel_ = currentKernel();
};

}  // namespace

std::shared_ptr<const Matcher> makeClassMatcher(const Program& program,
                                                const std::vector<const Fragment*>& fragments) {
  return std::make_shared<ClassMatcher>(program, fragments);
}

}  // namespace mmapkit::search
