// What the files of this folder ask of a descriptor.
#pragma once

#include <fcntl.h>
#include <sys/stat.h>

#include "errors.h"

namespace mmapkit::os {

/// The descriptor that `file` holds.
inline int descriptorOf(const File* file) { return static_cast<int>(file->handle()); }

/// O_RDONLY, O_WRONLY or O_RDWR.
inline int accessModeOf(int descriptor) {
  return checked("fcntl", [&] { return fcntl(descriptor, F_GETFL); }) & O_ACCMODE;
}

/// What `fstat` says.
inline struct stat statusOf(int descriptor) {
  struct stat status {};
  checked("fstat", [&] { return fstat(descriptor, &status); });
  return status;
}

}  // namespace mmapkit::os
