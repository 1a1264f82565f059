// Chooses the filters for a set of needles.
//
// Teddy is the faster, but needs a byte shuffle, and its eight buckets let too much through once
// they hold more than a few needles each. Grams cost the same for any number of needles. But they
// can be no longer than the shortest literal prefix, so needles with a short one get a filter of
// their own.
#include "filter.h"

#include <algorithm>
#include <utility>

namespace mmapkit::search {
namespace {

constexpr size_t kMaxTeddyNeedles = 32;

// Puts needles of like length and like bytes next to one another, so that they share a bucket.
void sortForBuckets(std::vector<Needle>& needles) {
  std::sort(needles.begin(), needles.end(), [](const Needle& a, const Needle& b) {
    const size_t prefixA = std::min(literalPrefixLength(a), kWord);
    const size_t prefixB = std::min(literalPrefixLength(b), kWord);
    return prefixA != prefixB ? prefixA < prefixB : std::memcmp(a.value, b.value, prefixA) < 0;
  });
}

}  // namespace

bool suitsTeddy(size_t needles) {
  return currentKernel().hasTeddy() && needles <= kMaxTeddyNeedles;
}

Filters::Filters(const std::vector<Needle>& needles) {
  const bool oneFilter = suitsTeddy(needles.size());
  std::vector<Needle> shortPrefixes;
  std::vector<Needle> others;
  for (const Needle& needle : needles) {
    const bool apart = !oneFilter && literalPrefixLength(needle) < kMinLiteralPrefix;
    (apart ? shortPrefixes : others).push_back(needle);
  }
  addFilter(std::move(shortPrefixes));
  addFilter(std::move(others));
}

void Filters::addFilter(std::vector<Needle> needles) {
  if (needles.empty()) return;
  sortForBuckets(needles);
  filters_.push_back(suitsTeddy(needles.size()) ? makeTeddyFilter(needles)
                                                : makeGramFilter(needles));
}

void Filters::addCandidates(const Range& strip, CandidateSet& candidates) const {
  filterStrip(strip, kFilterReach, candidates, [&](const uint8_t* text, size_t blocks) {
    for (const auto& filter : filters_) filter->addCandidates(text, blocks, candidates);
  });
}

size_t Filters::memory() const {
  size_t bytes = 0;
  for (const auto& filter : filters_) bytes += filter->memory();
  return bytes;
}

}  // namespace mmapkit::search
