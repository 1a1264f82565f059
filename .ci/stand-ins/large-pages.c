// With pages larger than the host's, qemu cannot map a file at a fixed address if the file ends
// inside the last page: it refuses a shared mapping, and copies a private one. A real kernel can,
// so this maps the file elsewhere, and moves it into place.
#define _GNU_SOURCE
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { kHostPage = 4096 };

void* mmap64(void* start, size_t length, int protection, int flags, int file, off64_t offset) {
  struct stat status;
  const int endsEarly = (flags & MAP_FIXED) && !(flags & MAP_ANONYMOUS) &&
                        fstat(file, &status) == 0 && status.st_size > offset &&
                        status.st_size < offset + (off64_t)length;
  if (!endsEarly) return mmap(start, length, protection, flags, file, offset);

  const size_t shown = (status.st_size - offset + kHostPage - 1) / kHostPage * kHostPage;
  char* elsewhere = mmap(NULL, length, protection, flags & ~MAP_FIXED, file, offset);
  if (elsewhere == MAP_FAILED) return MAP_FAILED;
  void* result = mmap(start, length, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
  if (result != MAP_FAILED) {
    result = mremap(elsewhere, shown, shown, MREMAP_MAYMOVE | MREMAP_FIXED, start);
  }
  // What was moved is no longer ours to unmap.
  const size_t moved = result == MAP_FAILED ? 0 : shown;
  if (moved < length) munmap(elsewhere + moved, length - moved);
  return result;
}
