// The functions of search.h. Each describes what it wants in a `Sink`, and has `scanInChunks` fill
// it from one of four matchers:
//
//   single/     one literal. A few of its bytes are tested at 64 offsets at a time.
//   set/        several literals. One filter serves them all, so the text is read once.
//   automaton/  patterns that are more than a few literals. DFAs keep the time linear.
//   chain/      patterns with gaps that are too long to write out as an automaton.
//
// `compile` chooses between the first two. The caller chooses the others, since that takes a
// parser.
#include "search.h"

#include <utility>

#include "chunks.h"
#include "matcher.h"

namespace mmapkit::search {
namespace {

size_t findOne(const Matcher& matcher, const Request& request, Direction direction) {
  const size_t nearby = matcher.findNearby(request, direction);
  if (nearby != kNotFound) return nearby;
  Sink sink;
  sink.direction = direction;
  sink.limit = 1;
  scanInChunks(matcher, request, sink);
  return sink.first;
}

}  // namespace

std::shared_ptr<const Matcher> compile(std::vector<Pattern> patterns) {
  if (patterns.size() == 1) return makeSingleMatcher(std::move(patterns[0]), Polarity::kNormal);
  return makeSetMatcher(std::move(patterns));
}

std::shared_ptr<const Matcher> compileNot(uint8_t byte) {
  return makeSingleMatcher({{byte}, {0xFF}}, Polarity::kInverted);
}

size_t memoryOf(const Matcher& matcher) { return matcher.memory(); }

bool matchesEmpty(const Matcher& matcher) { return matcher.matchesEmpty(); }

size_t findFirst(const Matcher& matcher, const Request& request) {
  return findOne(matcher, request, Direction::kForward);
}

size_t findLast(const Matcher& matcher, const Request& request) {
  return findOne(matcher, request, Direction::kBackward);
}

Tally count(const Matcher& matcher, const Request& request) {
  Sink sink;
  sink.overlapping = request.overlapping;
  scanInChunks(matcher, request, sink);
  return {sink.count, sink.resumeAfter(request.until)};
}

Batch collect(const Matcher& matcher, const Request& request, size_t limit) {
  Sink sink = Sink::listing(limit, request.cancelled);
  sink.overlapping = request.overlapping;
  scanInChunks(matcher, request, sink);
  const size_t resume = sink.resumeAfter(request.until);
  return {std::move(sink.matches), resume};
}

}  // namespace mmapkit::search
