#include "kernel_loops.h"

namespace mmapkit::search {
namespace {

struct Portable {
  using Bytes = uint64_t;
  static Bytes load(const uint8_t* at) { return loadWord(at); }
  static Bytes splat(uint8_t byte) { return byte * uint64_t{0x0101010101010101}; }
  static Bytes bitAnd(Bytes a, Bytes b) { return a & b; }
  static Bytes bitOr(Bytes a, Bytes b) { return a | b; }
  static Bytes bitXor(Bytes a, Bytes b) { return a ^ b; }
  static uint64_t zeros(const Bytes* parts) {
    uint64_t bits = 0;
    for (size_t part = 0; part < kBlock / kWord; ++part) bits |= zeroBytes(parts[part]) << 8 * part;
    return bits;
  }

  static constexpr bool kShuffles = false;
};

}  // namespace

constexpr Kernel kPortableKernel = makeKernel<Portable>(std::make_index_sequence<kMaxProbes>());

}  // namespace mmapkit::search
