// One thread's way to the bytes of a scan: in place, or piece by piece through the request's
// reader.
#pragma once

#include <algorithm>

#include "matcher.h"

namespace mmapkit::search {

/// Takes up to 272 KiB if the request has a reader.
class PieceReader {
 public:
  /// The most offsets in a piece. A copy must still be in the core's own cache when it is scanned.
  static constexpr size_t kLargestPiece = size_t{256} << 10;
  /// The most bytes of margin.
  static constexpr size_t kLargestMargin = 8;

  /// A copy will also hold `margin` bytes on each side, where the text has them.
  PieceReader(const Matcher& matcher, const Request& request, size_t margin = 0)
      : matcher_(matcher),
        reader_(matcher.longest() <= kLongestPattern ? request.reader : nullptr),
        margin_(std::max(margin, matcher.isAutomaton() ? kLookaround : 0)) {}

  /// Whether pieces are copied.
  bool copies() const { return reader_ != nullptr; }

  /// The same piece on a copy, which holds until the next call, or else the piece itself.
  Range read(Range piece) {
    if (!copies()) return piece;
    const size_t reach = piece.until + matcher_.longest();
    const size_t from = piece.from - std::min(margin_, piece.from - piece.start);
    const size_t end = std::min(piece.end, reach + margin_);
    if (!copy_) copy_.reset(new uint8_t[kLargestPiece + kLongestPattern + 2 * kLargestMargin]);
    if (!(*reader_)(from, end - from, copy_.get())) return piece;
    // Points where offset 0 would be, so that offsets need no translating. The pointer lies outside
    // the copy, but is only read with an offset inside it.
    const uintptr_t origin = reinterpret_cast<uintptr_t>(copy_.get()) - from;
    piece.data = reinterpret_cast<const uint8_t*>(origin);  // NOLINT(performance-no-int-to-ptr)
    piece.horizon = std::min(piece.horizon, reach);
    if (!matcher_.isAutomaton()) piece.end = end;
    return piece;
  }

  /// Scans what the sink allows of `piece`, through `copy`, which is what `read` made of it.
  void scan(Range piece, Range copy, Sink& sink) const {
    copy.from = std::max(copy.from, sink.nextAllowed);
    if (copy.from < copy.until) matcher_.scan(copy, sink);
    if (!sink.undecided || copy.horizon == piece.horizon) return;
    // A match that runs off the copy is scanned again in place, with the rest of the piece.
    sink.undecided = false;
    piece.from = std::max(piece.from, sink.nextAllowed);
    if (piece.from < piece.until) matcher_.scan(piece, sink);
  }

 private:
  static constexpr size_t kLongestPattern = kLargestPiece / 16;

  const Matcher& matcher_;
  const Reader* reader_;
  const size_t margin_;
  std::unique_ptr<uint8_t[]> copy_;
};

}  // namespace mmapkit::search
