// A step of a chain during one scan.
//
// Each link is asked where it and all that follows it first match. It takes turns with the next
// link: a match of either says how far the other can skip. Nothing is kept for each byte of a gap.
// The offsets asked about move forward and a link remembers its last answer, so time is linear.
#pragma once

#include "../matcher.h"
#include "plan.h"

namespace mmapkit::search {

class SubpatternFinder;

/// The text of a scan, and how it may be read. Links hold on to it, and it changes between rounds.
struct Subject {
  /// Its `from` and `until` mean nothing.
  Request request;

  bool cancelled() const {
    return request.cancelled && request.cancelled->load(std::memory_order_relaxed);
  }
};

/// Offsets run to the text's end, inclusive. If the bytes change, answers are wrong but in bounds.
class Link {
 public:
  /// The link for `step`, which must outlive it, as must `subject`.
  static std::unique_ptr<Link> make(const ChainStep& step, const Subject& subject);

  explicit Link(const Subject& subject) : subject_(subject) {}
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

  const Subject& subject_;

 private:
  // No match starts in [clearFrom_, clearUntil_).
  size_t clearFrom_ = 0;
  size_t clearUntil_ = 0;
  bool matchesAfterClear_ = false;
};

/// The link for a step of the kind `kGap`.
std::unique_ptr<Link> makeGap(const ChainStep& step, const Subject& subject);

}  // namespace mmapkit::search
