// A mapping's pages: advising, loading, pinning and flushing them.
#include <algorithm>
#include <numeric>
#include <thread>

#include "job.h"

namespace mmapkit {
namespace {

// Arguments 1 and 2 are a start and a length.
os::Pages pagesOf(Call& call) { return call.mapping().pages(call[1].size(), call[2].size()); }

// Where those pages lie. A job keeps it alive.
os::Region& regionOf(Call& call) {
  require(call.mapping().region() != nullptr);
  return *call.mapping().region();
}

void advise(Call& call) {
  const os::Advice advice = call[3].choice(os::Advice::kHugePage);
  regionOf(call).advise(pagesOf(call), advice);
  if (advice != os::Advice::kDontNeed) return;
  const uint64_t start = call.mapping().offset() + call[1].size();
  call.mapping().file()->evict({start, start + call[2].size()});
}

int fetch(Call& call) {
  const uint64_t start = call.mapping().offset() + call[1].size();
  return static_cast<int>(call.mapping().file()->fetch({start, start + call[2].size()}));
}

uint64_t majorFaults(Call&) { return os::majorFaults(); }

// Argument 1 holds a start and a length for each range.
std::vector<os::Pages> pagesOfRanges(Call& call) {
  const auto ranges = call[1].value().As<Napi::Float64Array>();
  std::vector<os::Pages> all;
  for (size_t at = 0; at + 1 < ranges.ElementLength(); at += 2) {
    all.push_back(call.mapping().pages(static_cast<uint64_t>(ranges[at]),
                                       static_cast<uint64_t>(ranges[at + 1])));
  }
  return all;
}

// Asks for everything before it waits for anything, so that the disk works on many pages at once.
void loadPart(const os::Region& region, const os::Pages* first, const os::Pages* last,
              const Cancellation& cancelled) {
  // Linux cuts a longer request down to the disk's read-ahead, which can be this small.
  constexpr size_t kLongestRequest = 128 << 10;
  for (const os::Pages* pages = first; pages != last; ++pages) {
    const auto [start, length] = *pages;
    for (size_t at = 0; at < length && !cancelled; at += kLongestRequest) {
      region.requestPages({start + at, std::min(kLongestRequest, length - at)});
    }
  }
  for (const os::Pages* pages = first; pages != last; ++pages) {
    const auto [start, length] = *pages;
    for (size_t at = 0; at < length && !cancelled; at += os::pageSize()) {
      static_cast<void>(*static_cast<const volatile uint8_t*>(start + at));
    }
  }
}

// Asking and mapping take a core about as long as a fast disk takes to answer, so two share them.
void loadPages(const os::Region& region, const std::vector<os::Pages>& all,
               const Cancellation& cancelled) {
  constexpr size_t kFewestShared = 64;
  const os::Pages* first = all.data();
  const os::Pages* middle = first + (all.size() < kFewestShared ? 0 : all.size() / 2);
  std::thread other;
  try {
    if (middle != first)
      other = std::thread(loadPart, std::cref(region), first, middle, std::cref(cancelled));
  } catch (const std::system_error&) {
    middle = first;
  }
  loadPart(region, middle, first + all.size(), cancelled);
  if (other.joinable()) other.join();
}

void prefetch(Call& call) { loadPages(regionOf(call), pagesOfRanges(call), Cancellation{false}); }

Napi::Value prefetchAsync(Call& call) {
  return Job::start(
      call.mapping(), call[2].value(),
      [&region = regionOf(call), all = pagesOfRanges(call)](const Cancellation& cancelled) {
        loadPages(region, all, cancelled);
        return [](Napi::Env env) { return Napi::Boolean::New(env, true); };
      });
}

size_t resident(Call& call) {
  const os::Pages pages = pagesOf(call);
  const size_t page = os::pageSize();
  std::vector<uint8_t> flags(pages.length / page);
  require(!flags.empty());
  os::residency(pages, flags.data());
  const size_t before = call.mapping().bytes(call[1].size(), 0) - pages.start;
  const size_t after = pages.length - before - call[2].size();
  const size_t count = std::accumulate(flags.begin(), flags.end(), size_t{0});
  return count * page - flags.front() * before - flags.back() * after;
}

std::vector<HeldPages> pagesEverywhere(Call& call) {
  return call.mapping().pagesEverywhere(call[1].size(), call[2].size());
}

// Shared views write through addresses of their own.
std::vector<HeldPages> pagesToFlush(Call& call) {
  std::vector<HeldPages> all = pagesEverywhere(call);
  const uint64_t start = call.mapping().offset() + call[1].size();
  SharedViews::all().listPages(*call.mapping().file(), {start, start + call[2].size()}, all);
  return all;
}

void pin(Call& call) { os::pin(pagesOf(call)); }

void unpin(Call& call) {
  for (const HeldPages& held : pagesEverywhere(call)) os::unpin(held.pages);
}

void flush(Call& call) {
  // Where the two are one mechanism, flushing a range has made the file's size durable too.
  if (!os::traits().fileFlushCoversRegions) {
    for (const HeldPages& held : pagesToFlush(call)) os::flush(held.pages);
  } else if (call[2].size() != 0) {
    try {
      return os::flush(pagesOf(call));
    } catch (const os::Error& error) {
      // A sandbox may lack or forbid this call, and allow the file's.
      if (!error.isRefusal) throw;
    }
  }
  call.mapping().file()->flush();
}

// Unmapping hands changed pages to the file, so the last step completes a flush after a close.
Napi::Value flushAsync(Call& call) {
  std::vector<HeldPages> all;
  if (!os::traits().fileFlushCoversRegions) all = pagesToFlush(call);
  const auto onPages = [all](const Cancellation&) {
    for (const HeldPages& held : all) os::flush(held.pages);
    return Job::Finish{};
  };
  return Job::start(call.mapping(), call[3].value(), onPages,
                    [](const os::File& file) { file.flush(); });
}

void cancel(Call& call) { *call[0].object<Cancellation>() = true; }

}  // namespace

void exposePages(Napi::Object exports) {
  expose<advise>(exports, "advise");
  expose<fetch>(exports, "fetch");
  expose<majorFaults>(exports, "majorFaults");
  expose<prefetch>(exports, "prefetch");
  expose<prefetchAsync>(exports, "prefetchAsync");
  expose<resident>(exports, "resident");
  expose<pin>(exports, "pin");
  expose<unpin>(exports, "unpin");
  expose<flush>(exports, "flush");
  expose<flushAsync>(exports, "flushAsync");
  expose<cancel>(exports, "cancel");
}

}  // namespace mmapkit
