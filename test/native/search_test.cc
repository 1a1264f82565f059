// Property tests of native/search against a naive search. run.sh builds and runs them.
// Usage: search_test <seed> <kernel or "all"> <suite>...
#include <thread>

#include "../../native/search/chunks.h"
#include "generator.h"
#include "guarded_buffer.h"
#include "oracle.h"

namespace {

using namespace oracle;
using Edge = GuardedBuffer::Edge;

std::vector<std::string_view> kernels;

template <class Check>
void forEachKernel(const std::string& name, Check check) {
  for (const std::string_view kernel : kernels) {
    context = name + ", kernel " + std::string(kernel);
    expect(useKernel(kernel), "the kernel is available");
    check();
  }
}

// A request for all of `size` bytes, whose offsets do not begin at zero.
Request requestFor(const GuardedBuffer& buffer, size_t size, size_t from) {
  Request request;
  request.data = buffer.data() - from;
  request.from = from;
  request.until = request.end = from + size;
  return request;
}

void checkSmall(Generator& random, const std::string& name, const Bytes& text,
                const std::vector<Pattern>& patterns) {
  const GuardedBuffer buffer(text, random.below(2) ? Edge::kStart : Edge::kEnd);
  Request request = requestFor(buffer, text.size(), random.below(2) * random.below(200));
  if (random.below(4) == 0) request.from += random.below(std::min(text.size(), size_t{64}) + 1);
  if (random.below(3) == 0) request.until -= random.below(request.until - request.from + 1);
  std::vector<Match> every = everyMatch(patterns, request);
  const size_t limit = random.below(4) ? every.size() / 16 + random.upTo(50) : SIZE_MAX;
  const Expected expected(patterns, std::move(every));
  forEachKernel(name, [&] { expected.check(*compile(patterns), request, limit); });
}

void singlePatterns(Generator& random) {
  for (size_t round = 0; round < 3000; ++round) {
    // Each size up to 300 puts the start of a range that ends at a guard at another alignment.
    const Bytes text = random.text(round < 1200 ? round / 4 : random.upTo(40000));
    const size_t length = random.upTo(random.below(3) ? 24 : 1500);
    checkSmall(random, "single pattern " + std::to_string(round), text,
               {random.pattern(text, length, random.style())});
  }
}

void otherBytes(Generator& random) {
  for (size_t size = 0; size < 600; ++size) {
    const auto byte = static_cast<uint8_t>(random.below(2) * random.below(256));
    Bytes text(size, byte);
    for (size_t flaws = random.below(4) * random.upTo(40); size > 0 && flaws > 0; --flaws) {
      text[random.below(size)] = static_cast<uint8_t>(random.below(256));
    }
    const GuardedBuffer buffer(text, random.below(2) ? Edge::kStart : Edge::kEnd);
    std::vector<Match> every;
    for (size_t at = 0; at < size; ++at) {
      if (text[at] != byte) every.push_back({at, 0});
    }
    const std::vector<Pattern> oneByteLong = {literal({byte})};
    const Expected expected(oneByteLong, every);
    forEachKernel("compileNot over " + std::to_string(size),
                  [&] { expected.check(*compileNot(byte), requestFor(buffer, size, 0), 7); });
  }
}

void sets(Generator& random) {
  for (size_t round = 0; round < 700; ++round) {
    const size_t size = 1 + random.upTo(round % 4 ? 60 : 1500);
    const Bytes text =
        random.text(round < 200 ? round : random.upTo(std::min<size_t>(60000, 1000000 / size)));
    checkSmall(random, "set " + std::to_string(round), text, random.set(text, size));
  }
}

// Matches cluster where chunks meet, in runs of a period that makes them overlap one another.
void threads(Generator& random) {
  for (size_t round = 0; round < 8; ++round) {
    const size_t size = 3 * kChunk + random.below(kChunk);
    const GuardedBuffer buffer(Bytes(size, '.'), round % 2 ? Edge::kStart : Edge::kEnd);
    const Bytes run = round < 4 ? Bytes(600, 'a') : random.text(600);
    std::vector<Pattern> patterns = {random.pattern(run, 2 + random.below(30), Generator::kFolded)};
    if (round < 2) patterns = {literal(Bytes(2 + round, 'a'))};
    if (round % 4 == 3) patterns = {patterns[0], literal({run[0], run[1]}), patterns[0]};
    const auto address = reinterpret_cast<uintptr_t>(buffer.data());
    for (size_t edge = kChunk - address % kChunk; edge + run.size() < size; edge += kChunk) {
      const size_t before = std::min(edge, random.below(run.size()));
      std::copy(run.begin(), run.end(), buffer.data() + edge - before);
    }
    Request request = requestFor(buffer, size, 0);
    std::vector<Match> every = everyMatch(patterns, request);
    const size_t limit = every.size() / 5 + 1;
    const Expected expected(patterns, std::move(every));
    for (const unsigned count : {1, 2, 7}) {
      request.threads = count;
      context = "threads " + std::to_string(count) + ", round " + std::to_string(round);
      expect(useKernel(kernels[round % kernels.size()]), "the kernel is available");
      expected.check(*compile(patterns), request, limit);
    }
  }
}

}  // namespace

int main(int argc, char** argv) {
  const std::pair<std::string_view, void (*)(Generator&)> suites[] = {
      {"single", singlePatterns}, {"not", otherBytes}, {"sets", sets}, {"threads", threads}};
  expect(argc > 3, "usage: search_test <seed> <kernel or all> <suite>...");
  kernels = {argv[2]};
  if (kernels[0] == "all") kernels = availableKernels();
  expect(!useKernel("no such kernel"), "an unknown kernel is refused");
  for (int i = 3; i < argc; ++i) {
    const auto* suite = std::find_if(std::begin(suites), std::end(suites),
                                     [&](const auto& entry) { return entry.first == argv[i]; });
    expect(suite != std::end(suites), "the suite exists");
    Generator random(std::strtoull(argv[1], nullptr, 10));
    suite->second(random);
    std::printf("ok %s (seed %s, kernel %s)\n", argv[i], argv[1], argv[2]);
  }
}
