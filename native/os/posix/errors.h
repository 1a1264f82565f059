// Turning errno into exceptions.
#pragma once

#include <cerrno>

#include "../os.h"

namespace mmapkit::os {

/// Whether `code` says that the system lacks the call, or that a sandbox forbids it.
inline bool isRefusal(int code) { return code == ENOSYS || code == EPERM || code == ENOTSUP; }

/// Throws the error in `errno`, or the one given.
[[noreturn]] inline void fail(const char* syscall, int code = errno) {
  throw Error{-code, syscall, isRefusal(code)};
}

/// Repeats `call` while signals interrupt it.
template <typename Call>
auto uninterrupted(Call call) {
  auto result = call();
  while (result == -1 && errno == EINTR) result = call();
  return result;
}

/// Runs `call` to its end and throws if it fails.
template <typename Call>
auto checked(const char* syscall, Call call) {
  const auto result = uninterrupted(call);
  if (result == -1) fail(syscall);
  return result;
}

}  // namespace mmapkit::os
