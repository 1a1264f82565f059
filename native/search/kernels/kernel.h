// What an instruction set provides: the loops that look at every byte.
#pragma once

#include "../bits.h"
#include "candidate_set.h"

#if defined(__x86_64__) || defined(_M_X64)
#define MMAPKIT_X64 1
#elif defined(__AARCH64EL__) || defined(_M_ARM64)
#define MMAPKIT_ARM64 1
#endif

namespace mmapkit::search {

/// The most positions of a pattern that a kernel tests.
inline constexpr size_t kMaxProbes = 8;

/// Positions of one pattern. Offset `at` passes if `(data[at + offset] & mask) == value` for each.
struct Probes {
  uint32_t offset[kMaxProbes];
  uint8_t value[kMaxProbes];
  uint8_t mask[kMaxProbes];
  uint8_t count;
  /// Whether any mask is not 0xFF.
  bool masked;
  /// If set, the offsets that fail the test pass instead. There must be only one probe.
  bool inverted;
};

/// Offset `base + i` passed where bit `i` is set.
struct Hit {
  size_t base;
  uint64_t bits;
};

/// One core reads memory about a third faster from this many distant places than from one.
inline constexpr size_t kInterleavedRanges = 4;

/// Consecutive blocks from `data[base]` on, cut into equal ranges that are read in turns. Every
/// offset in them must leave room for every probe.
struct Blocks {
  const uint8_t* data;
  size_t base;
  /// Either 1 or kInterleavedRanges.
  size_t ranges;
  size_t blocksPerRange;
  /// How far ahead to prefetch. Negative if the scan goes backward.
  ptrdiff_t prefetchDistance;

  /// How many offsets it covers.
  size_t size() const { return ranges * blocksPerRange * kBlock; }
};

/// Positions of a set of needles that are dealt into eight buckets, one to each bit of a byte. An
/// offset passes if some bucket accepts the byte at every position.
struct TeddyTables {
  /// The buckets that accept a byte, looked up in whichever way the instruction set does best.
  struct Position {
    uint8_t byLowNibble[16];
    uint8_t byHighNibble[16];
    uint8_t byLowSixBits[64];
    uint8_t byLowSevenBits[128];
    size_t offset;

    /// Has the buckets whose bits are set in `buckets` accept `byte`.
    void accept(size_t byte, uint8_t buckets) {
      byLowNibble[byte % 16] |= buckets;
      byHighNibble[byte / 16] |= buckets;
      byLowSixBits[byte % 64] |= buckets;
      byLowSevenBits[byte % 128] |= buckets;
    }
  };
  Position positions[kMaxProbes];
};

/// Which halves of each byte a Teddy loop must look up. With `kBoth` it may still ignore the top
/// bit, which literals can afford and ranges of bytes cannot.
enum class Nibbles : uint8_t { kLow, kBoth, kEveryBit };

/// A gram is a short run of bytes. It is hashed as 16-bit pairs, of which it has at most this many.
inline constexpr size_t kMaxGramPairs = 4;

/// How many positions at the start of a needle a `GramTable` describes, when the text is looked up
/// every `stride` bytes.
constexpr size_t gramPlaces(size_t stride) { return 4 + stride; }

/// A hash table of grams for a set of needles, which are dealt into eight buckets.
struct GramTable {
  /// The bits of a gram that count.
  uint64_t mask;
  /// A 16-bit hash is shifted right by this much to index the table.
  unsigned shift;
  /// Byte `gramPlaces(stride) - 1 - place` of the word at `8 * hash` has a bit for each bucket with
  /// no such gram at that place. The word's other bytes are zero, as is a word before the first.
  const uint8_t* rejects;
};

/// What each pair of a gram is multiplied by.
inline constexpr uint16_t kGramMultipliers[kMaxGramPairs] = {0x9E37, 0x6A0B, 0xC2B5, 0x27D9};

/// The hash of the gram that begins `word`. The kernels work out many of these at once.
MMAPKIT_INLINE size_t hashGram(const GramTable& table, uint64_t word) {
  word &= table.mask;
  uint64_t mixed = 0;
  for (size_t i = 0; i < kMaxGramPairs; ++i) mixed ^= (word >> 16 * i) * kGramMultipliers[i];
  return static_cast<size_t>((mixed & 0xFFFF) >> table.shift);
}

/// Where lines end in a block: a bit for the last byte of each ending.
struct BlockEndings {
  uint64_t bits;
  /// The endings in the blocks before it.
  uint64_t before;
};

/// One instruction set's loops.
struct Kernel {
  /// Appends each range's hits, in ascending order, at that range's element of `ends`.
  using Find = void (*)(const Probes& probes, const Blocks& blocks, Hit** ends);
  /// Counts the offsets that pass.
  using Count = uint64_t (*)(const Probes& probes, const Blocks& blocks);
  /// Adds to `candidates` the offsets that pass, in the first `blocks` blocks of `text`.
  template <class Tables>
  using Filter = void (*)(const Tables& tables, const uint8_t* text, size_t blocks,
                          CandidateSet& candidates);

  /// Indexed by whether the probes are masked, then by their number minus one.
  Find find[2][kMaxProbes];
  Count count[2][kMaxProbes];
  /// Indexed by `Nibbles`, then by the number of positions minus one. Null where
  /// the instruction set has no byte shuffle.
  Filter<TeddyTables> teddy[3][kMaxProbes];
  /// Indexed by the stride minus one. The stride, 1 or 2, is the distance between lookups.
  Filter<GramTable> grams[2];
  /// Describes the first `blocks` blocks of `text`, counting on from `before`, and returns the new
  /// count. Lines end at the `length` bytes of `separator`, for which it reads `length - 1` bytes
  /// before the text, or else at LF, CRLF and a lone CR, for which it reads one byte after it.
  uint64_t (*findEndings)(const uint8_t* separator, size_t length, const uint8_t* text,
                          size_t blocks, uint64_t before, BlockEndings* out);

  /// The loop that finds the offsets which pass these probes.
  Find findFor(const Probes& probes) const { return find[probes.masked][probes.count - 1]; }

  /// The loop that counts them.
  Count countFor(const Probes& probes) const { return count[probes.masked][probes.count - 1]; }

  /// Whether the instruction set has the byte shuffle that Teddy needs.
  bool hasTeddy() const { return teddy[0][0] != nullptr; }

  /// The Teddy loop for that many positions.
  Filter<TeddyTables> teddyFor(Nibbles nibbles, size_t positions) const {
    return teddy[static_cast<size_t>(nibbles)][positions - 1];
  }
};

/// Each is defined only on its own architecture, and may run only where the processor allows.
extern const Kernel kAvx512Kernel, kAvx2Kernel, kSse2Kernel, kNeonKernel, kPortableKernel;

/// The kernel that `useKernel` chose, or else the best.
const Kernel& currentKernel();

}  // namespace mmapkit::search
