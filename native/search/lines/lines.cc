// Finds the lines that hold matches, with their numbers and text, while reading memory only once.
//
// A thread maps the endings of a strip, and scans it while it is in the core's cache. At a match it
// copies the line out, and goes on after it. Whether a line holds a match does not depend on
// earlier matches, so chunks are scanned by themselves and their results only put end to end.
#include <algorithm>
#include <exception>
#include <optional>
#include <stdexcept>
#include <utility>

#include "../chunks.h"
#include "../strip_reader.h"
#include "ending_map.h"

namespace mmapkit::search {
namespace {

// A chunk has this many strips, at its full size.
constexpr size_t kStripsPerChunk = 16;
// This many bytes of text count as one more line, against the limit.
constexpr size_t kOrdinaryLine = 64;
// A scan for more lines than this is expected to find many.
constexpr size_t kFewLines = 4096;

size_t weightOf(const LineGroup& group) {
  return std::max(group.lines.size(), group.text.size() / kOrdinaryLine);
}

bool isAscii(const uint8_t* from, const uint8_t* until) {
  uint8_t bits = 0;
  for (; from < until; ++from) bits |= *from;
  return bits < 0x80;
}

// What became of one chunk.
struct Outcome {
  LineGroup group;
  // The group covers the chunk up to here.
  size_t until = 0;
  // No other line that is wanted has a match before here.
  size_t nextAllowed = 0;
};

// One thread's part in a scan.
class LineCollector final : Listener {
 public:
  LineCollector(const Matcher& matcher, const Request& request,
                const std::vector<uint8_t>& separator, Counted counted)
      : matcher_(matcher),
        request_(request),
        counted_(counted),
        reader_(matcher, request, kLongestSeparator),
        endings_{request.data,
                 request.start,
                 request.end,
                 {reinterpret_cast<const char*>(separator.data()), separator.size()}},
        map_(endings_) {}

  // Stops after the strip that reaches `limit`, or before one that the horizon leaves open.
  Outcome collect(Range chunk, size_t limit, size_t nextAllowed = 0) {
    Sink sink = Sink::listing(UINT64_MAX, request_.cancelled);
    sink.listener = this;
    sink.takesLastBytes = endings_.separator.empty();
    sink.nextAllowed = nextAllowed_ = nextAllowed;
    const size_t stripSize = matcher_.chunkSize() / kStripsPerChunk;
    Range strip = chunk;
    for (; strip.from < chunk.until && weightOf(group_) < limit && !sink.cancelled();
         strip.from = strip.until) {
      strip.until = std::min(strip.from + stripSize, chunk.until);
      copy_ = reader_.read(strip);
      const uint64_t endings = map_.map(copy_.data, strip.from, strip.until);
      const size_t lines = group_.lines.size();
      const size_t bytes = group_.text.size();
      const uint64_t counted = group_.counted;
      if (counted_ != Counted::kEndings) reader_.scan(strip, copy_, sink);
      if (sink.undecided) {
        group_.lines.resize(lines);
        group_.text.resize(bytes);
        group_.counted = counted;
        return {std::exchange(group_, {}), strip.from, 0};
      }
      group_.endings += endings;
      if (strip.from == chunk.from && strip.until < chunk.until) {
        reserveFor((chunk.until - chunk.from) / stripSize + 2);
      }
    }
    return {std::exchange(group_, {}), strip.from, sink.nextAllowed};
  }

 private:
  // Makes room for so many strips like the first, which spares copying to grow.
  void reserveFor(size_t strips) {
    group_.lines.reserve(group_.lines.size() * strips);
    group_.text.reserve(group_.text.size() * strips);
  }

  size_t take(size_t offset, size_t length) override {
    if (offset < nextAllowed_) return nextAllowed_;
    const size_t start = map_.lineStart(offset);
    size_t last = map_.nextInStrip(offset);
    const bool isInStrip = start != kNotFound && start >= copy_.from && last != kNotFound;
    if (last == kNotFound && start != kNotFound) last = map_.nextAfterStrip();
    nextAllowed_ = last != kNotFound ? std::min(last + 1, request_.end) : copy_.until;
    if (isInStrip && counted_ != Counted::kNone &&
        (counted_ == Counted::kAll || isAscii(copy_.data + start, copy_.data + last))) {
      ++group_.counted;
      return nextAllowed_;
    }

    const auto number = static_cast<uint32_t>(group_.endings + map_.before(offset));
    const uint8_t* const data = isInStrip ? copy_.data : request_.data;
    const bool isShort =
        start != kNotFound && last != kNotFound && last - start <= EndingMap::kLongestLine;
    const size_t end = isShort ? endings_.in(data).textEnd(start, last) : 0;
    if (offset + length > end) {
      group_.lines.push_back({offset, number, 0, offset + length});
      return nextAllowed_ = std::max(nextAllowed_, offset + length);
    }
    std::vector<uint8_t>& text = group_.text;
    const size_t before = text.size();
    text.insert(text.end(), data + start, data + end);
    if (endings_.separator.empty()) {
      text.push_back('\n');
    } else {
      text.insert(text.end(), endings_.separator.begin(), endings_.separator.end());
    }
    // Filled in place, since copying a Line that was just written stalls the processor.
    Line& line = group_.lines.emplace_back();
    line.offset = start;
    line.endingsBefore = number;
    line.gathered = static_cast<uint32_t>(text.size() - before);
    return nextAllowed_;
  }

  const Matcher& matcher_;
  const Request& request_;
  const Counted counted_;
  StripReader reader_;
  const Endings endings_;
  EndingMap map_;
  Range copy_{};
  LineGroup group_;
  size_t nextAllowed_ = 0;
};

std::vector<Range> chunksOf(Range rest, size_t chunkSize) {
  std::vector<Range> chunks;
  while (rest.from < rest.until) {
    Range& chunk = chunks.emplace_back(rest);
    const size_t size = alignedSize(reinterpret_cast<uintptr_t>(rest.data) + rest.from, chunkSize);
    rest.from = chunk.until = std::min(rest.from + size, rest.until);
  }
  return chunks;
}

}  // namespace

LineBatch collectLines(const Matcher& matcher, const Request& request, size_t limit,
                       const std::vector<uint8_t>& separator, Counted counted) {
  if (matcher.matchesEmpty() || separator.size() > kLongestSeparator) {
    throw std::invalid_argument("These lines cannot be counted");
  }
  const bool isSlow = matcher.isAutomaton() || limit > kFewLines || counted != Counted::kNone;
  const Split split = splitOf(matcher, request, request.until - request.from, isSlow);
  const std::vector<Range> chunks = chunksOf(rangeOf(request), split.chunkSize);
  std::vector<std::optional<Outcome>> outcomes(chunks.size());
  std::atomic<size_t> claimed{0};
  std::atomic<size_t> weight{0};
  // The round ends with the first chunk that is not finished, or that settles much of the next.
  std::atomic<bool> isOver{false};
  runOnThreads(split.threads, request.volunteer, [&]() noexcept {
    try {
      LineCollector collector(matcher, request, separator, counted);
      for (size_t index = 0; weight < limit && !isOver && (index = claimed++) < chunks.size();) {
        Range chunk = chunks[index];
        if (index > 0) chunk.horizon = speculativeHorizon(matcher, chunk);
        const Outcome& outcome = outcomes[index].emplace(collector.collect(chunk, limit));
        weight += weightOf(outcome.group);
        if (outcome.until < chunk.until ||
            outcome.nextAllowed > chunk.until + matcher.chunkSize()) {
          isOver = true;
        }
      }
    } catch (const std::exception&) {
      isOver = true;  // Out of memory. If that goes on, it reaches the caller from the first chunk.
    }
  });

  LineBatch batch;
  batch.resume = request.from;
  size_t nextAllowed = 0;
  LineCollector collector(matcher, request, separator, counted);
  if (!chunks.empty() && !outcomes[0]) outcomes[0] = collector.collect(chunks[0], limit);
  for (size_t index = 0; index < chunks.size() && outcomes[index]; ++index) {
    if (batch.resume < chunks[index].from) break;
    batch.groups.push_back(std::move(outcomes[index]->group));
    batch.resume = outcomes[index]->until;
    nextAllowed = std::max(nextAllowed, outcomes[index]->nextAllowed);
  }
  // What is known to hold no match is not searched again, but its endings are still counted.
  Range skipped = rangeOf(request);
  skipped.from = batch.resume;
  skipped.until = nextAllowed;
  if (nextAllowed >= request.end) {
    batch.resume = request.end;
  } else if (nextAllowed > batch.resume + EndingMap::kLongestLine) {
    batch.groups.push_back(collector.collect(skipped, limit, nextAllowed).group);
    batch.resume = nextAllowed;
  }
  return batch;
}

}  // namespace mmapkit::search
