// A shift-or filter over hashed grams, for any number of needles. A gram is a run of two to eight
// bytes. This file builds the table, and kernels/loops.h runs it.
//
// The needles are dealt into eight buckets, one to each bit of a byte. The table's entry for a hash
// has one such byte for each of the first five or six places in a needle, which says which buckets
// have no needle with that gram there. The scan looks up the text's grams, shifts each entry so
// that its bytes line up with the offsets they are about, and ORs them together. An offset passes
// if some bucket was never rejected. If the needles are long enough, only every second gram is
// looked up.
//
// Filtering takes one lookup for every one or two bytes of text, however many needles there are,
// although more offsets pass as the table fills. The table occupies 32 to 512 KiB. Building it
// takes O(k log k) time for k needles, plus time proportional to its size.
#include <algorithm>

#include "filter.h"

namespace mmapkit::search {
namespace {

// With more needles than this the table is so full that every lookup is needed.
constexpr size_t kMaxNeedlesForStride2 = 20000;

// The shortest gram length at which the needles rarely begin alike, and so presumably rarely match
// the text by chance. Longer grams would spread the lookups over more of the table than the L1
// cache holds.
size_t selectiveGramLength(const std::vector<Needle>& needles) {
  size_t gram = 3;
  for (; gram < 2 * kMaxGramPairs; ++gram) {
    std::vector<uint64_t> heads;
    heads.reserve(needles.size());
    for (const Needle& needle : needles) {
      heads.push_back(loadPadded(needle.value, needle.length, 0) & lowBits(8 * gram));
    }
    std::sort(heads.begin(), heads.end());
    const auto distinct =
        static_cast<size_t>(std::unique(heads.begin(), heads.end()) - heads.begin());
    if (heads.size() - distinct <= heads.size() / 16) break;
  }
  return gram;
}

class GramFilter final : public SetFilter {
 public:
  explicit GramFilter(const std::vector<Needle>& needles) {
    const size_t stride = chooseShape(needles);
    loop_ = currentKernel().grams[stride - 1];

    const size_t places = gramPlaces(stride);
    const size_t entries = size_t{1} << (16 - table_.shift);
    bytes_.resize((1 + entries) * kWord);
    uint8_t* const rejects = bytes_.data() + kWord;
    table_.rejects = rejects;
    for (size_t place = 0; place < places; ++place) {
      std::vector<uint8_t> accepts(entries);
      uint8_t acceptsAll = 0;
      for (size_t i = 0; i < needles.size(); ++i) {
        const auto bucket = static_cast<uint8_t>(1U << bucketOf(i, needles.size()));
        if (!(acceptsAll & bucket) && !addGrams(needles[i], place, bucket, accepts))
          acceptsAll |= bucket;
      }
      for (size_t hash = 0; hash < entries; ++hash) {
        rejects[hash * kWord + places - 1 - place] =
            static_cast<uint8_t>(~(accepts[hash] | acceptsAll));
      }
    }
  }

  void addCandidates(const uint8_t* text, size_t blocks, CandidateSet& candidates) const override {
    loop_(table_, text, blocks, candidates);
  }

  size_t memory() const override { return bytes_.size(); }

 private:
  // Sets the table's mask and size, and returns the stride. Where possible, grams are short enough
  // for two lookups to test even the shortest needle, since one alone passes every hash collision.
  size_t chooseShape(const std::vector<Needle>& needles) {
    size_t shortest = kFilterReach;
    bool folds = false;
    for (const Needle& needle : needles) {
      const size_t literalPrefix = literalPrefixLength(needle);
      shortest = std::min(shortest, literalPrefix);
      folds = folds || std::count(needle.mask, needle.mask + literalPrefix, kFoldMask) > 0;
    }
    const size_t wanted = selectiveGramLength(needles);
    const bool useStride2 =
        shortest >= std::min<size_t>(wanted, 4) + 3 && needles.size() <= kMaxNeedlesForStride2;
    const size_t spare = useStride2 ? 3 : shortest > 4 ? 1 : 0;
    const size_t gram = std::clamp<size_t>(shortest - spare, 2, wanted);
    const uint64_t eachByte = folds ? kFoldMask : 0xFF;
    table_.mask = lowBits(8 * gram) & eachByte * 0x0101010101010101;
    const size_t bits = highestBit(needles.size()) + (shortest > gram ? 4 : 7);
    table_.shift = static_cast<unsigned>(16 - std::clamp<size_t>(bits, 12, 16));
    return useStride2 ? 2 : 1;
  }

  // Adds `bucket` for each gram the needle allows at `place`. False if they are too many.
  bool addGrams(const Needle& needle, size_t place, uint8_t bucket,
                std::vector<uint8_t>& accepts) const {
    const uint64_t value = loadPadded(needle.value, needle.length, place);
    const uint64_t freeBits = table_.mask & ~loadPadded(needle.mask, needle.length, place);
    if (countBits(freeBits) > 8) return false;
    uint64_t variant = 0;
    do {
      accepts[hashGram(table_, value | variant)] |= bucket;
      variant = (variant - freeBits) & freeBits;
    } while (variant != 0);
    return true;
  }

  std::vector<uint8_t> bytes_;
  GramTable table_{};
  Kernel::Filter<GramTable> loop_;
};

}  // namespace

std::unique_ptr<SetFilter> makeGramFilter(const std::vector<Needle>& needles) {
  return std::make_unique<GramFilter>(needles);
}

}  // namespace mmapkit::search
