// Chooses how an automaton scans: a strategy for each scan, and a method for each of its strips.
//
// No method is the fastest on every text, so each strip goes to whichever has lately been cheapest.
// A method with no record is taken at its least possible cost, so each gets a trial once the others
// cost more than that. Whatever one method spends, a small share of it is taken off the others'
// records, which earns them another trial in time. So a change in the text is noticed, and trials
// add no more than that share to a scan, however slow the methods that they try.
#pragma once

#include "nfa.h"

namespace mmapkit::search {

/// How a whole scan proceeds.
enum class Strategy : uint8_t {
  /// Finds the rules' outlines, and has the backward DFA check each. Only so can a scan go
  /// backward or find overlapping matches.
  kOutlines,
  /// Tries the text's first offset alone, since no rule can match elsewhere.
  kAnchored,
  /// See rule_scan.h.
  kOneRule,
  /// See array_scan.h.
  kArray,
};

/// The strategy that fills `sink`.
Strategy chooseStrategy(const Nfa& nfa, const Sink& sink);

/// A way to scan one strip.
struct Method {
  enum class Kind : uint8_t {
    /// For one rule: runs the DFA only around a prefilter's candidates. Best where those are rare.
    kPrefilter,
    /// For one rule: tries only the starts that running backward from each candidate yields. Best
    /// where a wide gap gives the forward DFA too many states.
    kExactStarts,
    /// For an array: finds each rule's matches by themselves. Best where the rules are many, since
    /// the states of one DFA for them all would multiply.
    kByRule,
    /// Runs one DFA over every byte, in four lanes. Best where candidates are dense.
    kLanes,
    /// For one rule: runs the DFA straight through. Best where a listener skips the rest of each
    /// line that matches, which lanes cannot do.
    kPlainDfa,
  };

  Kind kind;
  /// The least that it costs for each byte, in cycles.
  double leastCost;
  /// For the first two kinds.
  const Prefilter* prefilter = nullptr;
};

/// One thread's record of the methods for a rule or an array.
class MethodChoice {
 public:
  /// A method, its index among those of this choice, and how many bytes to give it.
  struct Turn {
    Method method;
    size_t index;
    size_t size;
  };

  /// The methods for one of the program's rules.
  static MethodChoice forRule(const Program& program, uint32_t rule);

  /// The methods for all of its rules at once.
  static MethodChoice forArray(const Program& program);

  /// How many methods it has.
  size_t size() const { return records_.size(); }

  /// Prepares for a scan that fills `sink`.
  void beginScan(const Sink& sink);

  /// What to do next. Of methods that cost about the same, the earliest is taken.
  Turn next();

  /// Takes the outcome of the last turn. `wasCutShort` says that its strip held too much.
  void record(uint64_t cycles, size_t bytes, bool wasCutShort);

  /// About how many bytes it takes.
  size_t memory() const { return memoryOf(records_); }

 private:
  static constexpr size_t kFirstStrip = 256;

  struct Record {
    Method method;
    double cost = 0;
    double bytes = 0;

    // A short record counts for little, since a DFA is slow until it has met the text.
    double estimate() const {
      return std::max(method.leastCost, cost / (bytes + 16 * kFirstStrip));
    }
  };

  explicit MethodChoice(const Program& program)
      : largestStrip_(std::max<size_t>(program.chunkSize / 8, 32)) {}

  void add(Method method) { records_.push_back({method}); }

  std::vector<Record> records_;
  size_t largestStrip_;
  size_t current_ = 0;
  size_t stripSize_ = kFirstStrip;
  bool mayAddPlainDfa_ = false;
};

}  // namespace mmapkit::search
