// Splits a scan among threads, with the same result as one thread would give.
//
// Where matches may not overlap, what a chunk holds depends on where the match before it ends. So
// threads scan chunks speculatively, as if no match reached in from the chunk before. The calling
// thread then merges the results in order, and scans for itself any chunk where that was wrong or
// that no thread finished. Up to 1,024 chunks are dealt out at a time, and then merged.
//
// An automaton's matches can lie so close that one nearly always reaches in, so its guess comes
// from scanning the last few KiB of the chunk before. They can also be of any length, so a
// speculative scan gives up at a horizon, and the threads then take no more chunks until the merge.
//
// No chunk is scanned more than twice, so the matcher's time bound still holds. Memory is the
// results of the chunks that wait to be merged, plus 272 KiB for each thread that copies.
#include "chunks.h"

#include <algorithm>
#include <exception>
#include <optional>

#include "strip_reader.h"
#include "threads.h"

namespace mmapkit::search {
namespace {

// A scan that may stop early covers this much before it starts any thread. That takes less time
// than starting one.
constexpr size_t kSerialPrefix = size_t{256} << 10;

// Bounds the results that wait to be merged, however large the request.
constexpr size_t kMaxUnmergedChunks = 1024;

// A scan for more matches than this is not expected to stop early.
constexpr uint64_t kFewMatches = 4096;

// Threads end at about the same time if each has this many chunks.
constexpr size_t kChunksPerThread = 8;

void scanInStrips(const Matcher& matcher, StripReader& reader, Range rest, Sink& sink) {
  if (!reader.copies()) return matcher.scan(rest, sink);
  const size_t stripSize = std::min(StripReader::kLargestStrip, matcher.chunkSize() / 8);
  while (rest.from < rest.until && !sink.full() && !sink.undecided) {
    Range strip = rest.take(stripSize, sink.direction);
    if (sink.direction == Direction::kForward) strip.from = std::max(strip.from, sink.nextAllowed);
    if (strip.from < strip.until) reader.scan(strip, reader.read(strip), sink);
  }
}

// One request, cut into chunks in the scan's order.
class ChunkedScan {
 public:
  ChunkedScan(const Matcher& matcher, const Request& request, Sink& sink)
      : matcher_(matcher),
        request_(request),
        sink_(sink),
        reader_(matcher, request),
        rest_(rangeOf(request)),
        chunkSize_(matcher.chunkSize()) {}

  void run() {
    if (sink_.limit <= kFewMatches) scanDirectly(take(std::min(kSerialPrefix, chunkSize_ / 8)));
    const bool isSlow = matcher_.isAutomaton() || (sink_.keepsMatches && sink_.limit > kFewMatches);
    while (remaining() > 0 && !finished()) {
      const auto [threads, chunkSize] = splitOf(matcher_, request_, remaining(), isSlow);
      chunkSize_ = chunkSize;
      if (threads > 1) {
        scanOnThreads(std::min(threads, kMaxUnmergedChunks));
      } else {
        scanDirectly(takeChunk());
      }
      if (sink_.direction == Direction::kForward) {
        rest_.from = std::clamp(sink_.nextAllowed, rest_.from, rest_.until);
      }
    }
  }

 private:
  struct Chunk {
    Range range;
    std::optional<Sink> result;
    // The guess: the offset from which `result` was scanned.
    size_t entry = 0;
  };

  size_t remaining() const { return rest_.until - rest_.from; }

  bool finished() const { return sink_.full() || sink_.cancelled(); }

  Range take(size_t size) { return rest_.take(size, sink_.direction); }

  Range takeChunk() {
    const auto address = reinterpret_cast<uintptr_t>(rest_.data);
    const uintptr_t excess = sink_.direction == Direction::kBackward ? 0 - (address + rest_.until)
                                                                     : address + rest_.from;
    return take(alignedSize(excess, chunkSize_));
  }

  void scanDirectly(Range range) {
    range.from = std::max(range.from, sink_.nextAllowed);
    if (range.from < range.until) scanInStrips(matcher_, reader_, range, sink_);
  }

  void scanOnThreads(size_t threads) {
    std::vector<Chunk> chunks;
    while (remaining() > 0 && chunks.size() < kMaxUnmergedChunks)
      chunks.push_back({takeChunk(), {}});
    claimed_ = 0;
    gaveUp_ = false;
    found_ = sink_.count;

    runOnThreads(threads, request_.volunteer, [&] { scanSpeculatively(chunks); });

    if (sink_.keepsMatches) sink_.matches.reserve(found_);
    for (const Chunk& chunk : chunks) {
      if (finished()) return;
      if (gaveUp_ && &chunk != chunks.data() && !chunk.result) {
        rest_.from = chunk.range.from;
        return;
      }
      if (guessedRight(chunk)) {
        merge(*chunk.result);
      } else {
        scanDirectly(chunk.range);
      }
    }
  }

  bool guessedRight(const Chunk& chunk) const {
    if (!chunk.result || chunk.result->undecided) return false;
    const size_t entry = std::max(chunk.range.from, sink_.nextAllowed);
    return chunk.entry <= entry && chunk.result->first >= entry;
  }

  // Where a scan that began a little before `chunk` would enter it.
  size_t guessEntry(StripReader& reader, const Range& chunk) const {
    const bool needsGuess =
        matcher_.isAutomaton() && sink_.direction == Direction::kForward && !sink_.overlapping;
    if (!needsGuess) return chunk.from;
    Range before = chunk;
    before.until = chunk.from;
    before.from -= std::min(chunk.from, std::max(matcher_.chunkSize() / 512, kLookaround));
    before.from = std::max({before.from, request_.from, sink_.nextAllowed});
    Sink ignored;
    ignored.cancellation = sink_.cancellation;
    if (before.from < before.until) scanInStrips(matcher_, reader, before, ignored);
    return std::max({chunk.from, ignored.nextAllowed, sink_.nextAllowed});
  }

  void scanSpeculatively(std::vector<Chunk>& chunks) noexcept {
    try {
      StripReader reader(matcher_, request_);
      size_t expected = 0;
      while (found_ < sink_.limit && !gaveUp_ && !sink_.cancelled()) {
        const size_t index = claimed_++;
        if (index >= chunks.size()) return;
        Sink result;
        result.direction = sink_.direction;
        result.overlapping = sink_.overlapping;
        result.keepsMatches = sink_.keepsMatches;
        result.limit = sink_.limit;
        result.cancellation = sink_.cancellation;
        result.matches.reserve(expected);
        Range range = chunks[index].range;
        range.horizon = speculativeHorizon(matcher_, range);
        range.from = chunks[index].entry = guessEntry(reader, range);
        if (range.from < range.until) scanInStrips(matcher_, reader, range, result);
        if (result.undecided) gaveUp_ = true;
        found_ += result.count;
        expected = result.matches.size() + result.matches.size() / 8;
        chunks[index].result = std::move(result);
      }
    } catch (const std::exception&) {
      // Out of memory. The calling thread scans this chunk, where a failure reaches the caller.
    }
  }

  void merge(const Sink& result) {
    if (!sink_.keepsMatches) {
      sink_.count += result.count;
      sink_.first = std::min(sink_.first, result.first);
      sink_.nextAllowed = std::max(sink_.nextAllowed, result.nextAllowed);
      return;
    }
    for (const Match& match : result.matches) {
      if (sink_.full() && match.offset >= sink_.nextAllowed) return;
      sink_.add(match.offset, match.pattern, match.length);
    }
    if (!sink_.full()) sink_.nextAllowed = std::max(sink_.nextAllowed, result.nextAllowed);
  }

  const Matcher& matcher_;
  const Request& request_;
  Sink& sink_;
  StripReader reader_;
  Range rest_;
  size_t chunkSize_;
  std::atomic<size_t> claimed_{0};
  std::atomic<bool> gaveUp_{false};
  std::atomic<uint64_t> found_{0};
};

}  // namespace

Range rangeOf(const Request& request) {
  return {request.data,  request.from, request.until, request.end,
          request.start, request.end,  request.scan,  &request};
}

Split splitOf(const Matcher& matcher, const Request& request, size_t size, bool isSlow) {
  size_t chunkSize = matcher.chunkSize();
  const size_t threads = std::min<size_t>(request.threads, size / (chunkSize / (isSlow ? 4 : 1)));
  const size_t smallest = isSlow ? chunkSize / 16 : chunkSize;
  // The system reads ahead from a disk only while the reads that it sees are nearly in order.
  if (request.reader != nullptr) chunkSize /= 8;
  while (threads > 1 && chunkSize / 2 >= smallest &&
         size < threads * kChunksPerThread * chunkSize) {
    chunkSize /= 2;
  }
  return {std::max<size_t>(threads, 1), chunkSize};
}

size_t speculativeHorizon(const Matcher& matcher, const Range& chunk) {
  return std::min(chunk.end, chunk.until + std::max(matcher.chunkSize() / 8, matcher.longest()));
}

void scanInChunks(const Matcher& matcher, const Request& request, Sink& sink) {
  sink.cancellation = request.cancelled;
  if (request.until - request.from <= matcher.chunkSize() / 2) {
    matcher.scan(rangeOf(request), sink);
  } else {
    ChunkedScan(matcher, request, sink).run();
  }
}

}  // namespace mmapkit::search
