// The search for one pattern. The kernel tests a few of the pattern's positions, called probes, at
// every offset. Only the offsets that pass, called candidates, are compared in full.
//
// A scan is a loop over strips. The prober finds a strip's candidates, the verifier
// compares them, and more probes are added if too many were false. Strips start small and grow
// while candidates are few. There are two shortcuts: a long pattern skips text by sampling it, and
// a short one that the probes cover is counted by the kernel alone.
//
// For n bytes of text and a pattern of m, a scan takes O(n + m) time, or O(n * m) at worst if
// two-way cannot handle the pattern, as with wildcards. It allocates at most about 64 KiB.
// Compiling takes O(m) time and memory.
#include <algorithm>
#include <utility>

#include "../matcher.h"
#include "adaptive_probes.h"
#include "cursor.h"
#include "probe_choice.h"
#include "prober.h"
#include "sampler.h"
#include "verifier.h"

namespace mmapkit::search {
namespace {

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

// One pattern, ready to scan for.
struct CompiledPattern {
  const Kernel& kernel;
  Needle needle;
  Probes probes;
  std::unique_ptr<const Sampler> sampler;
};

// One pass over the offsets [from, until).
template <Direction kDirection>
class Scan {
 public:
  Scan(const CompiledPattern& compiled, const uint8_t* data, size_t from, size_t until, Sink& sink)
      : compiled_(compiled),
        data_(data),
        sink_(sink),
        cursor_(from, until),
        probes_(compiled.needle, compiled.probes),
        prober_(compiled.kernel, data),
        verifier_(compiled.needle, data, sink) {}

  void run() {
    if (cursor_.total() < kBlock) {
      verifier_.verify(prober_.probeOneByOne(probes_.current(), cursor_), cursor_, probes_);
      return;
    }
    const Sampler* const sampler = compiled_.sampler.get();
    size_t size = kFirstProbeStrip;
    while (cursor_.remaining() > 0 && !sink_.full() && !sink_.cancelled()) {
      if (probes_.coverNeedle() && sink_.onlyCounts()) countInKernel();
      if (sampler && skipBySampling(*sampler)) size = sampler->stride() + 2 * kBlock;
      if (cursor_.remaining() == 0) return;
      scanStrip(size);
      const bool tooManyCandidates = probes_.overBudget();
      if (tooManyCandidates) probes_.adapt(data_);
      size = std::min(4 * size, tooManyCandidates ? kSmallProbeStrip : kLargestProbeStrip);
    }
  }

 private:
  // Leaves the last offsets to `scanStrip`, since a match among them moves `Sink::nextAllowed`.
  void countInKernel() {
    const Needle& needle = compiled_.needle;
    if (!prober_.canCount(probes_.current(), cursor_, needle.length)) return;
    if (!sink_.overlapping && canOverlapItself(needle)) return;
    sink_.count += prober_.count(probes_.current(), cursor_, needle.length);
  }

  bool skipBySampling(const Sampler& sampler) {
    const size_t skipped = sampler.skippable<kDirection>(data_, cursor_.from(), cursor_.until());
    cursor_.skip(skipped);
    return skipped > 0;
  }

  void scanStrip(size_t size) {
    const Blocks blocks = prober_.nextBlocks(probes_.current(), cursor_, size);
    probes_.recordProbed(blocks.size());
    const bool finished = prober_.forEachHit(probes_.current(), blocks, [&](const Hit& hit) {
      if (!verifier_.verify(hit, cursor_, probes_)) return false;
      // It is faster to probe the rest of a large strip again with better probes.
      return !(probes_.overBudget() && blocks.ranges > 1);
    });
    if (finished) cursor_.movePast(blocks.base, blocks.base + blocks.size());
  }

  const CompiledPattern& compiled_;
  const uint8_t* const data_;
  Sink& sink_;
  Cursor<kDirection> cursor_;
  AdaptiveProbes probes_;
  Prober<kDirection> prober_;
  Verifier<kDirection> verifier_;
};

class SingleMatcher final : public Matcher {
 public:
  SingleMatcher(Pattern pattern, Polarity polarity)
      : pattern_(std::move(pattern)),
        compiled_{currentKernel(), Needle::of(pattern_), chooseProbes(Needle::of(pattern_)),
                  Sampler::ifWorthwhile(Needle::of(pattern_))} {
    compiled_.probes.inverted = polarity == Polarity::kInverted;
  }

  void scan(const Range& range, Sink& sink) const override {
    if (range.end - range.from < longest()) return;
    const size_t until = std::min(range.until, range.end - longest() + 1);
    if (sink.direction == Direction::kBackward) {
      Scan<Direction::kBackward>(compiled_, range.data, range.from, until, sink).run();
    } else {
      Scan<Direction::kForward>(compiled_, range.data, range.from, until, sink).run();
    }
  }

  size_t findNearby(const Request& request, Direction direction) const override {
    const auto& [kernel, needle, probes, sampler] = compiled_;
    if (request.until - request.from < kFirstProbeStrip ||
        request.end - request.from < kFirstProbeStrip + needle.length) {
      return kNotFound;
    }
    const bool forward = direction == Direction::kForward;
    const size_t until = std::min(request.until, request.end - needle.length + 1);
    const size_t base = forward ? request.from : until - kFirstProbeStrip;
    Hit hits[kFirstProbeStrip / kBlock];
    Hit* end = hits;
    kernel.findFor(probes)(probes, {request.data, base, 1, kFirstProbeStrip / kBlock, 0}, &end);
    if (end == hits) return kNotFound;
    const size_t at =
        forward ? hits[0].base + lowestBit(hits[0].bits) : end[-1].base + highestBit(end[-1].bits);
    const bool matches = probes.count == needle.length ||
                         needle.firstMismatch(request.data + at, 0, needle.length) == kNotFound;
    return matches ? at : kNotFound;
  }

  size_t memory() const override {
    return sizeof(*this) + 2 * longest() + (compiled_.sampler ? sizeof(Sampler) : 0);
  }

  size_t longest() const override { return compiled_.needle.length; }

 private:
  const Pattern pattern_;
  CompiledPattern compiled_;
};

}  // namespace

std::shared_ptr<const Matcher> makeSingleMatcher(Pattern pattern, Polarity polarity) {
  return std::make_shared<SingleMatcher>(std::move(pattern), polarity);
}

}  // namespace mmapkit::search
