// Claims are locks on single bytes, which belong to the open file.
#include "errors.h"

namespace mmapkit::os {
namespace {

OVERLAPPED positionOf(uint64_t offset) {
  OVERLAPPED position{};
  position.Offset = static_cast<DWORD>(offset);
  position.OffsetHigh = static_cast<DWORD>(offset >> 32);
  return position;
}

bool tryLock(HANDLE file, uint64_t offset, DWORD kind) {
  OVERLAPPED position = positionOf(offset);
  if (LockFileEx(file, kind | LOCKFILE_FAIL_IMMEDIATELY, 0, 1, 0, &position)) return true;
  if (GetLastError() != ERROR_LOCK_VIOLATION) fail("fcntl");
  return false;
}

void unlock(HANDLE file, uint64_t offset) {
  OVERLAPPED position = positionOf(offset);
  UnlockFileEx(file, 0, 1, 0, &position);
}

bool isLocked(HANDLE file, uint64_t offset, DWORD kind) {
  if (!tryLock(file, offset, kind)) return true;
  unlock(file, offset);
  return false;
}

}  // namespace

Claim File::claim(uint32_t id) const {
  HANDLE file = toHandle(handle_);
  if (tryLock(file, offsetOfClaim(id), LOCKFILE_EXCLUSIVE_LOCK)) return Claim::kTaken;
  // No peer locks the bytes between claims, save to ask this, and each thread asks at its own.
  const uint64_t between = offsetOfClaim(GetCurrentThreadId()) + 1;
  return isLocked(file, between, LOCKFILE_EXCLUSIVE_LOCK) ? Claim::kHeldByOtherProgram
                                                          : Claim::kHeldByPeer;
}

void File::unclaim(uint32_t id) const noexcept { unlock(toHandle(handle_), offsetOfClaim(id)); }

bool File::locksAreSockets() const { return false; }

// Asks with a shared lock, so that two who ask at once do not take each other for the holder.
bool File::isClaimed(uint32_t id) const {
  return isLocked(toHandle(handle_), offsetOfClaim(id), 0);
}

}  // namespace mmapkit::os
