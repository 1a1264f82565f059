// Compiling patterns, and holding them for JavaScript.
#include <algorithm>
#include <string>

#include "../search/rarity.h"
#include "../search/search.h"
#include "call.h"

namespace mmapkit {
namespace {

using Matcher = const search::Matcher;

Napi::Value kernels(Call& call) {
  auto names = Napi::Array::New(call.env);
  for (const auto name : search::availableKernels()) names.Set(names.Length(), std::string(name));
  return names;
}

bool useKernel(Call& call) { return search::useKernel(call[0].text()); }

Napi::Value byteFrequencies(Call& call) {
  auto frequencies = Napi::Float64Array::New(call.env, 256);
  for (size_t byte = 0; byte < 256; byte++) frequencies[byte] = search::frequencyOf(byte);
  return frequencies;
}

Napi::Value createMatcher(Call& call) { return Box<Matcher>::wrap(call.env, nullptr); }

// Takes all values end to end, all masks likewise, and each pattern's length as a uint32.
void compile(Call& call) {
  const Bytes values = call[1].bytes();
  const Bytes masks = call[2].bytes();
  const auto lengths = call[3].elements<uint32_t>();
  std::vector<search::Pattern> patterns(lengths.size());
  require(!patterns.empty() && masks.length == values.length);
  size_t at = 0;
  for (size_t index = 0; index < patterns.size(); index++) {
    const uint32_t length = lengths[index];
    require(length != 0 && length <= values.length - at);
    patterns[index].value.assign(values.data + at, values.data + at + length);
    patterns[index].mask.assign(masks.data + at, masks.data + at + length);
    at += length;
  }
  call[0].box<Matcher>().content = search::compile(std::move(patterns));
}

void compileNot(Call& call) {
  call[0].box<Matcher>().content = search::compileNot(static_cast<uint8_t>(call[1].size()));
}

// Sets that are given as 256 flags each.
std::vector<search::ByteSet> byteSetsOf(const Argument& argument) {
  const Bytes flags = argument.bytes();
  std::vector<search::ByteSet> sets(flags.length / 256);
  for (size_t at = 0; at < sets.size() * 256; at++) sets[at / 256][at % 256] = flags.data[at] != 0;
  return sets;
}

std::shared_ptr<Matcher> matcherOrNull(const Argument& argument) {
  return argument.value().IsUndefined() ? nullptr : argument.object<Matcher>();
}

// Reads the rules of lib/'s `Program`, which are a run of numbers.
class RuleReader {
 public:
  explicit RuleReader(const Argument& numbers) : numbers_(numbers.elements<double>()) {}

  std::vector<search::Rule> rules() {
    std::vector<search::Rule> rules(count());
    for (search::Rule& rule : rules) {
      rule.length = next<uint32_t>();
      rule.prefilters.resize(count());
      for (search::Prefilter& prefilter : rule.prefilters) {
        prefilter.node = next<uint32_t>();
        prefilter.lead.resize(count());
        for (search::LeadPart& part : prefilter.lead) part = {next<size_t>(), next<uint32_t>()};
        prefilter.fragments = fragments();
      }
    }
    return rules;
  }

  std::vector<search::Fragment> fragments() {
    std::vector<search::Fragment> fragments(count());
    for (search::Fragment& fragment : fragments) {
      fragment.rule = next<uint32_t>();
      fragment.isLiteral = next<uint32_t>() != 0;
      fragment.sets.resize(count());
      for (uint32_t& set : fragment.sets) set = next<uint32_t>();
    }
    return fragments;
  }

 private:
  template <class Number>
  Number next() {
    require(at_ < numbers_.size() && numbers_[at_] >= 0 && numbers_[at_] < 9007199254740992.0);
    return static_cast<Number>(static_cast<uint64_t>(numbers_[at_++]));
  }

  size_t count() {
    const auto count = next<size_t>();
    require(count <= numbers_.size() - at_);
    return count;
  }

  std::vector<double> numbers_;
  size_t at_ = 0;
};

// Takes lib/'s `Program`.
void compileAutomaton(Call& call) {
  const Argument given = call[1];
  search::Program program;
  program.nodes = static_cast<uint32_t>(given["nodes"].size());
  program.edges = given["edges"].elements<search::Edge>();
  program.sets = byteSetsOf(given["sets"]);
  program.matchesEmpty = given["matchesEmpty"].flag();
  const auto sides = given["sides"].elements<search::Side>();
  require(sides.size() == program.sides.size());
  std::copy(sides.begin(), sides.end(), program.sides.begin());
  program.ambiguous = byteSetsOf(given["ambiguous"]).at(0);
  program.outlines = matcherOrNull(given["outlines"]);
  program.chunkSize = given["chunkSize"].size();
  program.cacheSize = given["cacheSize"].size();
  RuleReader reader(given["rules"]);
  program.rules = reader.rules();
  program.sharedFragments = reader.fragments();
  require(search::wellFormed(program));
  call[0].box<Matcher>().content = search::compileAutomaton(std::move(program));
}

// Takes lib/'s `ChainStep`.
search::ChainStep stepOf(const Argument& given) {
  using Kind = search::ChainStep::Kind;
  search::ChainStep step;
  step.kind = given["kind"].choice(Kind::kFork);
  for (const Argument& next : given["next"].items()) step.next.push_back(stepOf(next));
  step.shortest = given["shortest"].size();
  step.longest = given["longest"].size();
  require(step.next.size() == 1 || step.kind == Kind::kEnd || step.kind == Kind::kFork);
  if (step.kind == Kind::kSubpattern) step.matcher = given["matcher"].object<Matcher>();
  if (step.kind != Kind::kGap) return step;
  step.min = given["min"].size();
  step.max = given["max"].size();
  step.greedy = given["greedy"].flag();
  step.table = given["table"].elements<uint16_t>();
  const size_t rows = step.table.size() / 256;
  require(rows > search::ChainStep::kWhole && step.min <= step.shortest &&
          *std::max_element(step.table.begin(), step.table.end()) < rows);
  return step;
}

// Takes an array of lib/'s `Chain`, and whether a match can be empty.
void compileChains(Call& call) {
  std::vector<search::Chain> chains;
  for (const Argument& given : call[1].items()) {
    chains.push_back({stepOf(given["first"]), given["patterns"].elements<uint32_t>()});
    require(!chains.back().patterns.empty());
  }
  call[0].box<Matcher>().content = search::compileChains(std::move(chains), call[2].flag());
}

// For tests. Has argument 0 hold what argument 1 does. Each can then be released on its own.
void shareMatcher(Call& call) { call[0].box<Matcher>().content = call[1].object<Matcher>(); }

void releaseMatcher(Call& call) { call[0].box<Matcher>().content.reset(); }

size_t matcherMemory(Call& call) { return search::memoryOf(*call[0].object<Matcher>()); }

}  // namespace

void exposeMatchers(Napi::Object exports) {
  expose<kernels>(exports, "kernels");
  expose<useKernel>(exports, "useKernel");
  expose<byteFrequencies>(exports, "byteFrequencies");
  expose<createMatcher>(exports, "createMatcher");
  expose<compile>(exports, "compile");
  expose<compileNot>(exports, "compileNot");
  expose<compileAutomaton>(exports, "compileAutomaton");
  expose<compileChains>(exports, "compileChains");
  expose<shareMatcher>(exports, "shareMatcher");
  expose<releaseMatcher>(exports, "releaseMatcher");
  expose<matcherMemory>(exports, "matcherMemory");
}

}  // namespace mmapkit
