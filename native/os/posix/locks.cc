// Claims are open-file-description locks. These belong to the open file, not the process: threads
// can tell each other apart, and closing some other descriptor of the file does not drop them.
//
// A Linux that lacks them, as older gVisor does, lacks them for every process. There a claim is a
// socket bound to an abstract name, which also has one holder and ends with its descriptor.
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cstddef>

#include "descriptors.h"

#if defined(__APPLE__) && !defined(F_OFD_SETLK)  // In the kernel long before the SDK declared them.
#define F_OFD_SETLK 90
#define F_OFD_GETLK 92
#endif

namespace mmapkit::os {
namespace {

struct flock lockOf(uint32_t id, short type) {
  struct flock lock {};
  lock.l_type = type;
  lock.l_whence = SEEK_SET;
  lock.l_start = static_cast<off_t>(offsetOfClaim(id));
  lock.l_len = 1;
  return lock;
}

struct flock conflictWith(int descriptor, uint32_t id) {
  struct flock lock = lockOf(id, F_WRLCK);
  checked("fcntl", [&] { return fcntl(descriptor, F_OFD_GETLK, &lock); });
  return lock;
}

#ifdef __linux__

// Asks about offset 0, so that EINVAL can only mean the command. A sandbox's ENOSYS or EPERM may
// apply to this process alone, and sockets would then hide it from its peers.
bool kernelLacksLocks(int descriptor) {
  static const bool lacks = [descriptor] {
    struct flock lock = lockOf(0, F_WRLCK);
    lock.l_start = 0;
    if (fcntl(descriptor, F_OFD_GETLK, &lock) == 0 || errno != EINVAL) return false;
    return fcntl(descriptor, F_GETLK, &lock) == 0;
  }();
  return lacks;
}

// Binds or connects a new socket to the claim's name. Returns it, or -1 if that ends in `refusal`.
template <typename Use>
int openSocket(const File& file, uint32_t id, Use use, int refusal) {
  const std::string name = "mmapkit-" + file.identity() + "-" + std::to_string(id);
  sockaddr_un address{};
  address.sun_family = AF_UNIX;
  const size_t length = 1 + name.copy(address.sun_path + 1, sizeof address.sun_path - 1);
  const int opened =
      checked("socket", [] { return socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0); });
  const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + length);
  if (use(opened, reinterpret_cast<const sockaddr*>(&address), size) == 0) return opened;
  const int error = errno;
  close(opened);
  if (error != refusal) fail("socket", error);
  return -1;
}

#else

bool kernelLacksLocks(int) { return false; }

template <typename Use>
int openSocket(const File&, uint32_t, Use, int) {
  fail("socket", ENOSYS);
}

#endif

}  // namespace

Claim File::claim(uint32_t id) const {
  const int descriptor = descriptorOf(this);
  if (kernelLacksLocks(descriptor)) {
    const int bound = openSocket(*this, id, bind, EADDRINUSE);
    if (bound == -1) return Claim::kHeldByPeer;
    claimSockets_.emplace_back(id, bound);
    return Claim::kTaken;
  }
  struct flock lock = lockOf(id, accessModeOf(descriptor) == O_RDONLY ? F_RDLCK : F_WRLCK);
  if (uninterrupted([&] { return fcntl(descriptor, F_OFD_SETLK, &lock); }) == 0)
    return Claim::kTaken;
  if (errno != EAGAIN && errno != EACCES) fail("fcntl");
  const struct flock held = conflictWith(descriptor, id);
  return held.l_type == F_UNLCK || held.l_len == 1 ? Claim::kHeldByPeer
                                                   : Claim::kHeldByOtherProgram;
}

void File::unclaim(uint32_t id) const noexcept {
  const auto bound = std::find_if(claimSockets_.begin(), claimSockets_.end(),
                                  [id](const auto& claim) { return claim.first == id; });
  if (bound != claimSockets_.end()) {
    close(bound->second);
    claimSockets_.erase(bound);
    return;
  }
  struct flock lock = lockOf(id, F_UNLCK);
  fcntl(descriptorOf(this), F_OFD_SETLK, &lock);
}

bool File::locksAreSockets() const { return kernelLacksLocks(descriptorOf(this)); }

bool File::isClaimed(uint32_t id) const {
  const int descriptor = descriptorOf(this);
  if (!kernelLacksLocks(descriptor)) return conflictWith(descriptor, id).l_type != F_UNLCK;
  const int connected = openSocket(*this, id, connect, ECONNREFUSED);
  if (connected != -1) close(connected);
  return connected != -1;
}

}  // namespace mmapkit::os
