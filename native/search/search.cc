// The functions of search.h. Each describes what it wants in a `Sink`, and has `scanInChunks` fill
// it from a matcher in single/, set/, automaton/ or chain/.
#include "search.h"

#include <algorithm>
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

size_t resumeAfter(const Request& request, const Sink& sink) {
  return sink.full() ? sink.nextAllowed : std::max(sink.nextAllowed, request.until);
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
  return {sink.count, resumeAfter(request, sink)};
}

Batch collect(const Matcher& matcher, const Request& request, size_t limit) {
  Sink sink;
  sink.overlapping = request.overlapping;
  sink.keepsMatches = true;
  sink.limit = limit;
  scanInChunks(matcher, request, sink);
  const size_t resume = resumeAfter(request, sink);
  return {std::move(sink.matches), resume};
}

}  // namespace mmapkit::search
