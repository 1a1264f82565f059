// Tells which lines of a decoded block hold a match, each taken as a text of its own.
#include <algorithm>

#include "../matcher.h"

namespace mmapkit::search {

std::vector<uint8_t> judgeLines(const Matcher& matcher, std::string_view text,
                                std::string_view separator) {
  const auto* const data = reinterpret_cast<const uint8_t*>(text.data());
  const auto find = [&](auto ending, size_t from) {
    return std::min(text.find(ending, from), text.size());
  };
  std::vector<uint8_t> verdicts;
  size_t feed = 0;
  size_t carriageReturn = 0;
  for (size_t start = 0, next = 0; start < text.size(); start = next) {
    size_t end = 0;
    if (separator.empty()) {
      if (feed <= start) feed = find('\n', start);
      if (carriageReturn <= start) carriageReturn = find('\r', start);
      end = std::min(feed, carriageReturn);
      next = carriageReturn + 1 == feed ? feed + 1 : end + 1;
    } else {
      end = find(separator, start);
      next = end + separator.size();
    }
    Sink sink;
    sink.limit = 1;
    const size_t until = end + matcher.matchesEmpty();
    if (start < until) matcher.scan({data, start, until, end, start, end}, sink);
    verdicts.push_back(sink.full());
  }
  return verdicts;
}

}  // namespace mmapkit::search
