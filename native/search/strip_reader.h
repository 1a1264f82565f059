// Gives one thread the bytes of a scan, strip by strip: in place, or as copies that the request's
// reader makes.
#pragma once

#include <algorithm>

#include "matcher.h"

namespace mmapkit::search {

/// Takes up to 272 KiB if the request has a reader.
class StripReader {
 public:
  /// The most offsets in a strip. A copy must still be in the core's own cache when it is scanned.
  static constexpr size_t kLargestStrip = size_t{256} << 10;
  /// The most bytes of margin.
  static constexpr size_t kLargestMargin = 8;

  /// A copy will also hold `margin` bytes on each side, where the text has them.
  StripReader(const Matcher& matcher, const Request& request, size_t margin = 0)
      : matcher_(matcher),
        reader_(matcher.longest() <= kLongestPattern ? request.reader : nullptr),
        margin_(std::max(margin, matcher.isAutomaton() ? kLookaround : 0)) {}

  /// Whether strips are copied.
  bool copies() const { return reader_ != nullptr; }

  /// The same strip on a copy, which holds until the next call, or else the strip itself.
  Range read(Range strip) {
    if (!copies()) return strip;
    const size_t reach = strip.until + matcher_.longest();
    const size_t from = strip.from - std::min(margin_, strip.from - strip.start);
    const size_t end = std::min(strip.end, reach + margin_);
    if (!copy_) copy_.reset(new uint8_t[kLargestStrip + kLongestPattern + 2 * kLargestMargin]);
    if (!(*reader_)(from, end - from, copy_.get())) return strip;
    // Points where offset 0 would be, so that offsets need no translating. The pointer lies outside
    // the copy, but is only read with an offset inside it.
    const uintptr_t origin = reinterpret_cast<uintptr_t>(copy_.get()) - from;
    strip.data = reinterpret_cast<const uint8_t*>(origin);  // NOLINT(performance-no-int-to-ptr)
    strip.horizon = std::min(strip.horizon, reach);
    if (!matcher_.isAutomaton()) strip.end = end;
    return strip;
  }

  /// Scans what the sink allows of `strip`, through `copy`, which is what `read` made of it.
  void scan(Range strip, Range copy, Sink& sink) const {
    copy.from = std::max(copy.from, sink.nextAllowed);
    if (copy.from < copy.until) matcher_.scan(copy, sink);
    if (!sink.undecided || copy.horizon == strip.horizon) return;
    // A match that runs off the copy is scanned again in place, with the rest of the strip.
    sink.undecided = false;
    strip.from = std::max(strip.from, sink.nextAllowed);
    if (strip.from < strip.until) matcher_.scan(strip, sink);
  }

 private:
  static constexpr size_t kLongestPattern = kLargestStrip / 16;

  const Matcher& matcher_;
  const Reader* reader_;
  const size_t margin_;
  std::unique_ptr<uint8_t[]> copy_;
};

}  // namespace mmapkit::search
