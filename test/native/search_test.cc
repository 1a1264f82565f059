// Property tests of native/search against a naive search. run.sh builds and runs them.
// Usage: search_test <seed> <kernel or "all"> <suite>...
#include <thread>

#include "../../native/search/chunks.h"
#include "generator.h"
#include "guarded_buffer.h"
#include "oracle.h"
#include "small_automaton.h"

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
  for (size_t round = 0; round < 500; ++round) {
    const size_t size = 1 + random.upTo(round % 4 ? 60 : 1500);
    const Bytes text =
        random.text(round < 200 ? round : random.upTo(std::min<size_t>(60000, 1000000 / size)));
    checkSmall(random, "set " + std::to_string(round), text, random.set(text, size));
  }
}

// Matches cluster where chunks meet, in runs of a period that makes them overlap one another.
void threads(Generator& random) {
  for (size_t round = 0; round < 8; ++round) {
    const size_t size = (round == 1 ? 8 : 3) * kChunk + random.below(kChunk);
    const GuardedBuffer buffer(Bytes(size, '.'), round % 2 ? Edge::kStart : Edge::kEnd);
    const Bytes run = round < 4 ? Bytes(600, 'a') : random.text(600);
    std::vector<Pattern> patterns = {random.pattern(run, 2 + random.below(30), Generator::kFolded)};
    if (round < 2) patterns = {literal(Bytes(2 + round, 'a'))};
    if (round == 4 || round == 5) patterns = {literal(Bytes(run.data(), run.data() + round - 3))};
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
    constexpr unsigned kThreads[] = {2, 7, 1, 3, 2};
    request.threads = kThreads[round % std::size(kThreads)];
    // Most rounds scan copies, of which some cannot be had.
    const Reader reader = [&](size_t offset, size_t length, uint8_t* into) {
      std::copy_n(buffer.data() + offset, length, into);
      return offset / (kChunk / 4) % 3 != 0;
    };
    if (round % 3 != 2) request.reader = &reader;
    context = "threads, round " + std::to_string(round);
    expect(useKernel(kernels[round % kernels.size()]), "the kernel is available");
    expected.check(*compile(patterns), request, limit);
  }
}

// Needles longer than a chunk, and runs that would take a quadratic search hours. The answers come
// from arithmetic, since the naive search is one such.
void worstCases(Generator& /*random*/) {
  const size_t size = 4 * kChunk;
  for (const size_t length : {size_t{20000}, kChunk + 1001}) {
    for (const std::string_view unit : {"a", "abaab"}) {
      Bytes text(size);
      for (size_t i = 0; i < size; ++i) text[i] = static_cast<uint8_t>(unit[i % unit.size()]);
      const GuardedBuffer buffer(text, Edge::kEnd);
      Request request = requestFor(buffer, size, 0);
      request.threads = 2;
      Pattern pattern = literal(Bytes(text.data(), text.data() + length));
      if (unit.size() > 1) {
        for (size_t i = 0; i < length; ++i) pattern.value[i] &= pattern.mask[i] = 0xDF;
      }
      context = "a run of " + std::string(unit) + ", length " + std::to_string(length);
      expect(useKernel(kernels[0]), "the kernel is available");
      const auto matcher = compile({pattern});
      const size_t periods = (size - length) / unit.size();
      const size_t spacing = (length + unit.size() - 1) / unit.size();
      expect(count(*matcher, request).count == periods / spacing + 1, "count in a run");
      expect(findLast(*matcher, request) == periods * unit.size(), "findLast in a run");
      request.overlapping = true;
      expect(count(*matcher, request).count == periods + 1, "overlapping count in a run");

      // Now every offset is a near miss, each at a different position.
      for (size_t at = length - 1; at < size; at += length - 1) buffer.data()[at] = 'c';
      expect(findFirst(*matcher, request) == kNotFound, "findFirst in broken runs");
      expect(findLast(*matcher, request) == kNotFound, "findLast in broken runs");
    }
  }
}

// Needles of two letters in text made of their own parts, which forces two-way comparison.
void periodicNeedles(Generator& random) {
  for (size_t round = 0; round < 400; ++round) {
    Bytes needle(12 + random.below(80));
    const size_t period = random.upTo(needle.size());
    for (size_t i = 0; i < needle.size(); ++i) {
      needle[i] = i < period ? (random.below(4) ? 'a' : 'b') : needle[i - period];
    }
    if (round % 3 == 0) needle[random.below(needle.size())] ^= 'a' ^ 'b';
    Bytes text;
    while (text.size() < (round % 4 < 2 ? 4000 : 60000)) {
      const size_t part = random.below(4) ? period : 1 + random.below(needle.size());
      text.insert(text.end(), needle.data(), needle.data() + part);
    }
    // Flaws that leave no room for a match keep findLast going.
    for (size_t at = 1000; round % 2 && at < text.size(); at += needle.size()) text[at] = 'c';
    checkSmall(random, "periodic needle " + std::to_string(round), text, {literal(needle)});
  }
}

// Matches far apart, so that strips grow to their full size and long needles skip.
void sparseMatches(Generator& random) {
  Bytes noise(700000);
  for (uint8_t& byte : noise) byte = static_cast<uint8_t>(random.below(256));
  for (size_t round = 0; round < 14; ++round) {
    Bytes text(noise.data(), noise.data() + 1000 + random.below(noise.size() - 1000));
    const Bytes part = random.text(round % 2 ? 500 + random.below(2500) : random.upTo(40));
    for (size_t copies = random.below(40); part.size() <= text.size() && copies > 0; --copies) {
      std::copy(part.begin(), part.end(),
                text.data() + random.below(text.size() - part.size() + 1));
    }
    checkSmall(random, "sparse matches " + std::to_string(round), text,
               {random.pattern(part, part.size(), random.style())});
  }
}

// Sets at the limits of their size, in the shapes that are hardest on the tree.
void largeSets(Generator& random) {
  Bytes text(3000);
  for (uint8_t& byte : text) byte = random.below(300) ? 'a' : 'b';
  std::vector<Pattern> nested;
  for (size_t length = 1500; length > 0; length -= 3) nested.push_back(literal(Bytes(length, 'a')));
  checkSmall(random, "nested prefixes", Bytes(text.data(), text.data() + 600), nested);

  std::vector<Pattern> farAnchors;
  text = random.text(70000);
  for (size_t i = 0; i < 3; ++i) {
    farAnchors.push_back(random.pattern(text, 4096, Generator::kExact));
    std::fill_n(farAnchors[i].value.data(), 4090 - 2000 * i, 0);
    std::fill_n(farAnchors[i].mask.data(), 4090 - 2000 * i, 0);
  }
  checkSmall(random, "far anchors", Bytes(text.data(), text.data() + 5000), farAnchors);

  std::vector<Pattern> many;
  for (uint8_t& byte : text) byte = static_cast<uint8_t>(random.below(256));
  while (many.size() < 30000)
    many.push_back(random.pattern(text, 3 + random.below(9), Generator::kExact));
  checkSmall(random, "many patterns", Bytes(text.data(), text.data() + 500), many);
}

// Runs of letters, among bytes that begin characters of UTF-8 and bytes that continue them.
Bytes textForAutomaton(Generator& random, size_t size) {
  const size_t run = 1 + random.upTo(400);
  Bytes text(size);
  for (uint8_t& byte : text) {
    const char* choices = random.below(run) ? "aabb" : "c\xE2\x80\xF0";
    byte = static_cast<uint8_t>(choices[random.below(4)]);
  }
  return text;
}

void automata(Generator& random) {
  for (size_t round = 0; round < 400; ++round) {
    const Bytes text = textForAutomaton(random, random.upTo(5000));
    const GuardedBuffer buffer(text, round % 2 ? Edge::kStart : Edge::kEnd);
    Request request = requestFor(buffer, text.size(), random.below(200));
    request.start = request.from;
    request.threads = static_cast<unsigned>(1 + random.below(4));
    const Reader reader = [&](size_t offset, size_t length, uint8_t* into) {
      std::copy_n(request.data + offset, length, into);
      return true;
    };
    if (random.below(2)) request.reader = &reader;
    const std::vector<Match> expected = runsOfLetters(request);
    const Program program = runOfLetters(64 << random.below(8), random.upTo(2000), round % 3 > 0);
    forEachKernel("automaton " + std::to_string(round), [&] {
      expect(wellFormed(program), "the program is well formed");
      const auto matcher = compileAutomaton(program);
      const std::vector<Match> found = collect(*matcher, request, SIZE_MAX).matches;
      const auto same = [](Match a, Match b) {
        return a.offset == b.offset && a.length == b.length;
      };
      expect(std::equal(found.begin(), found.end(), expected.begin(), expected.end(), same),
             "collect");
      expect(count(*matcher, request).count == expected.size(), "count");
    });
  }
}

// Only survival and sane offsets can be expected of a scan whose bytes change under it.
void changingBytes(Generator& random) {
  for (size_t round = 0; round < 24; ++round) {
    const Bytes text = round % 4 == 3 ? textForAutomaton(random, 100000) : random.text(100000);
    const GuardedBuffer buffer(text, round % 2 ? Edge::kStart : Edge::kEnd);
    const std::vector<Pattern> patterns = random.set(text, round % 3 ? 1 : 1 + random.below(80));
    std::atomic<bool> done{false};
    std::thread writer([&] {
      volatile uint8_t* bytes = buffer.data();
      for (size_t i = 0; !done; i += 61) bytes[i % text.size()] = text[i / 7 % text.size()];
    });
    forEachKernel("changing bytes " + std::to_string(round), [&] {
      const auto matcher = compile(patterns);
      const Request request = requestFor(buffer, text.size(), 0);
      const size_t last = findLast(*matcher, request);
      expect(last == kNotFound || last < text.size(), "findLast stays inside");
      size_t next = 0;
      for (const Match& match : collect(*matcher, request, SIZE_MAX).matches) {
        expect(match.offset >= next, "matches ascend");
        next = match.offset + patterns[match.pattern].value.size();
      }
      expect(next <= text.size(), "matches stay inside");
      const auto automaton = compileAutomaton(runOfLetters(kChunk, 1000, round % 8 == 3));
      next = 0;
      for (const Match& match : collect(*automaton, request, SIZE_MAX).matches) {
        expect(match.offset >= next, "an automaton's matches ascend");
        next = match.offset + match.length;
      }
      expect(next <= text.size(), "an automaton's matches stay inside");
    });
    done = true;
    writer.join();
  }
}

// The range is mostly inaccessible, so a scan that went on would crash.
void earlyStops(Generator& /*random*/) {
  const GuardedBuffer buffer(Bytes(4096, 'a'), Edge::kEnd);
  Request request = requestFor(buffer, 64 * kChunk, 0);
  request.threads = 4;
  context = "early stops";
  const auto matcher = compile({literal({'a', 'a'})});
  expect(findFirst(*matcher, request) == 0, "findFirst stops at its match");
  expect(collect(*matcher, request, 5).resume == 10, "collect stops when full");
  const std::atomic<bool> cancelled{true};
  request.cancelled = &cancelled;
  expect(count(*matcher, request).count <= 2048, "a cancelled count stops");
}

}  // namespace

int main(int argc, char** argv) {
  const std::pair<std::string_view, void (*)(Generator&)> suites[] = {
      {"single", singlePatterns}, {"not", otherBytes},   {"sets", sets},
      {"threads", threads},       {"worst", worstCases}, {"periodic", periodicNeedles},
      {"sparse", sparseMatches},  {"large", largeSets},  {"changing", changingBytes},
      {"stops", earlyStops},      {"automata", automata}};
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
