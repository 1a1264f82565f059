// A bit for each ending in a strip, which gives the line around an offset, and its number, at once.
#pragma once

#include <algorithm>
#include <vector>

#include "../kernels/kernel.h"
#include "../matcher.h"
#include "endings.h"

namespace mmapkit::search {

/// The endings in one strip of a text, whose separator cannot overlap itself.
class EndingMap {
 public:
  /// A longer line is not followed to its ends.
  static constexpr size_t kLongestLine = size_t{64} << 10;

  explicit EndingMap(const Endings& endings) : endings_(endings) {}

  /// Maps the strip [from, until), which it reads from `data` with a separator's length on each
  /// side. Returns how many endings that holds.
  uint64_t map(const uint8_t* data, size_t from, size_t until) {
    from_ = from;
    until_ = until;
    blocks_.resize((until - from + kBlock - 1) / kBlock);
    const Endings endings = endings_.in(data);
    const std::string_view separator = endings.separator;
    uint64_t count = 0;
    size_t block = 0;
    const auto mapOneByOne = [&](size_t last) {
      for (; block < last; ++block) {
        blocks_[block] = {0, count};
        for (size_t i = 0, at = from + block * kBlock; i < kBlock && at < until; ++i, ++at) {
          blocks_[block].bits |= uint64_t{endings.liesAt(at)} << i;
        }
        count += countBits(blocks_[block].bits);
      }
    };
    // The kernel is `liesAt` for whole blocks. It reads a little to each side, which the text may
    // not have.
    if (from + 1 < endings.start + separator.size()) mapOneByOne(1);
    const size_t whole = (std::min(until, endings.end - 1) - from) / kBlock;
    if (block < whole) {
      count =
          kernel_.findEndings(reinterpret_cast<const uint8_t*>(separator.data()), separator.size(),
                              data + from + block * kBlock, whole - block, count, &blocks_[block]);
      block = whole;
    }
    mapOneByOne(blocks_.size());
    return count;
  }

  /// How many endings the strip has before `offset`, which lies in it.
  uint64_t before(size_t offset) const {
    return blocks_[(offset - from_) / kBlock].before + countBits(bitsBelow(offset));
  }

  /// Where the line of `offset`, which lies in the strip, starts. kNotFound if that is far off.
  size_t lineStart(size_t offset) const {
    const size_t floor = offset - std::min(offset - endings_.start, kLongestLine);
    size_t block = (offset - from_) / kBlock;
    uint64_t bits = bitsBelow(offset);
    while (bits == 0 && block > 0) bits = blocks_[--block].bits;
    if (bits != 0) return from_ + block * kBlock + highestBit(bits) + 1;
    size_t start = from_;
    while (start > floor && !endings_.liesAt(start - 1)) --start;
    return start > floor || start == endings_.start ? start : kNotFound;
  }

  /// The first ending in the strip from `offset` on, or kNotFound.
  size_t nextInStrip(size_t offset) const {
    size_t block = (offset - from_) / kBlock;
    uint64_t bits = blocks_[block].bits ^ bitsBelow(offset);
    while (bits == 0 && ++block < blocks_.size()) bits = blocks_[block].bits;
    return bits != 0 ? from_ + block * kBlock + lowestBit(bits) : kNotFound;
  }

  /// The first ending after the strip, or else the text's end. kNotFound if that is far off.
  size_t nextAfterStrip() const {
    const size_t ceiling = std::min(endings_.end, until_ + kLongestLine);
    const size_t ending = endings_.firstIn(until_, ceiling);
    return ending < ceiling || ending == endings_.end ? ending : kNotFound;
  }

 private:
  uint64_t bitsBelow(size_t offset) const {
    const size_t index = offset - from_;
    return blocks_[index / kBlock].bits & ((uint64_t{1} << index % kBlock) - 1);
  }

  const Kernel& kernel_ = currentKernel();
  const Endings endings_;
  size_t from_ = 0;
  size_t until_ = 0;
  std::vector<BlockEndings> blocks_;
};

}  // namespace mmapkit::search
