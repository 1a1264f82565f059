// A file's cached pages and holes, where the system does not tell of them in a way that can be
// trusted. The ranges that Windows reports as allocated leave out pages written through a view.
#include "file.h"
#include "linux_calls.h"

#if !MMAPKIT_LINUX_CALLS

namespace mmapkit::os {

bool File::read(uint64_t, size_t, uint8_t*) const { return false; }

Cached File::fetch(Extent) const { return Cached::kUnknown; }

void File::evict(Extent) const {}

bool File::hasHoles() const { return false; }

uint64_t File::seekData(uint64_t offset) const { return offset; }

uint64_t File::seekHole(uint64_t) const { return size(); }

}  // namespace mmapkit::os

#endif
