#include "kernel.h"

#ifdef MMAPKIT_X64
#include "x64_target.h"

MMAPKIT_BEGIN_TARGET("avx512f,avx512bw,avx512vbmi,bmi,bmi2,popcnt")
#include "kernel_loops.h"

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

  static constexpr bool kShuffles = true;
  using Table = Bytes;
  static Table table(const TeddyTables::Position& position) { return load(position.byLowSixBits); }
  static Bytes lookUp(Table table, Bytes bytes) {
    // The same instruction as the unmasked form, whose definition GCC 12 warns about.
    return _mm512_maskz_permutexvar_epi8(~uint64_t{0}, bytes, table);
  }
};

}  // namespace

constexpr Kernel kAvx512Kernel = makeKernel<Avx512>(std::make_index_sequence<kMaxProbes>());

}  // namespace mmapkit::search
MMAPKIT_END_TARGET
#endif
