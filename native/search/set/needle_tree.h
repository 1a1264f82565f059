// A decision tree that finds which of many needles match at one offset.
//
// A branch hashes the first word in which its needles differ, so a shared prefix costs nothing, and
// a leaf compares one needle in full. Needles that end or have a wildcard where a branch looks go
// in a second subtree, and every path through one subtree leads on to the other. A lookup is
// therefore one walk along links, with no stack.
//
// A lookup usually takes a few hashes and one comparison. At worst it visits every leaf, and takes
// the total length of the needles. A branch has up to eight slots for each needle below it, and
// fewer if most of them share its word, so k needles take O(k log k) memory however deep they nest.
#pragma once

#include "../matcher.h"
#include "../needle.h"

namespace mmapkit::search {

/// The tree for some needles. Immutable, so any number of scans may share one.
class NeedleTree {
 public:
  /// What `found` returns to hear of every match.
  static constexpr uint32_t kEveryNeedle = UINT32_MAX;

  /// The needles' bytes must outlive the tree.
  explicit NeedleTree(const std::vector<Needle>& needles);

  /// About how many bytes it takes.
  size_t memory() const {
    return memoryOf(branches_) + memoryOf(leaves_) + memoryOf(slots_) + memoryOf(order_);
  }

  /// Calls `found(begin, end)` for each group of identical needles that match the start of text[0,
  /// size), with their indices in ascending order. `found` returns an index, and groups that begin
  /// above it are no longer sought. `recentMismatch` is a position to test first, which the caller
  /// keeps from one call to the next. Its value affects only speed.
  template <class Found>
  MMAPKIT_INLINE void match(const uint8_t* text, size_t size, size_t& recentMismatch,
                            Found found) const {
    const uint64_t head = loadPadded(text, size, 0);
    uint32_t bound = kEveryNeedle;
    for (uint32_t index = root_; index != kEnd;) {
      if (index & kLeaf) {
        const Leaf& leaf = leaves_[index ^ kLeaf];
        if ((head & leaf.headMask) == leaf.headValue && order_[leaf.begin] < bound &&
            matchesTail(leaf.needle, text, size, recentMismatch)) {
          bound = found(order_.data() + leaf.begin, order_.data() + leaf.end);
        }
        index = leaf.next;
      } else if (const Branch& branch = branches_[index]; branch.earliest < bound) {
        index = slots_[branch.firstSlot + branch.slotOf(loadPadded(text, size, branch.offset))];
      } else {
        index = branch.next;
      }
    }
  }

 private:
  // A link is the index of a branch, kLeaf plus the index of a leaf, or kEnd.
  static constexpr uint32_t kLeaf = uint32_t{1} << 31;
  static constexpr uint32_t kEnd = UINT32_MAX;

  struct Branch {
    uint64_t mask;
    uint64_t multiplier;
    uint32_t offset;
    uint32_t firstSlot;
    uint32_t shift;
    // The lowest index of a needle below, and the link that follows them all.
    uint32_t earliest;
    uint32_t next;

    size_t slotOf(uint64_t word) const {
      return static_cast<size_t>((word & mask) * multiplier >> shift);
    }
  };

  struct Leaf {
    uint64_t headValue;
    uint64_t headMask;
    Needle needle;
    uint32_t begin;
    uint32_t end;
    uint32_t next;
  };

  class Builder;

  static MMAPKIT_INLINE bool matchesTail(const Needle& needle, const uint8_t* text, size_t size,
                                         size_t& recentMismatch) {
    if (needle.length > size) return false;
    if (needle.length <= kWord) return true;
    // In a long run of one byte, a needle fails at the same position at every offset. Testing that
    // position first saves comparing all the bytes before it.
    if (recentMismatch < needle.length && !needle.accepts(recentMismatch, text[recentMismatch]))
      return false;
    const size_t mismatch = needle.firstMismatch(text, kWord, needle.length);
    if (mismatch == kNotFound) return true;
    if (mismatch > 4 * kWord) recentMismatch = mismatch;
    return false;
  }

  std::vector<Branch> branches_;
  std::vector<Leaf> leaves_;
  std::vector<uint32_t> slots_;
  // Needle indices, with those of each leaf together.
  std::vector<uint32_t> order_;
  uint32_t root_ = kEnd;
};

}  // namespace mmapkit::search
