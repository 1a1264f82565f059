// The kernel for NEON, which every arm64 processor has.
#include "kernel.h"

#ifdef MMAPKIT_ARM64
#include <arm_neon.h>

#include "loops.h"

namespace mmapkit::search {
namespace {

struct Neon {
  using Bytes = uint8x16_t;
  static Bytes load(const uint8_t* at) { return vld1q_u8(at); }
  static Bytes splat(uint8_t byte) { return vdupq_n_u8(byte); }
  static Bytes bitAnd(Bytes a, Bytes b) { return vandq_u8(a, b); }
  static Bytes bitOr(Bytes a, Bytes b) { return vorrq_u8(a, b); }
  static Bytes bitXor(Bytes a, Bytes b) { return veorq_u8(a, b); }
  // NEON has no instruction that gathers one bit from each byte. So each zero byte is replaced by
  // the value of its bit in the result, and `zeros` adds those up.
  static Bytes weighZeros(Bytes part) {
    return bitAnd(vceqq_u8(part, splat(0)), vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201)));
  }
  static uint64_t zeros(const Bytes* parts) {
    const Bytes fours = vpaddq_u8(vpaddq_u8(weighZeros(parts[0]), weighZeros(parts[1])),
                                  vpaddq_u8(weighZeros(parts[2]), weighZeros(parts[3])));
    return vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)), 0);
  }

  static Bytes splatPair(uint16_t pair) { return vreinterpretq_u8_u16(vdupq_n_u16(pair)); }
  static Bytes multiplyPairs(Bytes pairs, uint16_t by) {
    return vreinterpretq_u8_u16(vmulq_n_u16(vreinterpretq_u16_u8(pairs), by));
  }
  static void storePairs(uint16_t* at, Bytes pairs, unsigned shift) {
    const int16x8_t left = vdupq_n_s16(static_cast<int16_t>(-static_cast<int>(shift)));
    vst1q_u16(at, vshlq_u16(vreinterpretq_u16_u8(pairs), left));
  }

  static constexpr bool kShuffles = true;
  static constexpr bool kIgnoresTopBit = false;
  struct Table {
    Bytes low, high;
  };
  static Table table(const TeddyTables::Position& position) {
    return {load(position.byLowNibble), load(position.byHighNibble)};
  }
  static Bytes lookUpLow(const Table& table, Bytes bytes) {
    return vqtbl1q_u8(table.low, bitAnd(bytes, splat(0x0F)));
  }
  static Bytes lookUp(const Table& table, Bytes bytes) {
    return bitAnd(lookUpLow(table, bytes), vqtbl1q_u8(table.high, vshrq_n_u8(bytes, 4)));
  }
};

}  // namespace

const Kernel kNeonKernel = makeKernel<Neon>(std::make_index_sequence<kMaxProbes>());

}  // namespace mmapkit::search
#endif
