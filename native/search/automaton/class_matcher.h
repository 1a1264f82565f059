// The search for short strings of byte sets, such as "four digits and a dash".
#pragma once

#include "../matcher.h"

namespace mmapkit::search {

/// The most fragments that a class matcher takes.
inline constexpr size_t kMaxClassFragments = 32;

/// A matcher for some fragments, for which the kernel must have Teddy. It only scans forward, and
/// adds a match of one byte for each fragment at each offset, with the fragment's index.
std::shared_ptr<const Matcher> makeClassMatcher(const Program& program,
                                                const std::vector<const Fragment*>& fragments);

}  // namespace mmapkit::search
