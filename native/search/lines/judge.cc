// Tells which lines of an excerpt hold a match, each taken as a text of its own.
#include "../matcher.h"
#include "endings.h"

namespace mmapkit::search {

std::vector<uint8_t> judgeLines(const Matcher& matcher, std::string_view text,
                                std::string_view separator) {
  const auto* const data = reinterpret_cast<const uint8_t*>(text.data());
  const Endings endings{data, 0, text.size(), separator};
  std::vector<uint8_t> verdicts;
  for (size_t start = 0, ending = 0; start < text.size(); start = ending + 1) {
    ending = endings.ofLine(start);
    const size_t end = endings.textEnd(start, ending);
    Sink sink;
    sink.limit = 1;
    const size_t until = end + matcher.matchesEmpty();
    if (start < until) matcher.scan({data, start, until, end, start, end}, sink);
    verdicts.push_back(sink.full());
  }
  return verdicts;
}

}  // namespace mmapkit::search
