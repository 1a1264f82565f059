// The kernel for AVX2, with 32-byte vectors.
#include "kernel.h"

#ifdef MMAPKIT_X64
#include "x64_target.h"

MMAPKIT_BEGIN_TARGET("avx2,bmi,bmi2,popcnt")
#include "loops.h"

namespace mmapkit::search {
namespace {

struct Avx2 {
  using Bytes = __m256i;
  static Bytes load(const uint8_t* at) {
    return _mm256_loadu_si256(reinterpret_cast<const Bytes*>(at));
  }
  static Bytes splat(uint8_t byte) { return _mm256_set1_epi8(static_cast<char>(byte)); }
  static Bytes bitAnd(Bytes a, Bytes b) { return _mm256_and_si256(a, b); }
  static Bytes bitOr(Bytes a, Bytes b) { return _mm256_or_si256(a, b); }
  static Bytes bitXor(Bytes a, Bytes b) { return _mm256_xor_si256(a, b); }
  static uint64_t zerosOf(Bytes part) {
    return static_cast<uint32_t>(_mm256_movemask_epi8(_mm256_cmpeq_epi8(part, splat(0))));
  }
  static uint64_t zeros(const Bytes* parts) { return zerosOf(parts[0]) | zerosOf(parts[1]) << 32; }

  static Bytes splatPair(uint16_t pair) { return _mm256_set1_epi16(static_cast<int16_t>(pair)); }
  static Bytes multiplyPairs(Bytes pairs, uint16_t by) {
    return _mm256_mullo_epi16(pairs, splatPair(by));
  }
  static void storePairs(uint16_t* at, Bytes pairs, unsigned shift) {
    pairs = _mm256_srl_epi16(pairs, _mm_cvtsi32_si128(static_cast<int>(shift)));
    _mm256_storeu_si256(reinterpret_cast<Bytes*>(at), pairs);
  }

  static constexpr bool kShuffles = true;
  static constexpr bool kIgnoresTopBit = false;
  struct Table {
    Bytes low, high;
  };
  static Bytes loadTwice(const uint8_t* at) {
    return _mm256_broadcastsi128_si256(_mm_loadu_si128(reinterpret_cast<const __m128i*>(at)));
  }
  static Table table(const TeddyTables::Position& position) {
    return {loadTwice(position.byLowNibble), loadTwice(position.byHighNibble)};
  }
  static Bytes lookUpLow(const Table& table, Bytes bytes) {
    return _mm256_shuffle_epi8(table.low, bitAnd(bytes, splat(0x0F)));
  }
  static Bytes lookUp(const Table& table, Bytes bytes) {
    const Bytes high = bitAnd(_mm256_srli_epi16(bytes, 4), splat(0x0F));
    return bitAnd(lookUpLow(table, bytes), _mm256_shuffle_epi8(table.high, high));
  }
};

}  // namespace

const Kernel kAvx2Kernel = makeKernel<Avx2>(std::make_index_sequence<kMaxProbes>());

}  // namespace mmapkit::search
MMAPKIT_END_TARGET
#endif
