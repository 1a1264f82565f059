// Splitting a scan among threads.
#pragma once

#include <algorithm>

#include "matcher.h"

namespace mmapkit::search {

/// The whole of a request, with no horizon short of its end.
Range rangeOf(const Request& request);

/// How a scan is split among threads.
struct Split {
  size_t threads;
  size_t chunkSize;
};

/// How to split `size` bytes. Smaller chunks pay if the scan `isSlow`, as with many results.
Split splitOf(const Matcher& matcher, const Request& request, size_t size, bool isSlow);

/// The size of the chunk that starts at `address`, so that later ones are aligned.
inline size_t alignedSize(uintptr_t address, size_t chunkSize) {
  return chunkSize - address % std::min(kChunk, chunkSize);
}

/// The horizon of a thread that scans `chunk` while earlier ones are not yet merged.
size_t speculativeHorizon(const Matcher& matcher, const Range& chunk);

/// Fills `sink` exactly as one `Matcher::scan` of the whole request would.
void scanInChunks(const Matcher& matcher, const Request& request, Sink& sink);

}  // namespace mmapkit::search
