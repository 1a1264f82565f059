// Candidates: the offsets that passed a filter, within a strip of up to 32 KiB.
//
// It is a bitmap with a second level that says which words are in use, so that empty blocks cost
// nothing to clear or to pass over. Adding takes constant time, and visiting takes time
// proportional to the offsets held. It occupies about 4 KiB and never allocates.
#pragma once

#include "../bits.h"
#include "../direction.h"

namespace mmapkit::search {

/// The offsets in a block. Kernels test a block at a time, one offset to each bit of a word.
inline constexpr size_t kBlock = 64;

/// A set of offsets, which starts empty.
class CandidateSet {
 public:
  /// Offsets are below this.
  static constexpr size_t kCapacity = 512 * kBlock;

  /// Adds offset `block * kBlock + i` for each set bit `i`.
  MMAPKIT_INLINE void add(size_t block, uint64_t bits) {
    if (bits == 0) return;
    const uint64_t flag = uint64_t{1} << block % 64;
    blocks_[block] = occupied_[block / 64] & flag ? blocks_[block] | bits : bits;
    occupied_[block / 64] |= flag;
  }

  /// Calls `visit(offset)` in order for each offset below `size`, until it returns false.
  template <Direction kDirection, class Visit>
  MMAPKIT_INLINE void forEach(size_t size, Visit visit) const {
    for (size_t step = 0; step < kGroups; ++step) {
      const size_t group = kDirection == Direction::kBackward ? kGroups - 1 - step : step;
      for (uint64_t flags = occupied_[group]; flags != 0;) {
        const size_t block = group * 64 + takeBit<kDirection>(flags);
        for (uint64_t bits = blocks_[block]; bits != 0;) {
          const size_t offset = block * kBlock + takeBit<kDirection>(bits);
          if (offset < size && !visit(offset)) return;
        }
      }
    }
  }

 private:
  static constexpr size_t kGroups = kCapacity / kBlock / 64;

  template <Direction kDirection>
  static MMAPKIT_INLINE size_t takeBit(uint64_t& word) {
    constexpr bool kHighest = kDirection == Direction::kBackward;
    const size_t bit = kHighest ? highestBit(word) : lowestBit(word);
    word = kHighest ? word ^ uint64_t { 1 } << bit : word & (word - 1);
    return bit;
  }

  uint64_t occupied_[kGroups] = {};
  // Meaningful only where `occupied_` says so.
  uint64_t blocks_[kCapacity / kBlock];
};

}  // namespace mmapkit::search
