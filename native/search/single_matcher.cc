// One pattern: the kernel tests a few of its bytes at every offset, and the offsets that pass are
// compared in full.
#include <algorithm>
#include <optional>
#include <utility>

#include "matcher.h"
#include "probe_choice.h"
#include "two_way.h"

namespace mmapkit::search {
namespace {

// A batch is small enough that its candidates are still in the nearest cache when compared.
constexpr size_t kBatchHits = 32;
constexpr size_t kBatchBytes = 16384;

// Comparing a candidate costs about what one more probe costs over this many bytes.
constexpr size_t kBytesPerCandidate = 1024;
// How many candidates beyond that rate it takes to add a probe.
constexpr size_t kPatience = 8;

bool canOverlapItself(const Needle& needle) {
  for (size_t shift = 1; shift < needle.length; ++shift) {
    bool agrees = true;
    for (size_t i = 0, j = shift; agrees && j < needle.length; ++i, ++j) {
      agrees = ((needle.value[i] ^ needle.value[j]) & needle.mask[i] & needle.mask[j]) == 0;
    }
    if (agrees) return true;
  }
  return false;
}

// One pass over one range, with what it learns about the data on the way.
template <bool kBackward>
class Scan {
 public:
  Scan(const Kernel& kernel, const Needle& needle, const Probes& probes, const Starts& starts,
       Sink& sink)
      : kernel_(kernel), needle_(needle), probes_(probes), rest_(starts), sink_(sink) {}

  void run() {
    // Batches start small, so that a nearby match returns at once.
    for (size_t capacity = 1; remaining() > 0; capacity = std::min(2 * capacity, kBatchHits)) {
      if (probesDecide() && sink_.onlyCounts()) countBlocks();
      const size_t before = remaining();
      if (!runBatch(capacity)) return;
      adapt(before - remaining());
    }
  }

 private:
  size_t remaining() const { return rest_.from < rest_.until ? rest_.until - rest_.from : 0; }

  bool probesDecide() const { return probes_.count == needle_.length; }

  // Leaves the last offsets to `runBatch`, since a match among them moves `Sink::next`.
  void countBlocks() {
    if (remaining() < kBlock + needle_.length) return;
    if (!sink_.overlapping && canOverlapItself(needle_)) return;
    const size_t blocks = (remaining() - needle_.length) / kBlock;
    const Kernel::Count count = kernel_.count[probes_.masked][probes_.count - 1];
    sink_.count += count(probes_, rest_.data + rest_.from, blocks);
    rest_.from += blocks * kBlock;
  }

  // False once the sink is full.
  MMAPKIT_INLINE bool runBatch(size_t capacity) {
    Starts batch = rest_;
    const size_t size = std::min(remaining(), kBatchBytes);
    if constexpr (kBackward) {
      batch.from = batch.until - size;
    } else {
      batch.until = batch.from + size;
    }
    const size_t edge = kBackward ? batch.from : batch.until;
    const auto& loops = kBackward ? kernel_.backward : kernel_.forward;
    Hit hits[kBatchHits];
    const size_t count = loops[probes_.masked][probes_.count - 1](probes_, batch, hits, capacity);
    for (size_t i = 0; i < count; ++i) {
      if (!visit(hits[i])) return false;
    }
    const bool exhausted = batch.from == batch.until;
    if constexpr (kBackward) {
      rest_.until = std::min(rest_.until, exhausted ? edge : batch.until);
    } else {
      rest_.from = std::max(rest_.from, exhausted ? edge : batch.from);
    }
    return true;
  }

  // The bits of a hit that no earlier shift has passed over.
  MMAPKIT_INLINE uint64_t unvisited(const Hit& hit) const {
    if constexpr (kBackward) {
      if (rest_.until <= hit.base) return 0;
      return hit.bits & lowBits(std::min(rest_.until - hit.base, kBlock));
    } else {
      const size_t passed = std::max(rest_.from, hit.base) - hit.base;
      return passed < kBlock ? hit.bits >> passed << passed : 0;
    }
  }

  MMAPKIT_INLINE bool visit(const Hit& hit) {
    while (const uint64_t bits = unvisited(hit)) {
      const size_t at = hit.base + (kBackward ? highestBit(bits) : lowestBit(bits));
      Comparison result = probesDecide() ? Comparison{kNotFound, 1} : compare(at);
      if (result.mismatch == kNotFound) {
        sink_.add(at, 0, needle_.length);
        if (sink_.full()) return false;
        if (!sink_.overlapping) result.shift = needle_.length;
        // Only a short pattern can be spared comparing its matches.
        if (needle_.length <= kMaxProbes) debt_ += kBytesPerCandidate;
      } else {
        debt_ += kBytesPerCandidate;
        missedAt_ = at;
        missedPosition_ = result.mismatch;
      }
      if constexpr (kBackward) {
        rest_.until = at + 1 - std::min(result.shift, at + 1);
      } else {
        rest_.from = at + result.shift;
      }
    }
    return true;
  }

  MMAPKIT_INLINE Comparison compare(size_t at) {
    if (twoWay_) return twoWay_->compare(rest_.data, at);
    const size_t mismatch = needle_.firstMismatch(rest_.data + at, 0, needle_.length);
    compared_ += std::min(mismatch, needle_.length);
    if (compared_ > allowance_) reviewAllowance();
    return {mismatch, 1};
  }

  // Plain comparison needs no preparation but can be quadratic. It may read a few lengths of the
  // needle and twice the distance covered, and after that two-way takes over.
  void reviewAllowance() {
    allowance_ = 4 * needle_.length + 2 * (total_ - remaining()) + 256;
    if (compared_ <= allowance_) return;
    if (suitsTwoWay(needle_)) twoWay_.emplace(needle_);
    allowance_ = UINT64_MAX;
  }

  // Adds probes while candidates come faster than distance pays for them.
  void adapt(size_t covered) {
    debt_ -= std::min(debt_, covered);
    if (debt_ < kPatience * kBytesPerCandidate) return;
    if (missedAt_ != kNotFound) {
      addProbeAgainst(probes_, needle_, rest_.data + missedAt_, missedPosition_);
    } else if (needle_.length <= kMaxProbes) {
      probeEverything(probes_, needle_);
    }
    debt_ = 0;
    missedAt_ = kNotFound;
  }

  const Kernel& kernel_;
  const Needle needle_;
  Probes probes_;
  Starts rest_;
  Sink& sink_;
  const size_t total_ = remaining();

  size_t debt_ = 0;
  size_t missedAt_ = kNotFound;
  size_t missedPosition_ = 0;

  uint64_t compared_ = 0;
  uint64_t allowance_ = 256;
  std::optional<TwoWay<kBackward>> twoWay_;
};

class SingleMatcher final : public Matcher {
 public:
  SingleMatcher(Pattern pattern, bool inverted)
      : pattern_(std::move(pattern)),
        needle_(Needle::of(pattern_)),
        probes_(chooseProbes(needle_)) {
    probes_.inverted = inverted;
  }

  void scan(const Range& range, Sink& sink) const override {
    if (range.end - range.from < needle_.length) return;
    const Starts starts = {range.data, range.from,
                           std::min(range.until, range.end - needle_.length + 1)};
    if (sink.backward) {
      Scan<true>(kernel_, needle_, probes_, starts, sink).run();
    } else {
      Scan<false>(kernel_, needle_, probes_, starts, sink).run();
    }
  }

  size_t length(uint32_t /*pattern*/) const override { return needle_.length; }
  size_t longest() const override { return needle_.length; }

 private:
  const Kernel& kernel_ = currentKernel();
  const Pattern pattern_;
  const Needle needle_;
  Probes probes_;
};

}  // namespace

std::shared_ptr<const Matcher> makeSingleMatcher(Pattern pattern, bool inverted) {
  return std::make_shared<SingleMatcher>(std::move(pattern), inverted);
}

}  // namespace mmapkit::search
