// The loops that look at every byte. There are four: the probe loop for one pattern, one that
// finds line endings, and the Teddy and gram loops for sets, whose tables are explained in
// set/teddy.cc and set/grams.cc.
//
// Each loop tests a block of 64 offsets at a time, and reduces the outcome to one bit for each
// offset. It does a bounded amount of work for each block, whatever the text, and allocates
// nothing. The caller must make sure that every load is inside the range.
//
// The loops are written once over a vector type `V`, which provides:
//
//   Bytes                     a register of bytes
//   load, splat               filling one
//   bitAnd, bitOr, bitXor     combining two
//   zeros(parts)              a bit for each zero among the 64 bytes of an array of registers
//   splatPair, multiplyPairs  the same register as 16-bit numbers, which wrap
//   storePairs                writing those out, each shifted right
//   kShuffles                 whether it also provides:
//   Table, table              a Teddy position in registers
//   lookUp, lookUpLow         the buckets that accept each byte, or at least its low nibble
//   kIgnoresTopBit            whether `lookUp` does, in which case it also provides:
//   lookUpHigh                the buckets that accept each byte's high nibble
//
// Include this inside the instruction set's target region, after every other header. It holds only
// templates over `V`, which is local to its file, so no wide code is shared with another file.
#pragma once

#include <utility>

#include "kernel.h"

namespace mmapkit::search {

/// Whether a probe loop compares whole bytes, or masks them first.
enum class Masking : uint8_t { kExact, kMasked };

/// The loops for `kCount` probes, which it holds in registers.
template <class V, size_t kCount, Masking kMasking>
class ProbeLoops {
 public:
  /// A `Kernel::Find`.
  static void find(const Probes& probes, const Blocks& blocks, Hit** ends) {
    const ProbeLoops loops(probes, blocks);
    if (blocks.ranges == 1) return loops.findInRanges<1>(blocks, ends);
    loops.findInRanges<kInterleavedRanges>(blocks, ends);
  }

  /// A `Kernel::Count`.
  static uint64_t count(const Probes& probes, const Blocks& blocks) {
    const ProbeLoops loops(probes, blocks);
    return blocks.ranges == 1 ? loops.countInRanges<1>(blocks)
                              : loops.countInRanges<kInterleavedRanges>(blocks);
  }

 private:
  using Bytes = typename V::Bytes;
  static constexpr size_t kParts = kBlock / sizeof(Bytes);

  MMAPKIT_INLINE ProbeLoops(const Probes& probes, const Blocks& blocks)
      : inversion_(kCount == 1 && probes.inverted ? ~uint64_t{0} : 0),
        prefetchDistance_(blocks.prefetchDistance) {
    MMAPKIT_UNROLL
    for (size_t i = 0; i < kCount; ++i) {
      text_[i] = blocks.data + probes.offset[i];
      value_[i] = V::splat(probes.value[i]);
      mask_[i] = V::splat(probes.mask[i]);
    }
  }

  // The number of ranges is a constant, since unrolling them lets a core read up to a third faster.
  template <size_t kRanges>
  MMAPKIT_INLINE void findInRanges(const Blocks& blocks, Hit** ends) const {
    const size_t rangeSize = blocks.blocksPerRange * kBlock;
    for (size_t row = blocks.base, end = row + rangeSize; row < end; row += kBlock) {
      MMAPKIT_UNROLL
      for (size_t range = 0; range < kRanges; ++range) {
        const size_t at = row + range * rangeSize;
        if (const uint64_t bits = test(at)) *ends[range]++ = {at, bits};
      }
    }
  }

  template <size_t kRanges>
  MMAPKIT_INLINE uint64_t countInRanges(const Blocks& blocks) const {
    const size_t rangeSize = blocks.blocksPerRange * kBlock;
    uint64_t total = 0;
    for (size_t row = blocks.base, end = row + rangeSize; row < end; row += kBlock) {
      MMAPKIT_UNROLL
      for (size_t range = 0; range < kRanges; ++range) {
        total += countBits(test(row + range * rangeSize));
      }
    }
    return total;
  }

  MMAPKIT_INLINE uint64_t test(size_t at) const {
    prefetch(text_[0] + at, prefetchDistance_);
    Bytes wrong[kParts];
    for (size_t part = 0; part < kParts; ++part) {
      MMAPKIT_UNROLL
      for (size_t i = 0; i < kCount; ++i) {
        Bytes bytes = V::load(text_[i] + at + part * sizeof(Bytes));
        if constexpr (kMasking == Masking::kMasked) bytes = V::bitAnd(bytes, mask_[i]);
        bytes = V::bitXor(bytes, value_[i]);
        wrong[part] = i == 0 ? bytes : V::bitOr(wrong[part], bytes);
      }
    }
    return V::zeros(wrong) ^ inversion_;
  }

  Bytes value_[kCount];
  Bytes mask_[kCount];
  const uint8_t* text_[kCount];
  uint64_t inversion_;
  ptrdiff_t prefetchDistance_;
};

/// A `Kernel::Filter` for `kCount` Teddy positions.
template <class V, size_t kCount, Nibbles kNibbles>
void teddyLoop(const TeddyTables& tables, const uint8_t* text, size_t blocks,
               CandidateSet& candidates) {
  using Bytes = typename V::Bytes;
  constexpr size_t kParts = kBlock / sizeof(Bytes);
  typename V::Table table[kCount];
  size_t offset[kCount];
  MMAPKIT_UNROLL
  for (size_t i = 0; i < kCount; ++i) {
    table[i] = V::table(tables.positions[i]);
    offset[i] = tables.positions[i].offset;
  }
  for (size_t block = 0; block < blocks; ++block, text += kBlock) {
    prefetch(text, 2 * kPrefetchDistance);
    Bytes buckets[kParts];
    MMAPKIT_UNROLL
    for (size_t i = 0; i < kCount; ++i) {
      MMAPKIT_UNROLL
      for (size_t part = 0; part < kParts; ++part) {
        const Bytes bytes = V::load(text + offset[i] + part * sizeof(Bytes));
        Bytes found =
            kNibbles == Nibbles::kLow ? V::lookUpLow(table[i], bytes) : V::lookUp(table[i], bytes);
        if constexpr (kNibbles == Nibbles::kEveryBit) {
          found = V::bitAnd(found, V::lookUpHigh(table[i], bytes));
        }
        buckets[part] = i == 0 ? found : V::bitAnd(buckets[part], found);
      }
    }
    candidates.add(block, ~V::zeros(buckets));
  }
}

/// The shift-or loop over hashed grams, one of which it looks up every `kStride` bytes.
template <class V, size_t kStride>
class GramLoop {
 public:
  /// A `Kernel::Filter`.
  static void filter(const GramTable& table, const uint8_t* text, size_t blocks,
                     CandidateSet& candidates) {
    // The grams that can reject an offset begin up to four bytes after it. So the lookups run four
    // bytes ahead of the results, and `carry` holds the rejections of offsets that are not yet
    // complete. It starts with those from the first four bytes.
    text += kStride - 1;
    uint64_t carry = 0;
    for (size_t i = 0; i < 4; i += kStride) {
      carry |= entry(table.rejects, hashGram(table, loadWord(text + i)), i) >> 32;
    }
    text += 4;
    for (size_t done = 0; done < blocks; done += kStep) {
      const size_t step = blocks - done < kStep ? blocks - done : kStep;
      Hashes hashes;
      for (size_t parity = 0; parity < kParities; ++parity) {
        if (table.mask >> 32 == 0) {
          hashGrams<2>(table, text + parity, step, hashes[parity]);
        } else {
          hashGrams<kMaxGramPairs>(table, text + parity, step, hashes[parity]);
        }
      }
      uint8_t rejected[kStep * kBlock];
      for (size_t block = 0; block < step; ++block, text += kBlock) {
        prefetch(text, 2 * kPrefetchDistance);
        carry = lookUpBlock(table.rejects, hashes, block, carry, rejected);
      }
      for (size_t block = 0; block < step; ++block) {
        candidates.add(done + block, survivors(rejected + block * kBlock));
      }
    }
  }

 private:
  // Blocks hashed at a time.
  static constexpr size_t kStep = 16;
  // Grams at even and odd offsets are hashed apart, each as whole pairs.
  static constexpr size_t kParities = 2 / kStride;
  using Hashes = uint16_t[kParities][kStep * kBlock / 2];

  template <size_t kPairs>
  static void hashGrams(const GramTable& table, const uint8_t* text, size_t blocks, uint16_t* out) {
    typename V::Bytes masks[kPairs];
    for (size_t i = 0; i < kPairs; ++i) {
      masks[i] = V::splatPair(static_cast<uint16_t>(table.mask >> 16 * i));
    }
    const unsigned shift = table.shift;
    for (size_t at = 0; at < blocks * kBlock; at += sizeof(masks[0])) {
      auto sum = V::splat(0);
      MMAPKIT_UNROLL
      for (size_t i = 0; i < kPairs; ++i) {
        const auto pairs = V::bitAnd(V::load(text + at + 2 * i), masks[i]);
        sum = V::bitXor(sum, V::multiplyPairs(pairs, kGramMultipliers[i]));
      }
      V::storePairs(out + at / 2, sum, shift);
    }
  }

  // A table entry shifted left by `bytes` bytes. Loading from that much earlier does the shift for
  // free, since the top bytes of the entry before are zero.
  static MMAPKIT_INLINE uint64_t entry(const uint8_t* rejects, size_t hash, size_t bytes) {
    return loadWord(rejects - bytes + hash * kWord);
  }

  static MMAPKIT_INLINE uint64_t lookUpBlock(const uint8_t* rejects, const Hashes& hashes,
                                             size_t block, uint64_t carry, uint8_t* rejected) {
    MMAPKIT_UNROLL
    for (size_t four = 0; four < kBlock; four += 4) {
      const size_t at = block * kBlock + four;
      uint64_t sum = 0;
      MMAPKIT_UNROLL
      for (size_t i = 0; i < 4; i += kStride) {
        sum |= entry(rejects, hashes[i % 2][block * (kBlock / 2) + (four + i) / 2], i);
      }
      sum |= carry;
      storeLowHalf(rejected + at, sum);
      carry = sum >> 32;
    }
    return carry;
  }

  // A bit for each of a block's offsets that some bucket has not rejected.
  static MMAPKIT_INLINE uint64_t survivors(const uint8_t* rejected) {
    typename V::Bytes open[kBlock / sizeof(typename V::Bytes)];
    for (auto& part : open) {
      part = V::bitXor(V::load(rejected), V::splat(0xFF));
      rejected += sizeof part;
    }
    return ~V::zeros(open);
  }
};

/// A bit for each byte of a block that equals `byte`.
template <class V>
MMAPKIT_INLINE uint64_t equalBytes(const uint8_t* text, uint8_t byte) {
  typename V::Bytes wrong[kBlock / sizeof(typename V::Bytes)];
  for (auto& part : wrong) {
    part = V::bitXor(V::load(text), V::splat(byte));
    text += sizeof part;
  }
  return V::zeros(wrong);
}

/// A `Kernel::findEndings`.
template <class V>
uint64_t findEndings(const uint8_t* separator, size_t length, const uint8_t* text, size_t blocks,
                     uint64_t before, BlockEndings* out) {
  const uint8_t last = length == 0 ? '\n' : separator[length - 1];
  for (size_t block = 0; block < blocks; ++block, text += kBlock) {
    prefetch(text, 2 * kPrefetchDistance);
    uint64_t bits = equalBytes<V>(text, last);
    if (length != 0) {
      for (size_t back = 1; back < length; ++back) {
        bits &= equalBytes<V>(text - back, separator[length - 1 - back]);
      }
    } else if (const uint64_t returns = equalBytes<V>(text, '\r')) {
      bits |= returns & ~(bits >> 1 | uint64_t{text[kBlock] == '\n'} << 63);
    }
    out[block] = {bits, before};
    before += countBits(bits);
  }
  return before;
}

/// The table of `V`'s loops. Pass `std::make_index_sequence<kMaxProbes>()`.
template <class V, size_t... kIndex>
constexpr Kernel makeKernel(std::index_sequence<kIndex...> /*indices*/) {
  Kernel kernel = {{{ProbeLoops<V, kIndex + 1, Masking::kExact>::find...},
                    {ProbeLoops<V, kIndex + 1, Masking::kMasked>::find...}},
                   {{ProbeLoops<V, kIndex + 1, Masking::kExact>::count...},
                    {ProbeLoops<V, kIndex + 1, Masking::kMasked>::count...}},
                   {},
                   {GramLoop<V, 1>::filter, GramLoop<V, 2>::filter},
                   findEndings<V>};
  if constexpr (V::kShuffles) {
    ((kernel.teddy[0][kIndex] = teddyLoop<V, kIndex + 1, Nibbles::kLow>), ...);
    ((kernel.teddy[1][kIndex] = teddyLoop<V, kIndex + 1, Nibbles::kBoth>), ...);
    constexpr Nibbles kExact = V::kIgnoresTopBit ? Nibbles::kEveryBit : Nibbles::kBoth;
    ((kernel.teddy[2][kIndex] = teddyLoop<V, kIndex + 1, kExact>), ...);
  }
  return kernel;
}

}  // namespace mmapkit::search
