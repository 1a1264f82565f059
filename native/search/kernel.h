// What an instruction set provides: the loops that look at every byte.
#pragma once

#include "bits.h"

#if defined(__x86_64__) || defined(_M_X64)
#define MMAPKIT_X64 1
#elif defined(__AARCH64EL__) || defined(_M_ARM64)
#define MMAPKIT_ARM64 1
#endif

namespace mmapkit::search {

/// Kernels judge this many offsets at a time, one to each bit of a word.
inline constexpr size_t kBlock = 64;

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
  /// Whether it is the offsets that fail which pass.
  bool inverted;
};

/// Offset `base + i` passed where bit `i` is set.
struct Hit {
  size_t base;
  uint64_t bits;
};

/// The offsets [from, until) of `data`, all of which leave room for every probe.
struct Starts {
  const uint8_t* data;
  size_t from;
  size_t until;
};

/// Positions of a set of patterns that are dealt into eight buckets, one to each bit of a byte. An
/// offset passes if some bucket accepts the byte at every position.
struct TeddyTables {
  /// The buckets that accept a byte, looked up in whichever way the instruction set does best.
  struct Position {
    uint8_t byLowNibble[16];
    uint8_t byHighNibble[16];
    uint8_t byLowSixBits[64];
    size_t offset;
  };
  Position positions[kMaxProbes];
  size_t count;
};

/// One instruction set's loops. Those in arrays are indexed by `[masked][count - 1]`.
struct Kernel {
  /// Writes hits in scan order, stopping at `capacity` (at least 1), and returns how many. Removes
  /// the offsets it has judged from `starts`, which must not be empty.
  using Find = size_t (*)(const Probes& probes, Starts& starts, Hit* hits, size_t capacity);
  /// Counts the offsets that pass in `blocks` whole blocks.
  using Count = uint64_t (*)(const Probes& probes, const uint8_t* text, size_t blocks);
  /// Sets the bits of the offsets that pass, in one word of `marks` for each block.
  using Teddy = void (*)(const TeddyTables& tables, const uint8_t* text, size_t blocks,
                         uint64_t* marks);

  Find forward[2][kMaxProbes];
  Find backward[2][kMaxProbes];
  Count count[2][kMaxProbes];
  /// Indexed by `count - 1`. Null where the instruction set has no byte shuffle.
  Teddy teddy[kMaxProbes];
};

/// Each is defined only on its own architecture, and may run only where the processor allows.
extern const Kernel kAvx512Kernel, kAvx2Kernel, kSse2Kernel, kNeonKernel, kPortableKernel;

/// The kernel that `useKernel` chose, or else the best.
const Kernel& currentKernel();

}  // namespace mmapkit::search
