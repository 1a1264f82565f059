// Runs the kernel's probe loops over strips, to find the candidates for one pattern.
//
// A kernel tests whole blocks of 64 offsets and checks no bounds, so the prober fits each strip
// inside the scan. It aligns the first probe's loads, and near the end of the scan it overlaps
// offsets that are already done rather than reading too far. A large strip is cut into four ranges,
// which the kernel reads in turns, and its hits are then handed on in the scan's order.
//
// A strip takes time proportional to its offsets times the number of probes. The hits of a small
// strip take 1 KiB of stack, and the first large strip allocates 64 KiB for the rest of the scan.
#pragma once

#include <algorithm>
#include <memory>

#include "../kernels/kernel.h"
#include "cursor.h"

namespace mmapkit::search {

/// The offsets in a scan's first strip. There are few, so that a nearby match returns at once.
inline constexpr size_t kFirstProbeStrip = 4 * kBlock;

/// The most offsets in a strip that is read straight through.
inline constexpr size_t kSmallProbeStrip = 64 * kBlock;

/// The most offsets in any strip.
inline constexpr size_t kLargestProbeStrip = 4096 * kBlock;

/// Finds or counts the offsets of `data` that pass some probes.
template <Direction kDirection>
class Prober {
 public:
  /// The kernel and the data must outlive the prober.
  Prober(const Kernel& kernel, const uint8_t* data) : kernel_(kernel), data_(data) {}

  /// Tests the remaining offsets without the kernel, for a scan that is shorter than a block.
  Hit probeOneByOne(const Probes& probes, const Cursor<kDirection>& cursor) const {
    Hit hit = {cursor.from(), 0};
    for (size_t at = cursor.until(); at-- > cursor.from();) {
      bool passes = true;
      for (size_t i = 0; passes && i < probes.count; ++i) {
        passes = (data_[at + probes.offset[i]] & probes.mask[i]) == probes.value[i];
      }
      hit.bits = hit.bits << 1 | (passes != probes.inverted ? 1 : 0);
    }
    return hit;
  }

  /// Whether `count` may be called: the loads would be aligned, and each range would get a block.
  bool canCount(const Probes& probes, const Cursor<kDirection>& cursor, size_t reserve) const {
    return cursor.remaining() >= kInterleavedRanges * kBlock + reserve &&
           misalignment(probes, cursor.from()) == 0;
  }

  /// Counts the offsets that pass, and moves a forward cursor past those it tested. It leaves at
  /// least the last `reserve` offsets untested.
  uint64_t count(const Probes& probes, Cursor<kDirection>& cursor, size_t reserve) const {
    const size_t blocksPerRange = (cursor.remaining() - reserve) / (kInterleavedRanges * kBlock);
    const Blocks blocks = {data_, cursor.from(), kInterleavedRanges, blocksPerRange,
                           kPrefetchDistance};
    cursor.skip(blocks.size());
    return kernel_.countFor(probes)(probes, blocks);
  }

  /// Whole blocks over about `size` of the next offsets. They may also cover offsets that the
  /// cursor has passed. The whole scan must be at least one block long.
  Blocks nextBlocks(const Probes& probes, const Cursor<kDirection>& cursor, size_t size) const {
    const size_t count = std::max<size_t>(std::min(size, cursor.remaining()) / kBlock, 1);
    const size_t ranges = count * kBlock > kSmallProbeStrip ? kInterleavedRanges : 1;
    const size_t covered = count / ranges * ranges * kBlock;
    const size_t lowest = cursor.lowest();
    const size_t highest = lowest + cursor.total() - covered;
    size_t base =
        cursor.from() - std::min(misalignment(probes, cursor.from()), cursor.from() - lowest);
    if constexpr (kBackward) {
      const size_t end = cursor.until() + (kBlock - misalignment(probes, cursor.until())) % kBlock;
      base = std::max(end, lowest + covered) - covered;
    }
    return {data_, std::min(base, highest), ranges, count / ranges,
            kBackward && ranges == 1 ? -2 * static_cast<ptrdiff_t>(kSmallProbeStrip)
                                     : kPrefetchDistance};
  }

  /// Runs the kernel over `blocks`, and calls `visit(hit)` for each hit in the scan's order. Stops
  /// and returns false as soon as `visit` does.
  template <class Visit>
  MMAPKIT_INLINE bool forEachHit(const Probes& probes, const Blocks& blocks, Visit visit) {
    Hit smallStripHits[kSmallProbeStrip / kBlock];
    // Not make_unique, which would clear memory that is mostly never used.
    if (blocks.ranges > 1 && !largeStripHits_)
      largeStripHits_.reset(new Hit[kLargestProbeStrip / kBlock]);
    Hit* const hits = blocks.ranges > 1 ? largeStripHits_.get() : smallStripHits;
    Hit* ends[kInterleavedRanges];
    for (size_t range = 0; range < blocks.ranges; ++range) {
      ends[range] = hits + range * blocks.blocksPerRange;
    }
    kernel_.findFor(probes)(probes, blocks, ends);

    for (size_t step = 0; step < blocks.ranges; ++step) {
      const size_t range = kBackward ? blocks.ranges - 1 - step : step;
      const Hit* first = hits + range * blocks.blocksPerRange;
      const ptrdiff_t count = ends[range] - first;
      for (ptrdiff_t i = 0; i < count; ++i) {
        if (!visit(first[kBackward ? count - 1 - i : i])) return false;
      }
    }
    return true;
  }

 private:
  static constexpr bool kBackward = kDirection == Direction::kBackward;

  // How far past a block boundary the first probe's load is, for the offset `at`.
  size_t misalignment(const Probes& probes, size_t at) const {
    return reinterpret_cast<uintptr_t>(data_ + at + probes.offset[0]) % kBlock;
  }

  const Kernel& kernel_;
  const uint8_t* const data_;
  std::unique_ptr<Hit[]> largeStripHits_;
};

}  // namespace mmapkit::search
