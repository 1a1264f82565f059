// A link is one step of a chain during one scan.
//
// Each link is asked where it and all that follows it first match. It takes turns with the next
// link: a match of either says how far the other can skip. Nothing is kept for each byte of a gap.
// The offsets asked about move forward and a link remembers its last answer, so time is linear.
#pragma once

#include "../matcher.h"
#include "plan.h"

namespace mmapkit::search {

class SubpatternFinder;

/// Offsets run to the text's end, inclusive. If the bytes change, answers are wrong but in bounds.
class Link {
 public:
  /// The link for `step`, which must outlive it, as must `request`. That may change
  /// between rounds, and its `from` and `until` mean nothing to a link.
  static std::unique_ptr<Link> make(const ChainStep& step, const Request& request);

  explicit Link(const Request& request) : request_(request) {}
  virtual ~Link() = default;

  /// The lowest offset in [from, until) at which it matches, or kNotFound.
  size_t first(size_t from, size_t until);

  /// The highest such offset.
  size_t last(size_t from, size_t until);

  /// Where the preferred match ends, of those at an offset that `first` or `last` has just given.
  virtual size_t endOf(size_t start) = 0;

  /// About how many bytes it takes, with all that follow it.
  virtual size_t memory() const = 0;

  /// What finds a subpattern's own matches. Null for any other link.
  virtual SubpatternFinder* finder() { return nullptr; }

 protected:
  /// `first`, for a range that is not empty and about which nothing is known.
  virtual size_t search(size_t from, size_t until) = 0;

  const Request& request_;

 private:
  // No match starts in [clearFrom_, clearUntil_). If the flag is set, one starts at its end.
  size_t clearFrom_ = 0;
  size_t clearUntil_ = 0;
  bool matchesAfterClear_ = false;
};

/// The link for a step of the kind `kGap`.
std::unique_ptr<Link> makeGap(const ChainStep& step, const Request& request);

}  // namespace mmapkit::search
