// Splitting a scan among threads.
#pragma once

#include "matcher.h"

namespace mmapkit::search {

/// Chunks meet at addresses that are multiples of this, the span of one page table on x64, so
/// threads do not queue for the same lock when they fault pages in.
inline constexpr size_t kChunk = size_t{2} << 20;

/// Fills `sink` exactly as one `Matcher::scan` of the whole request would.
void scanInChunks(const Matcher& matcher, const Request& request, Sink& sink);

}  // namespace mmapkit::search
