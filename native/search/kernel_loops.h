// The loops of a kernel, written once over a vector type `V`, which provides:
//
//   Bytes                     a register of bytes
//   load, splat               filling one
//   bitAnd, bitOr, bitXor     combining two
//   zeros(parts)              a bit for each zero among the 64 bytes of an array of registers
//   kShuffles                 whether it also provides:
//   Table, table, lookUp      a Teddy position in registers, and the buckets of each byte
//
// Include this inside the instruction set's target region, after every other header. It holds only
// templates over `V`, which is local to its file, so no wide code is shared with another file.
#pragma once

#include <utility>

#include "kernel.h"

#if defined(__clang__)
#define MMAPKIT_UNROLL _Pragma("unroll")
#elif defined(__GNUC__)
#define MMAPKIT_UNROLL _Pragma("GCC unroll 8")
#else
#define MMAPKIT_UNROLL
#endif

namespace mmapkit::search {

/// The loops for `kCount` probes, which it holds in registers.
template <class V, size_t kCount, bool kMasked>
class ProbeLoops {
 public:
  /// A `Kernel::Find`.
  template <bool kBackward>
  static size_t find(const Probes& probes, Starts& starts, Hit* hits, size_t capacity) {
    if (starts.until - starts.from < kBlock) return findInFew(probes, starts, hits);
    const ProbeLoops loops(probes, starts.data);
    Hit* hit = hits;
    const Hit* const full = hits + capacity;
    size_t from = starts.from;
    size_t until = starts.until;
    // The first step is cut short so that the first probe's later loads are aligned. The last
    // overlaps the one before it rather than leave the range.
    if constexpr (kBackward) {
      const size_t lead = loops.misalignment(until - 1) + 1;
      hit = record(hit, until - lead, loops.test(until - kBlock) >> (kBlock - lead));
      until -= lead;
      while (hit != full && until - from >= kBlock) {
        until -= kBlock;
        prefetch(loops.text_[0] + until, -kPrefetchDistance);
        hit = record(hit, until, loops.test(until));
      }
      if (hit != full && from < until) {
        hit = record(hit, from, loops.test(from) & lowBits(until - from));
        until = from;
      }
      starts.until = until;
    } else {
      const size_t lead = kBlock - loops.misalignment(from);
      hit = record(hit, from, loops.test(from) & lowBits(lead));
      from += lead;
      for (; hit != full && from <= until - kBlock; from += kBlock) {
        prefetch(loops.text_[0] + from, kPrefetchDistance);
        hit = record(hit, from, loops.test(from));
      }
      if (hit != full && from < until) {
        hit = record(hit, from, loops.test(until - kBlock) >> (from + kBlock - until));
        from = until;
      }
      starts.from = from;
    }
    return static_cast<size_t>(hit - hits);
  }

  /// A `Kernel::Count`.
  static uint64_t count(const Probes& probes, const uint8_t* text, size_t blocks) {
    const ProbeLoops loops(probes, text);
    uint64_t total = 0;
    for (size_t at = 0; at < blocks * kBlock; at += kBlock) {
      prefetch(loops.text_[0] + at, kPrefetchDistance);
      total += countBits(loops.test(at));
    }
    return total;
  }

 private:
  using Bytes = typename V::Bytes;
  static constexpr size_t kParts = kBlock / sizeof(Bytes);

  MMAPKIT_INLINE ProbeLoops(const Probes& probes, const uint8_t* data)
      : flip_(kCount == 1 && probes.inverted ? ~uint64_t{0} : 0) {
    MMAPKIT_UNROLL
    for (size_t i = 0; i < kCount; ++i) {
      text_[i] = data + probes.offset[i];
      value_[i] = V::splat(probes.value[i]);
      mask_[i] = V::splat(probes.mask[i]);
    }
  }

  MMAPKIT_INLINE size_t misalignment(size_t at) const {
    return reinterpret_cast<uintptr_t>(text_[0] + at) % kBlock;
  }

  MMAPKIT_INLINE uint64_t test(size_t at) const {
    Bytes wrong[kParts];
    MMAPKIT_UNROLL
    for (size_t part = 0; part < kParts; ++part) {
      MMAPKIT_UNROLL
      for (size_t i = 0; i < kCount; ++i) {
        Bytes bytes = V::load(text_[i] + at + part * sizeof(Bytes));
        if constexpr (kMasked) bytes = V::bitAnd(bytes, mask_[i]);
        bytes = V::bitXor(bytes, value_[i]);
        wrong[part] = i == 0 ? bytes : V::bitOr(wrong[part], bytes);
      }
    }
    return V::zeros(wrong) ^ flip_;
  }

  // Without a branch, which hits every few blocks would mispredict.
  static MMAPKIT_INLINE Hit* record(Hit* hit, size_t base, uint64_t bits) {
    hit->base = base;
    hit->bits = bits;
    return hit + (bits != 0);
  }

  static size_t findInFew(const Probes& probes, Starts& starts, Hit* hits) {
    uint64_t bits = 0;
    for (size_t at = starts.until; at > starts.from; --at) {
      bool passes = true;
      for (size_t i = 0; passes && i < probes.count; ++i) {
        passes = (starts.data[at - 1 + probes.offset[i]] & probes.mask[i]) == probes.value[i];
      }
      bits = bits << 1 | (passes != probes.inverted ? 1 : 0);
    }
    *hits = {starts.from, bits};
    starts.from = starts.until;
    return bits != 0;
  }

  Bytes value_[kCount];
  Bytes mask_[kCount];
  const uint8_t* text_[kCount];
  uint64_t flip_;
};

/// A `Kernel::Teddy` for `kCount` positions.
template <class V, size_t kCount>
void teddyLoop(const TeddyTables& tables, const uint8_t* text, size_t blocks, uint64_t* marks) {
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
    prefetch(text, kPrefetchDistance);
    Bytes buckets[kParts];
    MMAPKIT_UNROLL
    for (size_t part = 0; part < kParts; ++part) {
      MMAPKIT_UNROLL
      for (size_t i = 0; i < kCount; ++i) {
        const Bytes found = V::lookUp(table[i], V::load(text + offset[i] + part * sizeof(Bytes)));
        buckets[part] = i == 0 ? found : V::bitAnd(buckets[part], found);
      }
    }
    marks[block] |= ~V::zeros(buckets);
  }
}

/// The table of `V`'s loops. Pass `std::make_index_sequence<kMaxProbes>()`.
template <class V, size_t... kIndex>
constexpr Kernel makeKernel(std::index_sequence<kIndex...> /*indices*/) {
  Kernel kernel = {
      {{ProbeLoops<V, kIndex + 1, false>::template find<false>...},
       {ProbeLoops<V, kIndex + 1, true>::template find<false>...}},
      {{ProbeLoops<V, kIndex + 1, false>::template find<true>...},
       {ProbeLoops<V, kIndex + 1, true>::template find<true>...}},
      {{ProbeLoops<V, kIndex + 1, false>::count...}, {ProbeLoops<V, kIndex + 1, true>::count...}},
      {}};
  if constexpr (V::kShuffles) ((kernel.teddy[kIndex] = teddyLoop<V, kIndex + 1>), ...);
  return kernel;
}

}  // namespace mmapkit::search
