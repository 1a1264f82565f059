// Finds candidates: the offsets at which some fragment of a rule occurs.
//
// One pass finds the literal fragments, with the matchers of single/ or set/, and a class matcher
// makes one more for every 32 of the others. Fragments are short, so time is linear in the text.
#pragma once

#include <map>

#include "costs.h"
#include "nfa.h"

namespace mmapkit::search {

/// The matchers that between them find some fragments. Immutable, so threads may share one.
class FragmentFilter {
 public:
  /// Whether this processor can look for `fragment` faster than a DFA would.
  static bool takes(const Fragment& fragment);

  /// Whether it takes all the fragments of `prefilter`.
  static bool takes(const Prefilter& prefilter);

  /// About how many cycles a filter spends on each byte, apart from its candidates.
  static double costPerByte(const std::vector<const Fragment*>& fragments);

  /// It must take each of `fragments`.
  FragmentFilter(const Nfa& nfa, const std::vector<const Fragment*>& fragments);

  /// Rough counts of cycles.
  struct Cost {
    uint64_t total = 0;
    /// The part that went on offsets which looked like fragments that are not literals.
    uint64_t ofClasses = 0;
  };

  /// Lists the candidates of `strip` in order, each with its rule as its pattern. Where they are
  /// many, it shortens the strip.
  Cost find(Range& strip, const Sink& result, std::vector<Match>& candidates) const;

  /// About how many bytes it takes.
  size_t memory() const;

 private:
  struct Pass {
    std::shared_ptr<const Matcher> matcher;
    // The rule of each of the matcher's patterns.
    std::vector<uint32_t> rules;
    bool isOfClasses = true;
  };

  std::vector<Pass> passes_;
  double costPerByte_;
};

/// The fragments of a prefilter, as a filter takes them.
inline std::vector<const Fragment*> fragmentsOf(const Prefilter& prefilter) {
  std::vector<const Fragment*> fragments;
  fragments.reserve(prefilter.fragments.size());
  for (const Fragment& fragment : prefilter.fragments) fragments.push_back(&fragment);
  return fragments;
}

/// One thread's filters for the prefilters of a program. Each is built when it is first needed.
class FilterCache {
 public:
  explicit FilterCache(const Nfa& nfa) : nfa_(nfa) {}

  /// The filter for `prefilter`, which a filter must take. It lasts as long as the cache.
  const FragmentFilter& of(const Prefilter& prefilter);

  /// About how many bytes they take.
  size_t memory() const { return memory_; }

 private:
  const Nfa& nfa_;
  std::map<const Prefilter*, FragmentFilter> filters_;
  size_t memory_ = 0;
};

/// Where a match can start, given where its fragment lies.
class Lead {
 public:
  Lead(const Program& program, const Prefilter& prefilter)
      : sets_(program.sets), parts_(prefilter.lead) {}

  /// An offset, down to `floor`, before which no match starts whose fragment is at `at` or later.
  /// It reads no more than `maxRead` bytes for each part of the lead.
  size_t earliestStart(const uint8_t* data, size_t floor, size_t at, size_t maxRead = SIZE_MAX) {
    for (auto part = parts_.rbegin(); part != parts_.rend() && at > floor; ++part) {
      const ByteSet& set = sets_[part->set];
      const size_t lowest = at - std::min(part->length, at - floor);
      const size_t stop = set.all() ? at : at - std::min(maxRead, at - lowest);
      size_t start = at;
      while (start > stop && set[data[start - 1]]) --start;
      cost += at - start;
      at = start > stop ? start : lowest;
    }
    return std::max(at, floor);
  }

  /// A rough count of the cycles spent so far.
  uint64_t cost = 0;

 private:
  const std::vector<ByteSet>& sets_;
  const std::vector<LeadPart>& parts_;
};

/// The offset before which a scan of `range` can tell every candidate.
inline size_t candidatesEnd(const Range& range) {
  return range.horizon == range.end ? range.end : range.horizon - kMaxFragmentLength;
}

}  // namespace mmapkit::search
