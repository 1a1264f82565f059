// What every kind of compiled pattern can do: scan one range on one thread.
#pragma once

#include <algorithm>

#include "bits.h"
#include "direction.h"
#include "search.h"

namespace mmapkit::search {

/// Matches start in [from, until) and end by `end`. Only data[from, end) may be read.
struct Range {
  const uint8_t* data;
  size_t from;
  size_t until;
  size_t end;
  /// For an automaton: the text is data[start, end), and it may look back `kLookaround` bytes.
  size_t start = 0;
  /// For an automaton: it reads at most `kLookaround` bytes past this, which is either `end` or at
  /// least `longest()` past `until`. If that leaves a match open, it sets `Sink::undecided`.
  size_t horizon = 0;
  /// As in `Request`.
  uint64_t scan = 0;
  /// The request that it belongs to, if any. Chains need it for their own scans.
  const Request* request = nullptr;

  /// Removes the next `size` offsets in that direction, or all that remain, and returns them.
  Range take(size_t size, Direction direction) {
    size = std::min(size, until - from);
    Range taken = *this;
    if (direction == Direction::kBackward) {
      taken.from = until -= size;
    } else {
      taken.until = from += size;
    }
    return taken;
  }
};

/// Covers the longest character of UTF-8.
inline constexpr size_t kLookaround = 4;

/// Chunks meet at addresses that are multiples of this, which one page table covers on x64, so
/// threads do not queue for the same lock when they fault pages in.
inline constexpr size_t kChunk = size_t{2} << 20;

/// The bytes that a vector's elements take, or could.
template <class T>
size_t memoryOf(const std::vector<T>& elements) {
  return elements.capacity() * sizeof(T);
}

/// Takes a scan's matches as they are found, in place of a sink's own list.
class Listener {
 public:
  /// Returns the offset before which no other match is wanted. It may be given some all the same.
  virtual size_t take(size_t offset, size_t length) = 0;

 protected:
  ~Listener() = default;
};

/// Receives a scan's matches, and tells it what is wanted.
struct Sink {
  /// A backward scan must have a limit of 1.
  Direction direction = Direction::kForward;
  bool overlapping = false;
  /// Whether matches are listed as well as counted.
  bool keepsMatches = false;
  /// The scan stops after the offset that brings `count` this far.
  uint64_t limit = UINT64_MAX;
  /// Raised by another thread once the result is no longer wanted.
  const std::atomic<bool>* cancellation = nullptr;
  /// If set, it gets the matches, and they are not counted. `keepsMatches` must be set too.
  Listener* listener = nullptr;
  /// Whether a match may be added as just its last byte, so that its start need not be found.
  bool takesLastBytes = false;

  uint64_t count = 0;
  /// The first offset added. It may be too low if the sink only counts.
  size_t first = kNotFound;
  /// The lowest offset at which the matches added so far allow another.
  size_t nextAllowed = 0;
  /// Whether the scan stopped at its horizon, having added only the matches before `nextAllowed`.
  bool undecided = false;
  std::vector<Match> matches;
  /// How many offsets passed a filter and were then tested one by one, as a measure of cost.
  uint64_t tested = 0;

  /// A sink that lists matches, going forward.
  static Sink listing(uint64_t limit, const std::atomic<bool>* cancellation) {
    Sink sink;
    sink.keepsMatches = true;
    sink.limit = limit;
    sink.cancellation = cancellation;
    return sink;
  }

  /// The `from` that continues a forward scan that was to go as far as `until`.
  size_t resumeAfter(size_t until) const {
    return full() ? nextAllowed : std::max(nextAllowed, until);
  }

  /// Whether the scan should stop.
  bool full() const { return count >= limit; }

  /// Whether the scan should give up. Asked wherever a slow pattern could take milliseconds.
  bool cancelled() const { return cancellation && cancellation->load(std::memory_order_relaxed); }

  /// Whether matches that overlap no other may be added straight to `count`.
  bool onlyCounts() const { return !keepsMatches && limit == UINT64_MAX; }

  /// Takes the next match in scan order.
  MMAPKIT_INLINE void add(size_t offset, uint32_t pattern, size_t length) {
    if (listener != nullptr) {
      nextAllowed = listener->take(offset, length);
      return;
    }
    if (first == kNotFound) first = offset;
    ++count;
    nextAllowed = offset + (overlapping || length == 0 ? 1 : length);
    if (keepsMatches) matches.push_back({offset, pattern, length});
  }
};

/// One pattern, a set, an automaton or some chains.
class Matcher {
 public:
  virtual ~Matcher() = default;

  /// Adds the matches in `range` to `sink`, which is not full, until it is.
  virtual void scan(const Range& range, Sink& sink) const = 0;

  /// The first match in that direction, if it is so near that it can be found without setting up a
  /// scan. Otherwise kNotFound, whether or not there is one.
  virtual size_t findNearby(const Request& /*request*/, Direction /*direction*/) const {
    return kNotFound;
  }

  /// About how many bytes it holds, apart from the workspaces of an automaton.
  virtual size_t memory() const = 0;

  /// The length of the longest pattern, or how far past `until` an automaton must be let read.
  virtual size_t longest() const = 0;

  /// The bytes in a thread's chunk. A chunk may read a pattern's length past its end, so chunks
  /// grow with the pattern to keep that a small part of their work.
  virtual size_t chunkSize() const { return (longest() / (kChunk / 8) + 1) * kChunk; }

  /// Whether this is an automaton, whose matches have any length and depend on their surroundings.
  virtual bool isAutomaton() const { return false; }

  /// Whether a match can be empty.
  virtual bool matchesEmpty() const { return false; }
};

/// What a matcher for one pattern reports.
enum class Polarity : uint8_t {
  /// The offsets at which the pattern matches.
  kNormal,
  /// The offsets at which it does not. The pattern must be one byte long.
  kInverted,
};

/// A matcher for one pattern.
std::shared_ptr<const Matcher> makeSingleMatcher(Pattern pattern, Polarity polarity);

/// A matcher for several patterns.
std::shared_ptr<const Matcher> makeSetMatcher(std::vector<Pattern> patterns);

}  // namespace mmapkit::search
