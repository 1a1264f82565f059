// A shift-or filter over hashed grams, which are runs of a few bytes. One lookup says, for each of
// four places in a needle, which buckets have no needle with that gram there.
#include <algorithm>

#include "set_filter.h"

namespace mmapkit::search {
namespace {

constexpr size_t kPlaces = 4;

class GramFilter final : public SetFilter {
 public:
  explicit GramFilter(const std::vector<Needle>& needles) {
    size_t shortest = kFilterWindow;
    bool folds = false;
    for (const Needle& needle : needles) {
      const size_t solid = solidLength(needle);
      shortest = std::min(shortest, solid);
      folds = folds || std::count(needle.mask, needle.mask + solid, kFoldMask) > 0;
    }
    skips_ = shortest >= 6;
    const size_t gram = std::clamp<size_t>(skips_ ? shortest - 3 : shortest, 2, kWord);
    gramMask_ = lowBits(8 * gram) & (folds ? kFoldMask * uint64_t{0x0101010101010101} : ~0ULL);
    const size_t bits = std::clamp<size_t>(highestBit(needles.size()) + 5, 12, 18);
    shift_ = 64 - bits;
    rejects_.assign(size_t{1} << bits, UINT32_MAX);

    uint32_t unconstrained = 0;
    for (size_t i = 0; i < needles.size(); ++i) {
      for (size_t place = 0; place < kPlaces; ++place) {
        const uint32_t bit = 1U << (8 * (kPlaces - 1 - place) + i * kBuckets / needles.size());
        if (!(unconstrained & bit) && !admit(needles[i], place, bit)) unconstrained |= bit;
      }
    }
    for (uint32_t& entry : rejects_) entry &= ~unconstrained;
  }

  void mark(const uint8_t* text, size_t blocks, uint64_t* marks) const override {
    if (skips_) {
      markEvery<2>(text, blocks, marks);
    } else {
      markEvery<1>(text, blocks, marks);
    }
  }

 private:
  size_t hash(uint64_t word) const {
    return static_cast<size_t>((word & gramMask_) * 0x9E3779B97F4A7C15 >> shift_);
  }

  // Clears `bit` for each gram the needle allows at `place`. False if they are too many.
  bool admit(const Needle& needle, size_t place, uint32_t bit) {
    const uint64_t value = loadPadded(needle.value, needle.length, place);
    const uint64_t loose = gramMask_ & ~loadPadded(needle.mask, needle.length, place);
    if (countBits(loose) > 8) return false;
    uint64_t variant = 0;
    do {
      rejects_[hash(value | variant)] &= ~bit;
      variant = (variant - loose) & loose;
    } while (variant != 0);
    return true;
  }

  // Byte `i` of the result holds the buckets rejected for the offset `text + i - 3`.
  template <size_t kStride>
  MMAPKIT_INLINE uint64_t lookUpFour(const uint8_t* text) const {
    const auto entry = [&](size_t i) {
      return uint64_t{rejects_[hash(loadWord(text + i))]} << 8 * i;
    };
    return kStride == 2 ? entry(1) | entry(3) : entry(0) | entry(1) | entry(2) | entry(3);
  }

  template <size_t kStride>
  void markEvery(const uint8_t* text, size_t blocks, uint64_t* marks) const {
    uint64_t carry = 0;
    for (size_t i = 0; i < kPlaces - 1; i += kStride) {
      carry |= uint64_t{rejects_[hash(loadWord(text + i))]} >> 8 * (kPlaces - 1 - i);
    }
    text += kPlaces - 1;
    for (size_t block = 0; block < blocks; ++block) {
      prefetch(text, kPrefetchDistance);
      uint64_t passed = 0;
      for (size_t at = 0; at < kBlock; at += 8, text += 8) {
        const uint64_t low = carry | lookUpFour<kStride>(text);
        const uint64_t high = lookUpFour<kStride>(text + 4);
        carry = high >> 32;
        passed |= zeroBytes(~(low | high << 32)) << at;
      }
      marks[block] |= ~passed;
    }
  }

  std::vector<uint32_t> rejects_;
  uint64_t gramMask_;
  size_t shift_;
  bool skips_;
};

}  // namespace

std::unique_ptr<SetFilter> makeGramFilter(std::vector<Needle> needles) {
  sortForBuckets(needles);
  return std::make_unique<GramFilter>(needles);
}

}  // namespace mmapkit::search
