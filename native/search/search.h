// Bytes in, offsets out. This is the engine's interface to the binding.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>
#include <vector>

#include "automaton/program.h"
#include "chain/plan.h"
#include "threads.h"

namespace mmapkit::search {

/// Byte `i` of a match satisfies `(byte & mask[i]) == value[i]`. A mask is 0xFF (exact), 0xDF (an
/// ASCII letter in either case), 0xF0, 0x0F or 0x00 (wildcards). Never empty.
struct Pattern {
  std::vector<uint8_t> value;
  std::vector<uint8_t> mask;
};

/// Compiled patterns. Immutable, so any number of scans may share one.
class Matcher;

/// Compiles one or more patterns. At one offset the earlier pattern wins.
std::shared_ptr<const Matcher> compile(std::vector<Pattern> patterns);

/// Compiles a one-byte pattern that matches every byte except `byte`.
std::shared_ptr<const Matcher> compileNot(uint8_t byte);

/// Compiles an automaton, which must be `wellFormed`. It can scan backward or for overlapping
/// matches only if it has `outlines`, and otherwise throws std::invalid_argument.
std::shared_ptr<const Matcher> compileAutomaton(Program program);

/// Compiles patterns that are cut at their long gaps. To scan for overlapping matches, their
/// subpatterns must be able to. It cannot list lines.
std::shared_ptr<const Matcher> compileChains(std::vector<Chain> chains, bool matchesEmpty);

/// About how many bytes it holds, apart from what threads learn as they scan with an automaton. All
/// of that together is bounded by automaton/workspace_pool.cc.
size_t memoryOf(const Matcher& matcher);

/// Whether a match can be empty. One can then start at the very end, so `until` may be `end + 1`.
bool matchesEmpty(const Matcher& matcher);

/// Copies `length` bytes of a scan's data, from `offset`, by some other way than its addresses.
/// Called from any thread. False if it cannot, and the addresses are then read after all.
using Reader = std::function<bool(size_t offset, size_t length, uint8_t* into)>;

/// One scan: for matches that start in [from, until) and end by `end`, with from <= until <= end.
/// Nothing outside data[from, end) is read, except that an automaton looks a few bytes back, as far
/// as `start`. The bytes may change while they are scanned.
struct Request {
  const uint8_t* data = nullptr;
  /// Where the text starts for an automaton's assertions. At most `from`.
  size_t start = 0;
  size_t from = 0;
  size_t until = 0;
  size_t end = 0;
  bool overlapping = false;
  /// An upper bound that includes the calling thread. Results never depend on it.
  unsigned threads = 1;
  /// Polled often when set. A cancelled scan's result means nothing.
  const std::atomic<bool>* cancelled = nullptr;
  /// When set, a large scan goes through copies. Results never depend on it.
  const Reader* reader = nullptr;
  /// When set, it counts as one of `threads`.
  Volunteer* volunteer = nullptr;
  /// If not 0, what earlier requests with this number learned about the bytes may be used.
  uint64_t scan = 0;

  /// Whether the scan should give up.
  bool isCancelled() const { return cancelled && cancelled->load(std::memory_order_relaxed); }
};

/// What `findFirst` and `findLast` return when nothing matches.
inline constexpr size_t kNotFound = SIZE_MAX;

/// The lowest offset at which any pattern matches.
size_t findFirst(const Matcher& matcher, const Request& request);

/// The highest offset at which any pattern matches.
size_t findLast(const Matcher& matcher, const Request& request);

/// A count, and the `from` that continues the scan: `until`, or later if matches may not overlap
/// and the scan has learned that none starts there.
struct Tally {
  uint64_t count = 0;
  size_t resume = 0;
};

/// Counts the matches that `collect` would list.
Tally count(const Matcher& matcher, const Request& request);

/// Where a match starts, which pattern it is, and its length in bytes.
struct Match {
  size_t offset;
  uint32_t pattern;
  size_t length = 0;
};

/// Matches by offset and then pattern, and the `from` that continues the scan.
struct Batch {
  std::vector<Match> matches;
  size_t resume = 0;
};

/// Lists matches, stopping early once `limit` (at least 1) are held. The matches of one offset are
/// never split between batches, so a batch may pass `limit` by less than the number of patterns.
Batch collect(const Matcher& matcher, const Request& request, size_t limit);

/// The most bytes in a separator of lines.
inline constexpr size_t kLongestSeparator = 8;

/// A line in which a match starts.
struct Line {
  /// Its first byte. If its text was not gathered, a byte of the match instead.
  size_t offset;
  /// The line endings in its group before it.
  uint32_t endingsBefore;
  /// The bytes that it added to its group's text.
  uint32_t gathered;
  /// Where the match ends, if the text was not gathered: the line is long, or the match leaves it.
  size_t matchEnd;
};

/// The lines of one part of a scan, in order. The first may be the last of an earlier group.
struct LineGroup {
  std::vector<Line> lines;
  /// The gathered lines, each followed by the separator or an LF.
  std::vector<uint8_t> text;
  /// All the line endings in that part.
  uint64_t endings = 0;
  /// The lines that hold matches and are not listed.
  uint64_t counted = 0;
};

/// Which of the lines that hold matches need only be counted. A few of those are listed all the
/// same, since the scan may meet them twice. Unless it is `kNone`, no match may hold an ending.
enum class Counted : uint8_t {
  kNone,
  kAscii,
  kAll,
  /// Nothing is looked for but the endings.
  kEndings,
};

/// Groups in order, and the `from` that continues the scan.
struct LineBatch {
  std::vector<LineGroup> groups;
  size_t resume = 0;
};

/// Lists the lines in which matches start, stopping soon after about `limit` lines of an ordinary
/// length. No match may be empty. Lines end at `separator`, which cannot overlap itself, or if that
/// is empty at LF, CRLF or a lone CR, which no match may then hold. The text may be read from
/// `start` on.
LineBatch collectLines(const Matcher& matcher, const Request& request, size_t limit,
                       const std::vector<uint8_t>& separator, Counted counted);

/// For each line of `text`, whether a pattern matches when that line is the whole text. Lines end
/// at each leftmost `separator`, or if that is empty at LF, CRLF or a lone CR.
std::vector<uint8_t> judgeLines(const Matcher& matcher, std::string_view text,
                                std::string_view separator);

/// The kernels this CPU can run, best first, among: avx512, avx2, sse2, neon, portable.
std::vector<std::string_view> availableKernels();

/// Makes later `compile` calls use that kernel rather than the best. False if it is not available.
bool useKernel(std::string_view name);

}  // namespace mmapkit::search
