// Teddy's tables can hold any sets of bytes, so its loop tests up to eight positions of the strings
// at 64 offsets at a time. The offsets that pass are then tested at every position, for all strings
// at once, with a bit for each. A scan starts with the most selective position alone, which is
// often enough, and takes more once too many offsets have passed in vain. Time is linear in the
// text, and the tables take 18 KiB.
#include "class_matcher.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "../rarity.h"
#include "../set/filter.h"

namespace mmapkit::search {
namespace {

// A position is worth its cost if it rules out this share of all offsets, for some bucket.
constexpr double kLeastGain = 4e-4;

// A position in the loop costs as much, over this many bytes, as testing one offset alone.
constexpr size_t kBytesPerMiss = 1024;
// While a scan may still take more positions, it filters this much at a time.
constexpr size_t kTrialSize = 4096;
constexpr size_t kFreeMisses = 8;

// For each bucket, the share of offsets that it is expected to accept.
using Rates = std::array<double, kBuckets>;

Rates both(Rates a, const Rates& b) {
  // A wide set's figure adds up bytes that are common in different kinds of text, and can pass 1.
  for (size_t bucket = 0; bucket < kBuckets; ++bucket) a[bucket] *= b[bucket] / (1 + b[bucket]);
  return a;
}

double sum(const Rates& rates) { return std::accumulate(rates.begin(), rates.end(), 0.0); }

class ClassMatcher final : public Matcher {
 public:
  ClassMatcher(const Program& program, const std::vector<const Fragment*>& fragments)
      : all_(static_cast<uint32_t>(lowBits(fragments.size()))) {
    for (const Fragment* each : fragments) longest_ = std::max(longest_, each->sets.size());
    TeddyTables::Position positions[kMaxFragmentLength] = {};
    Rates accepted[kMaxFragmentLength] = {};
    double frequencies[256];
    for (size_t byte = 0; byte < 256; ++byte)
      frequencies[byte] = std::exp2(kByteRarity[byte] / -4.0);
    for (size_t index = 0; index < fragments.size(); ++index) {
      const std::vector<uint32_t>& sets = fragments[index]->sets;
      const size_t bucket = index * kBuckets / fragments.size();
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
    // Each position costs a load, so the most selective are taken until few offsets should pass.
    Rates passing;
    passing.fill(1);
    std::vector<size_t> unused(longest_);
    std::iota(unused.begin(), unused.end(), 0);
    while (positions_ < std::min(longest_, kMaxProbes)) {
      const auto best = std::min_element(unused.begin(), unused.end(), [&](size_t a, size_t b) {
        return sum(both(passing, accepted[a])) < sum(both(passing, accepted[b]));
      });
      const Rates before = std::exchange(passing, both(passing, accepted[*best]));
      double gain = 0;
      for (size_t index = 0; index < fragments.size(); ++index) {
        const size_t bucket = index * kBuckets / fragments.size();
        gain = std::max(gain, before[bucket] - passing[bucket]);
      }
      if (positions_ > 0 && gain < kLeastGain) break;
      tables_.positions[positions_++] = positions[*best];
      unused.erase(best);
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
    size_t stop = range.until;
    for (size_t from = start; from < stop && !sink.full(); from += step) {
      const size_t size = std::min(step, stop - from);
      const size_t blocks = (size + kBlock - 1) / kBlock;
      const size_t readable = range.end - from;
      const size_t whole = std::min(blocks, (readable - std::min(readable, longest_)) / kBlock);
      CandidateSet candidates;
      loop(tables_, range.data + from, whole, candidates);
      // The loop would read past the end for the last offsets, so they all pass.
      for (size_t block = whole; block < blocks; ++block) candidates.add(block, ~uint64_t{0});
      candidates.forEach<Direction::kForward>(size, [&](size_t i) {
        ++sink.tested;
        uint32_t bits = matchesAt(range.data + from + i, readable - i);
        if (isTrial && bits == 0 &&
            ++misses > kFreeMisses + (from + i - start) * count / kBytesPerMiss) {
          stop = from + i + 1;
          return false;
        }
        for (; bits != 0; bits &= bits - 1) {
          sink.add(from + i, static_cast<uint32_t>(lowestBit(bits)), 1);
        }
        return !sink.full();
      });
    }
    return stop;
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
