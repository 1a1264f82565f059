// Finds the lines around offsets. An ending lies where its last byte does.
#pragma once

#include <algorithm>
#include <vector>

#include "../kernels/kernel.h"
#include "../matcher.h"

namespace mmapkit::search {

/// The endings of one text, with a map of those in one piece of it.
class Endings {
 public:
  /// A longer line is not followed to its ends.
  static constexpr size_t kLongestLine = size_t{64} << 10;

  /// If `separator` is empty, lines end at LF, CRLF and a lone CR.
  Endings(const std::vector<uint8_t>& separator, const Range& text)
      : separator_(separator), text_(text) {}

  /// Maps the text's [from, until), which it reads from `data` with a separator's length on each
  /// side. Returns how many endings that holds.
  uint64_t map(const uint8_t* data, size_t from, size_t until) {
    from_ = from;
    until_ = until;
    blocks_.resize((until - from + kBlock - 1) / kBlock);
    uint64_t count = 0;
    size_t block = 0;
    const auto mapOneByOne = [&](size_t last) {
      for (; block < last; ++block) {
        blocks_[block] = {0, count};
        for (size_t i = 0, at = from + block * kBlock; i < kBlock && at < until; ++i, ++at) {
          blocks_[block].bits |= uint64_t{endsAt(data, at)} << i;
        }
        count += countBits(blocks_[block].bits);
      }
    };
    // The kernel reads a little to each side, which the text may not have.
    if (from + 1 < text_.start + separator_.size()) mapOneByOne(1);
    const size_t whole = (std::min(until, text_.end - 1) - from) / kBlock;
    if (block < whole) {
      count =
          kernel_.markEndings(separator_.data(), separator_.size(), data + from + block * kBlock,
                              whole - block, count, &blocks_[block]);
      block = whole;
    }
    mapOneByOne(blocks_.size());
    return count;
  }

  /// How many endings the piece has before `offset`, which lies in it.
  uint64_t before(size_t offset) const {
    return blocks_[(offset - from_) / kBlock].before + countBits(bitsBelow(offset));
  }

  /// Where the line of `offset`, which lies in the piece, starts. kNotFound if that is far off.
  size_t lineStart(size_t offset) const {
    const size_t floor = offset - std::min(offset - text_.start, kLongestLine);
    size_t block = (offset - from_) / kBlock;
    uint64_t bits = bitsBelow(offset);
    while (bits == 0 && block > 0) bits = blocks_[--block].bits;
    if (bits != 0) return from_ + block * kBlock + highestBit(bits) + 1;
    size_t start = from_;
    while (start > floor && !endsAt(text_.data, start - 1)) --start;
    return start > floor || start == text_.start ? start : kNotFound;
  }

  /// The first ending in the piece from `offset` on, or kNotFound.
  size_t nextInPiece(size_t offset) const {
    size_t block = (offset - from_) / kBlock;
    uint64_t bits = blocks_[block].bits ^ bitsBelow(offset);
    while (bits == 0 && ++block < blocks_.size()) bits = blocks_[block].bits;
    return bits != 0 ? from_ + block * kBlock + lowestBit(bits) : kNotFound;
  }

  /// The first ending after the piece, or else the text's end. kNotFound if that is far off.
  size_t nextAfterPiece() const {
    const size_t ceiling = std::min(text_.end, until_ + kLongestLine);
    size_t at = until_;
    while (at < ceiling && !endsAt(text_.data, at)) ++at;
    return at < ceiling || at == text_.end ? at : kNotFound;
  }

  /// Where the text stops in the line from `start` to the ending at `last`, which `data` holds.
  size_t textEnd(const uint8_t* data, size_t start, size_t last) const {
    if (last == text_.end) return last;
    if (!separator_.empty()) return last + 1 - std::min(separator_.size(), last + 1 - start);
    return last - (last > start && data[last] == '\n' && data[last - 1] == '\r');
  }

 private:
  uint64_t bitsBelow(size_t offset) const {
    const size_t index = offset - from_;
    return blocks_[index / kBlock].bits & ((uint64_t{1} << index % kBlock) - 1);
  }

  bool endsAt(const uint8_t* data, size_t at) const {
    const size_t length = separator_.size();
    if (length == 0) {
      return data[at] == '\n' ||
             (data[at] == '\r' && (at + 1 == text_.end || data[at + 1] != '\n'));
    }
    return data[at] == separator_.back() && at + 1 - text_.start >= length &&
           std::equal(separator_.begin(), separator_.end(), data + at + 1 - length);
  }

  const Kernel& kernel_ = currentKernel();
  const std::vector<uint8_t>& separator_;
  const Range text_;
  size_t from_ = 0;
  size_t until_ = 0;
  std::vector<BlockEndings> blocks_;
};

}  // namespace mmapkit::search
