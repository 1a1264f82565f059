// Word-sized loads and bit tricks that C++17 lacks.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#if defined(_MSC_VER) && !defined(__clang__)
#include <intrin.h>
#define MMAPKIT_MSVC 1
#define MMAPKIT_INLINE __forceinline
#define MMAPKIT_NOINLINE __declspec(noinline)
#else
/// For the parts of a hot loop, which must share its registers.
#define MMAPKIT_INLINE inline __attribute__((always_inline))
/// For a hot loop that needs all the registers.
#define MMAPKIT_NOINLINE __attribute__((noinline))
#endif

#if defined(__clang__)
#define MMAPKIT_UNROLL _Pragma("unroll")
#elif defined(__GNUC__)
#define MMAPKIT_UNROLL _Pragma("GCC unroll 16")
#else
#define MMAPKIT_UNROLL
#endif

namespace mmapkit::search {

/// The bytes in a word.
inline constexpr size_t kWord = 8;

/// Converts a word between the processor's byte order and little-endian.
MMAPKIT_INLINE uint64_t littleEndian(uint64_t word) {
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
  word = __builtin_bswap64(word);
#endif
  return word;
}

/// Eight bytes at any alignment, the first in the lowest bits.
MMAPKIT_INLINE uint64_t loadWord(const uint8_t* bytes) {
  uint64_t word;
  std::memcpy(&word, bytes, kWord);
  return littleEndian(word);
}

/// Stores the lowest four bytes of a word, in the order that `loadWord` reads them.
MMAPKIT_INLINE void storeLowHalf(uint8_t* bytes, uint64_t word) {
  word = littleEndian(word);
  std::memcpy(bytes, &word, kWord / 2);
}

/// The word at `offset` of `size` bytes, with zeros in place of whatever lies past them.
MMAPKIT_INLINE uint64_t loadPadded(const uint8_t* bytes, size_t size, size_t offset) {
  if (offset + kWord <= size) return loadWord(bytes + offset);
  uint64_t word = 0;
  for (size_t i = size; i > offset; --i) word = word << 8 | bytes[i - 1];
  return word;
}

/// A word with its lowest `count` bits set, for a count from 1 to 64.
MMAPKIT_INLINE uint64_t lowBits(size_t count) { return ~uint64_t{0} >> (64 - count) % 64; }

/// The index of the lowest set bit of a word that is not zero.
MMAPKIT_INLINE size_t lowestBit(uint64_t word) {
#ifdef MMAPKIT_MSVC
  unsigned long index;
  _BitScanForward64(&index, word);
  return index;
#else
  return static_cast<size_t>(__builtin_ctzll(word));
#endif
}

/// The index of the highest set bit of a word that is not zero.
MMAPKIT_INLINE size_t highestBit(uint64_t word) {
#ifdef MMAPKIT_MSVC
  unsigned long index;
  _BitScanReverse64(&index, word);
  return index;
#else
  return static_cast<size_t>(63 - __builtin_clzll(word));
#endif
}

/// How many bits are set.
MMAPKIT_INLINE size_t countBits(uint64_t word) {
#ifdef MMAPKIT_MSVC
  // MSVC's intrinsic is an instruction that an SSE2 processor may lack.
  word -= word >> 1 & 0x5555555555555555;
  word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
  return ((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56;
#else
  return static_cast<size_t>(__builtin_popcountll(word));
#endif
}

/// How far ahead of a scan to ask for memory. Hardware prefetchers stop at each page's end.
inline constexpr ptrdiff_t kPrefetchDistance = 1024;

/// Hints that the byte `distance` away is wanted soon. A hint never faults, wherever it points.
MMAPKIT_INLINE void prefetch(const uint8_t* bytes, ptrdiff_t distance) {
  const uintptr_t sum = reinterpret_cast<uintptr_t>(bytes) + static_cast<uintptr_t>(distance);
  // NOLINTNEXTLINE(performance-no-int-to-ptr): pointer arithmetic may not leave the range.
  const char* address = reinterpret_cast<const char*>(sum);
#ifndef MMAPKIT_MSVC
  __builtin_prefetch(address);
#elif defined(_M_ARM64)
  __prefetch(address);
#else
  _mm_prefetch(address, _MM_HINT_T0);
#endif
}

}  // namespace mmapkit::search
