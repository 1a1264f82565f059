// Chooses, strip by strip, whichever way of scanning has lately been cheapest.
//
// A method with no record is taken at its least possible cost, so each gets a trial once the others
// cost more than that. Whatever one method spends, a small share of it is taken off the others'
// records, which earns them another trial in time. So a change in the text is noticed, and trials
// add no more than that share to a scan, however slow the methods that they try.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace mmapkit::search {

/// The least that the DFA costs for each byte when it reads them all, in cycles.
inline constexpr double kLeastUnfilteredCost = 1.5;

/// The record of some methods, which are numbered in the order that they were added.
class MethodChoice {
 public:
  /// A method, and how many bytes to give it.
  struct Turn {
    size_t method;
    size_t size;
  };

  explicit MethodChoice(size_t largestStrip) : largestStrip_(largestStrip) {}

  /// Adds a method that costs at least so many cycles for each byte.
  void add(double leastCost) { methods_.push_back({leastCost}); }

  /// Has the next strip be small, so that a nearby match returns at once.
  void startSmall() { size_ = kFirstStrip; }

  /// What to do next. Of methods that cost about the same, the earliest is taken.
  Turn next() {
    size_t best = 0;
    for (size_t method = 1; method < methods_.size(); ++method) {
      if (methods_[method].estimate() + kWorthATrial < methods_[best].estimate()) best = method;
    }
    // Strips start small, so that a bad method is soon left.
    if (best != current_) size_ = kFirstStrip;
    current_ = best;
    return {best, std::min(size_, largestStrip_)};
  }

  /// Takes the outcome of the last turn. `wasCutShort` says that its strip held too much.
  void record(uint64_t cycles, size_t bytes, bool wasCutShort) {
    const auto cost = static_cast<double>(cycles);
    const double discount = cost * kShareForTrials / static_cast<double>(methods_.size());
    for (Method& method : methods_) method.cost = std::max(method.cost - discount, 0.0);
    Method& method = methods_[current_];
    method.cost += cost;
    method.bytes += static_cast<double>(bytes);
    const double kept = std::min(4 * static_cast<double>(largestStrip_) / (method.bytes + 1), 1.0);
    method.cost *= kept;
    method.bytes *= kept;
    size_ = std::clamp(wasCutShort ? bytes : std::max(size_, 4 * bytes), kFirstStrip, SIZE_MAX / 8);
  }

 private:
  static constexpr size_t kFirstStrip = 256;
  static constexpr double kWorthATrial = 0.1;
  static constexpr double kShareForTrials = 1.0 / 16;

  struct Method {
    double leastCost;
    double cost = 0;
    double bytes = 0;

    // A short record counts for little, since a DFA is slow until it has met the text.
    double estimate() const { return std::max(leastCost, cost / (bytes + 16 * kFirstStrip)); }
  };

  std::vector<Method> methods_;
  size_t largestStrip_;
  size_t current_ = 0;
  size_t size_ = kFirstStrip;
};

/// The most bytes that one turn covers.
inline size_t largestStrip(size_t chunkSize) { return std::max<size_t>(chunkSize / 8, 32); }

}  // namespace mmapkit::search
