// The kernel for AVX-512 with VBMI. One vector holds a whole block, and Teddy looks up the low six
// or seven bits of each byte in one permutation.
#include "kernel.h"

#ifdef MMAPKIT_X64
#include "x64_target.h"

MMAPKIT_BEGIN_TARGET("avx512f,avx512bw,avx512vbmi,bmi,bmi2,popcnt")
#include "loops.h"

namespace mmapkit::search {
namespace {

struct Avx512 {
  using Bytes = __m512i;
  static Bytes load(const uint8_t* at) { return _mm512_loadu_si512(at); }
  static Bytes splat(uint8_t byte) { return _mm512_set1_epi8(static_cast<char>(byte)); }
  static Bytes bitAnd(Bytes a, Bytes b) { return _mm512_and_si512(a, b); }
  static Bytes bitOr(Bytes a, Bytes b) { return _mm512_or_si512(a, b); }
  static Bytes bitXor(Bytes a, Bytes b) { return _mm512_xor_si512(a, b); }
  static uint64_t zeros(const Bytes* parts) { return _mm512_cmpeq_epi8_mask(parts[0], splat(0)); }

  static Bytes splatPair(uint16_t pair) { return _mm512_set1_epi16(static_cast<int16_t>(pair)); }
  static Bytes multiplyPairs(Bytes pairs, uint16_t by) {
    return _mm512_mullo_epi16(pairs, splatPair(by));
  }
  static void storePairs(uint16_t* at, Bytes pairs, unsigned shift) {
    pairs = _mm512_srl_epi16(pairs, _mm_cvtsi32_si128(static_cast<int>(shift)));
    _mm512_storeu_si512(at, pairs);
  }

  static constexpr bool kShuffles = true;
  static constexpr bool kIgnoresTopBit = true;
  struct Table {
    Bytes bySixBits;
    Bytes bySevenBits[2];
    Bytes byHighNibble;
  };
  static Table table(const TeddyTables::Position& position) {
    const uint8_t* halves = position.byLowSevenBits;
    uint8_t high[sizeof(Bytes)];
    for (size_t at = 0; at < sizeof high; at += 16)
      std::memcpy(high + at, position.byHighNibble, 16);
    return {load(position.byLowSixBits), {load(halves), load(halves + sizeof(Bytes))}, load(high)};
  }
  static Bytes lookUpHigh(const Table& table, Bytes bytes) {
    const Bytes high = _mm512_srli_epi16(bytes, 4);
    return _mm512_maskz_permutexvar_epi8(~uint64_t{0}, high, table.byHighNibble);
  }
  static Bytes lookUp(const Table& table, Bytes bytes) {
    return _mm512_permutex2var_epi8(table.bySevenBits[0], bytes, table.bySevenBits[1]);
  }
  static Bytes lookUpLow(const Table& table, Bytes bytes) {
    // The same instruction as the unmasked form, whose definition GCC 12 warns about.
    return _mm512_maskz_permutexvar_epi8(~uint64_t{0}, bytes, table.bySixBits);
  }
};

}  // namespace

const Kernel kAvx512Kernel = makeKernel<Avx512>(std::make_index_sequence<kMaxProbes>());

}  // namespace mmapkit::search
MMAPKIT_END_TARGET
#endif
