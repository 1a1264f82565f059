#include "errors.h"
// After <windows.h>, which it needs.
#include <winioctl.h>

#include <cstring>

#include "../guard.h"

namespace mmapkit::os {
namespace {

std::shared_ptr<File> own(HANDLE handle, bool unshared) {
  return std::make_shared<File>(reinterpret_cast<intptr_t>(handle), unshared);
}

std::shared_ptr<File> duplicateOf(HANDLE process, HANDLE handle, bool unshared) {
  HANDLE copy = nullptr;
  if (!DuplicateHandle(process, handle, GetCurrentProcess(), &copy, 0, FALSE,
                       DUPLICATE_SAME_ACCESS)) {
    fail("dup");
  }
  auto file = own(copy, unshared);
  if (GetFileType(copy) != FILE_TYPE_DISK) throw Error{UV_ENODEV, "dup"};
  return file;
}

std::wstring widen(const std::string& text) {
  std::wstring wide(text.size() + 1, L'\0');  // UTF-16 never takes more units than UTF-8.
  MultiByteToWideChar(CP_UTF8, 0, text.c_str(), -1, wide.data(), static_cast<int>(wide.size()));
  return wide;
}

OVERLAPPED positionOf(uint32_t id) {
  const uint64_t offset = kClaimBase + 2 * uint64_t{id};
  OVERLAPPED position{};
  position.Offset = static_cast<DWORD>(offset);
  position.OffsetHigh = static_cast<DWORD>(offset >> 32);
  return position;
}

bool tryLock(HANDLE file, uint32_t id, DWORD kind) {
  OVERLAPPED position = positionOf(id);
  if (LockFileEx(file, kind | LOCKFILE_FAIL_IMMEDIATELY, 0, 1, 0, &position)) return true;
  if (GetLastError() != ERROR_LOCK_VIOLATION) fail("fcntl");
  return false;
}

}  // namespace

std::shared_ptr<File> File::duplicate(int descriptor, bool unshared, bool) {
  // Node's C runtime, not ours, knows the descriptor.
  HANDLE handle = uv_get_osfhandle(descriptor);
  if (handle == INVALID_HANDLE_VALUE) throw Error{UV_EBADF, "dup"};
  return duplicateOf(GetCurrentProcess(), handle, unshared);
}

std::shared_ptr<File> File::duplicateFrom(uint32_t processId, intptr_t handle) {
  const ScopedHandle process(OpenProcess(PROCESS_DUP_HANDLE, FALSE, processId), CloseHandle);
  if (!process) fail("dup");
  return duplicateOf(process.get(), toHandle(handle), false);
}

std::shared_ptr<File> File::createMemory() { throw Error{UV_ENOSYS, "memfd_create"}; }

File::~File() { CloseHandle(toHandle(handle_)); }

std::shared_ptr<File> File::reopen() const {
  constexpr DWORD kShareAll = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
  HANDLE handle = ReOpenFile(toHandle(handle_), GENERIC_READ, kShareAll, 0);
  if (handle == INVALID_HANDLE_VALUE) {
    // A file that waits to be deleted answers "access denied".
    const DWORD error = GetLastError();
    FILE_STANDARD_INFO info{};
    GetFileInformationByHandleEx(toHandle(handle_), FileStandardInfo, &info, sizeof info);
    fail("open", info.DeletePending ? ERROR_FILE_NOT_FOUND : error);
  }
  return own(handle, true);
}

std::string File::currentPath() const { return {}; }

std::string File::readIdentity() const {
  // ReFS needs all 128 bits, and FAT answers only the older call.
  FILE_ID_INFO wide;
  uint64_t index[2] = {};
  if (GetFileInformationByHandleEx(toHandle(handle_), FileIdInfo, &wide, sizeof wide)) {
    std::memcpy(index, &wide.FileId, sizeof index);
  } else {
    BY_HANDLE_FILE_INFORMATION narrow;
    if (!GetFileInformationByHandle(toHandle(handle_), &narrow)) fail("fstat");
    wide.VolumeSerialNumber = narrow.dwVolumeSerialNumber;
    index[0] = uint64_t{narrow.nFileIndexHigh} << 32 | narrow.nFileIndexLow;
  }
  return std::to_string(wide.VolumeSerialNumber) + ":" + std::to_string(index[1]) + ":" +
         std::to_string(index[0]);
}

uint64_t File::size() const {
  LARGE_INTEGER size;
  if (!GetFileSizeEx(toHandle(handle_), &size)) fail("fstat");
  return static_cast<uint64_t>(size.QuadPart);
}

void File::grow(uint64_t, uint64_t to, bool reserveBlocks) const {
  if (!reserveBlocks) {
    // Setting the end reserves blocks unless the file is marked, which not every volume can do.
    DWORD unused = 0;
    DeviceIoControl(toHandle(handle_), FSCTL_SET_SPARSE, nullptr, 0, nullptr, 0, &unused, nullptr);
  }
  truncate(to);
}

void File::truncate(uint64_t size) const {
  FILE_END_OF_FILE_INFO end;
  end.EndOfFile.QuadPart = static_cast<LONGLONG>(size);
  if (!SetFileInformationByHandle(toHandle(handle_), FileEndOfFileInfo, &end, sizeof end)) {
    fail("ftruncate");
  }
}

// Windows does not promise that views show what WriteFile wrote.
bool File::append(uint64_t, const uint8_t*, size_t) const { return false; }

void File::flush() const {
  if (!FlushFileBuffers(toHandle(handle_))) fail("fsync");
}

void File::publish(const std::string& draft, const std::string& path) const {
  identity();  // Read now: Wine finds a file's volume by the name that it was opened by.
  if (!MoveFileExW(widen(draft).c_str(), widen(path).c_str(), 0)) fail("link");
}

bool File::read(uint64_t, size_t, uint8_t*) const { return false; }

void File::evict(Extent) const {}

// The allocated ranges that Windows reports leave out pages written through a view.
bool File::hasHoles() const { return false; }

Extent File::firstData(Extent within) const { return within; }

bool File::claim(uint32_t id) const {
  return tryLock(toHandle(handle_), id, LOCKFILE_EXCLUSIVE_LOCK);
}

void File::unclaim(uint32_t id) const noexcept {
  OVERLAPPED position = positionOf(id);
  UnlockFileEx(toHandle(handle_), 0, 1, 0, &position);
}

// Asks with a shared lock, so that two who ask at once do not take each other for the holder.
bool File::isClaimed(uint32_t id) const {
  if (!tryLock(toHandle(handle_), id, 0)) return true;
  unclaim(id);
  return false;
}

}  // namespace mmapkit::os
