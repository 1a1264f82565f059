// Running the rounds of a scan: on this thread, ahead of it, or on libuv's pool.
#include <algorithm>
#include <cstring>
#include <optional>
#include <string_view>

#include "../search/search.h"
#include "job.h"
#include "round_ahead.h"
#include "small_files.h"

namespace mmapkit {
namespace {

using Matcher = const search::Matcher;

// The mapping's bytes up to `end`, for matches that start in [from, until).
search::Request requestFor(const Mapping& mapping, Matcher& matcher, uint64_t from, uint64_t until,
                           uint64_t end) {
  require(from <= until && (until <= end || (until == end + 1 && search::matchesEmpty(matcher))));
  search::Request request;
  // An empty mapping has no addresses, but may still hold an empty match.
  if (end > 0) request.data = mapping.bytes(0, end);
  request.from = from;
  request.until = until;
  request.end = end;
  return request;
}

// lib/'s `Round`, which is argument 1.
struct Round {
  std::shared_ptr<Matcher> matcher;
  size_t limit;
  bool backward = false;
  // Set if the round lists lines.
  std::optional<std::vector<uint8_t>> separator;
  search::Counted counted = search::Counted::kNone;
  // Held while the round reads forward. Only JavaScript's thread may let go of it.
  std::shared_ptr<os::ForwardScan> advice;

  explicit Round(Call& call)
      : matcher(call[1]["matcher"].object<Matcher>()), limit(call[1]["limit"].size()) {
    const Argument round = call[1];
    const Mapping& mapping = call.mapping();
    request_ = requestFor(mapping, *matcher, round["from"].size(), round["until"].size(),
                          round["end"].size());
    request_.start = round["start"].size();
    require(request_.start <= request_.from);
    request_.threads = static_cast<unsigned>(round["threads"].size());
    if (const Argument given = round["backward"]; !given.value().IsUndefined())
      backward = given.flag();
    if (!backward) advice = mapping.adviseForwardScan(request_.until - request_.from);
    request_.overlapping = round["overlapping"].flag();
    if (const Argument scan = round["scan"]; !scan.value().IsUndefined())
      request_.scan = scan.size();
    if (const Argument given = round["separator"]; !given.value().IsUndefined()) {
      separator = given.elements<uint8_t>();
      counted = round["counted"].choice(search::Counted::kEndings);
    }
    if (!round["copying"].flag()) return;
    // Weak, or a job that has yet to call back would keep a closed mapping's file open.
    const std::weak_ptr<const os::File> weak = mapping.file();
    reader_ = [weak, origin = mapping.offset()](size_t offset, size_t length, uint8_t* into) {
      const auto file = weak.lock();
      return file && file->read(origin + offset, length, into);
    };
  }

  search::Request request(const Cancellation* cancelled = nullptr,
                          search::Volunteer* volunteer = nullptr) const {
    search::Request request = request_;
    request.cancelled = cancelled;
    request.volunteer = volunteer;
    if (reader_) request.reader = &reader_;
    return request;
  }

 private:
  search::Request request_;
  search::Reader reader_;
};

// A scan on this thread. The arguments are the mapping, the matcher, from and until.
template <auto find>
double findNearby(Call& call) {
  const Mapping& mapping = call.mapping();
  Matcher& matcher = *call[1].object<Matcher>();
  const size_t found =
      find(matcher, requestFor(mapping, matcher, call[2].size(), call[3].size(), mapping.length()));
  return found == search::kNotFound ? -1 : static_cast<double>(found);
}

// So many numbers, with room for so many bytes after them. They are in `spare` if that is an
// ArrayBuffer that is large enough, since fresh pages take longer to get than to fill.
Napi::Float64Array numbersIn(Napi::Value spare, size_t numbers, size_t bytes) {
  const size_t size = numbers * sizeof(double) + bytes;
  const bool fits = spare.IsArrayBuffer() && spare.As<Napi::ArrayBuffer>().ByteLength() >= size;
  const auto buffer = fits ? spare.As<Napi::ArrayBuffer>()
                           : Napi::ArrayBuffer::New(spare.Env(), size + size / 64 * 16);
  return Napi::Float64Array::New(spare.Env(), numbers, buffer, 0);
}

// The result is [resume, count], then each listed match's offset, pattern and length.
Delivery findMatches(const Round& round, const search::Request& request) {
  search::Batch batch;
  search::Tally tally;
  if (round.backward) {
    const size_t last = search::findLast(*round.matcher, request);
    if (last != search::kNotFound) batch.matches.push_back({last, 0});
    tally.count = batch.matches.size();
  } else if (round.limit == 0) {
    tally = search::count(*round.matcher, request);
  } else {
    batch = search::collect(*round.matcher, request, round.limit);
    tally = {batch.matches.size(), batch.resume};
  }
  return [tally, matches = std::move(batch.matches)](Napi::Value spare) {
    auto result = numbersIn(spare, 2 + 3 * matches.size(), 0);
    double* out = result.Data();
    *out++ = static_cast<double>(tally.resume);
    *out++ = static_cast<double>(tally.count);
    for (const search::Match& match : matches) {
      *out++ = static_cast<double>(match.offset);
      *out++ = match.pattern;
      *out++ = static_cast<double>(match.length);
    }
    return result;
  };
}

// The result is [resume, endings, counted], then each line's offset, the endings before it, and
// either where its text ends or its match's end negated. The text follows in the same ArrayBuffer.
Napi::Value linesFor(Napi::Value spare, const search::LineBatch& batch) {
  size_t numbers = 3;
  size_t bytes = 0;
  for (const search::LineGroup& group : batch.groups) {
    numbers += 3 * group.lines.size();
    bytes += group.text.size();
  }
  auto result = numbersIn(spare, numbers, bytes);
  double* out = result.Data() + 3;
  uint8_t* text = reinterpret_cast<uint8_t*>(result.Data() + numbers);
  uint64_t endings = 0;
  uint64_t counted = 0;
  size_t textEnd = 0;
  for (const search::LineGroup& group : batch.groups) {
    text = std::copy(group.text.begin(), group.text.end(), text);
    for (const search::Line& line : group.lines) {
      *out++ = static_cast<double>(line.offset);
      *out++ = static_cast<double>(endings + line.endingsBefore);
      textEnd += line.gathered;
      *out++ =
          line.gathered > 0 ? static_cast<double>(textEnd) : -static_cast<double>(line.matchEnd);
    }
    endings += group.endings;
    counted += group.counted;
  }
  result.Data()[0] = static_cast<double>(batch.resume);
  result.Data()[1] = static_cast<double>(endings);
  result.Data()[2] = static_cast<double>(counted);
  return result;
}

Delivery run(const Round& round, const search::Request& request) {
  if (!round.separator) return findMatches(round, request);
  return [batch = search::collectLines(*round.matcher, request, round.limit, *round.separator,
                                       round.counted)](Napi::Value spare) {
    return linesFor(spare, batch);
  };
}

Napi::Value scan(Call& call) {
  const Round round(call);
  return run(round, round.request())(call[2].value());
}

Napi::Value scanAsync(Call& call) {
  return Job::start(call.mapping(), call[2].value(),
                    [round = Round(call)](const Cancellation& cancelled) {
                      return [deliver = run(round, round.request(&cancelled))](Napi::Env env) {
                        return deliver(env.Undefined());
                      };
                    });
}

// Undefined if no thread can be had.
Napi::Value startAhead(Call& call) {
  auto ahead = RoundAhead::start(
      call.mapping(),
      [round = Round(call)](const Cancellation& cancelled, search::Volunteer& volunteer) {
        return run(round, round.request(&cancelled, &volunteer));
      });
  return ahead ? Box<RoundAhead>::wrap(call.env, std::move(ahead)) : call.env.Undefined();
}

Napi::Value finishAhead(Call& call) {
  const auto ahead = std::move(call[0].box<RoundAhead>().content);
  const Delivery deliver = ahead ? ahead->finish() : nullptr;
  return deliver ? deliver(call[1].value()) : call.env.Undefined();
}

void stopAhead(Call& call) { call[0].box<RoundAhead>().content.reset(); }

std::string_view textOf(const Argument& argument) {
  const Bytes bytes = argument.bytes();
  return {reinterpret_cast<const char*>(bytes.data), bytes.length};
}

// Takes a matcher, the bytes of some lines, and their separator.
Napi::Value judgeLines(Call& call) {
  const auto verdicts =
      search::judgeLines(*call[0].object<Matcher>(), textOf(call[1]), textOf(call[2]));
  auto result = Napi::Uint8Array::New(call.env, verdicts.size());
  std::copy(verdicts.begin(), verdicts.end(), result.Data());
  return result;
}

}  // namespace

void exposeScans(Napi::Object exports) {
  expose<readingOnly<findNearby<search::findFirst>>>(exports, "findFirstNearby");
  expose<readingOnly<findNearby<search::findLast>>>(exports, "findLastNearby");
  expose<readingOnly<scan>>(exports, "scan");
  expose<readingOnly<scan>>(exports, "scanLines");
  expose<scanAsync>(exports, "scanAsync");
  expose<startAhead>(exports, "startAhead");
  expose<finishAhead>(exports, "finishAhead");
  expose<stopAhead>(exports, "stopAhead");
  expose<judgeLines>(exports, "judgeLines");
}

}  // namespace mmapkit
