#include "errors.h"
// After <windows.h>, which it needs.
#include <winioctl.h>

#include <cstring>

namespace mmapkit::os {
namespace {

std::shared_ptr<File> own(HANDLE handle, Sharing sharing) {
  return std::make_shared<File>(reinterpret_cast<intptr_t>(handle), sharing);
}

std::shared_ptr<File> duplicateOf(HANDLE process, HANDLE handle, Sharing sharing) {
  HANDLE copy = nullptr;
  if (!DuplicateHandle(process, handle, GetCurrentProcess(), &copy, 0, FALSE,
                       DUPLICATE_SAME_ACCESS)) {
    fail("dup");
  }
  auto file = own(copy, sharing);
  if (GetFileType(copy) != FILE_TYPE_DISK) throw Error{UV_ENODEV, "dup"};
  return file;
}

std::wstring widen(const std::string& text) {
  std::wstring wide(text.size() + 1, L'\0');  // UTF-16 never takes more units than UTF-8.
  MultiByteToWideChar(CP_UTF8, 0, text.c_str(), -1, wide.data(), static_cast<int>(wide.size()));
  return wide;
}

std::shared_ptr<File> ownSection(ScopedHandle section) {
  const uint64_t size = sectionSize(section.get());
  return std::make_shared<File>(reinterpret_cast<intptr_t>(section.release()), Sharing::kUnshared,
                                size);
}

HANDLE openAgain(HANDLE file, DWORD access) {
  return ReOpenFile(file, access, FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE, 0);
}

// Asks one of ntdll's two calls about `file`, for what Win32 cannot tell by handle.
template <typename Answer>
bool query(const char* call, HANDLE file, int what, Answer& answer) {
  using Query = LONG(NTAPI*)(HANDLE, void* status, void* answer, ULONG size, int what);
  const FARPROC address = GetProcAddress(GetModuleHandleW(L"ntdll.dll"), call);
  const auto function = reinterpret_cast<Query>(reinterpret_cast<void (*)()>(address));
  ULONG_PTR status[2] = {};
  return function != nullptr && function(file, status, &answer, sizeof answer, what) == 0;
}

// What the handle may do. All bits if the system will not say, so that its later calls decide.
ACCESS_MASK accessOf(HANDLE file) {
  constexpr int kFileAccessInformation = 8;
  ACCESS_MASK access = 0;
  return query("NtQueryInformationFile", file, kFileAccessInformation, access) ? access : ~access;
}

}  // namespace

std::optional<PlainFile> describePlainFile(int) { return std::nullopt; }

std::shared_ptr<File> File::duplicate(int descriptor, Sharing sharing, Access access) {
  // Node's C runtime, not ours, knows the descriptor.
  HANDLE handle = uv_get_osfhandle(descriptor);
  if (handle == INVALID_HANDLE_VALUE) throw Error{UV_EBADF, "dup"};
  auto file = duplicateOf(GetCurrentProcess(), handle, sharing);
  if (access != Access::kWrite || sharing == Sharing::kUnshared) return file;
  // Mapping would refuse too, but an empty file is not mapped until it grows.
  const ACCESS_MASK rights = accessOf(handle);
  if ((rights & FILE_READ_DATA) == 0 || (rights & (FILE_WRITE_DATA | FILE_APPEND_DATA)) == 0) {
    throw Error{UV_EACCES, "mmap"};
  }
  if ((rights & FILE_WRITE_DATA) != 0) return file;
  // A descriptor opened 'a+' may only append. POSIX maps one, so ask for the right to write.
  HANDLE writable = openAgain(handle, GENERIC_READ | GENERIC_WRITE);
  if (writable == INVALID_HANDLE_VALUE) fail("mmap");
  return own(writable, Sharing::kUnshared);
}

std::shared_ptr<File> File::duplicateFrom(uint32_t processId, intptr_t handle) {
  const ScopedHandle process(OpenProcess(PROCESS_DUP_HANDLE, FALSE, processId), CloseHandle);
  if (!process) fail("dup");
  return duplicateOf(process.get(), toHandle(handle), Sharing::kShared);
}

std::shared_ptr<File> File::createMemory() { throw Error{UV_ENOSYS, "memfd_create"}; }

std::shared_ptr<File> File::createSystemMemory(const std::string& name, uint64_t size, unsigned) {
  const std::wstring wide = widen(name);
  SetLastError(ERROR_SUCCESS);
  ScopedHandle section(
      CreateFileMappingW(INVALID_HANDLE_VALUE, nullptr, PAGE_READWRITE,
                         static_cast<DWORD>(size >> 32), static_cast<DWORD>(size), wide.c_str()),
      CloseHandle);
  if (!section || GetLastError() == ERROR_ALREADY_EXISTS) fail("shm_open");
  return ownSection(std::move(section));
}

std::shared_ptr<File> File::openSystemMemory(const std::string& name, Access access) {
  const std::wstring wide = widen(name);
  const DWORD rights = FILE_MAP_READ | (access == Access::kWrite ? FILE_MAP_WRITE : 0);
  ScopedHandle section(OpenFileMappingW(rights, FALSE, wide.c_str()), CloseHandle);
  if (!section) fail("shm_open");
  return ownSection(std::move(section));
}

void File::unlinkSystemMemory(const std::string&) { throw Error{UV_ENOSYS, "shm_unlink"}; }

File::~File() { CloseHandle(toHandle(handle_)); }

std::shared_ptr<File> File::reopen() const {
  HANDLE handle = openAgain(toHandle(handle_), GENERIC_READ);
  if (handle == INVALID_HANDLE_VALUE) {
    // A file that waits to be deleted answers "access denied".
    const DWORD error = GetLastError();
    FILE_STANDARD_INFO info{};
    GetFileInformationByHandleEx(toHandle(handle_), FileStandardInfo, &info, sizeof info);
    fail("open", info.DeletePending ? ERROR_FILE_NOT_FOUND : error);
  }
  return own(handle, Sharing::kUnshared);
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
  if (isSection()) return sectionSize_;
  LARGE_INTEGER size;
  if (!GetFileSizeEx(toHandle(handle_), &size)) fail("fstat");
  return static_cast<uint64_t>(size.QuadPart);
}

void File::requireFreeSpace(uint64_t bytes) const {
  constexpr int kFileFsSizeInformation = 3;
  struct {
    uint64_t clusters, freeClusters;
    uint32_t sectorsPerCluster, bytesPerSector;
  } disk{};
  if (bytes < (1 << 20) ||
      !query("NtQueryVolumeInformationFile", toHandle(handle_), kFileFsSizeInformation, disk))
    return;
  const uint64_t free = disk.freeClusters * disk.sectorsPerCluster * disk.bytesPerSector;
  if (disk.clusters != 0 && bytes > free) throw Error{UV_ENOSPC, "ftruncate"};
}

void File::setMode(unsigned) const {}

bool File::extend(uint64_t to, Allocation allocation) const {
  if (size() >= to) return true;
  if (allocation == Allocation::kSparse) {
    // Growth reserves blocks unless the file is marked, which not every volume can do.
    DWORD unused = 0;
    DeviceIoControl(toHandle(handle_), FSCTL_SET_SPARSE, nullptr, 0, nullptr, 0, &unused, nullptr);
  }
  // A section that is larger than its file grows it, and a smaller one leaves it alone.
  const ScopedHandle section(
      CreateFileMappingW(toHandle(handle_), nullptr, PAGE_READWRITE, static_cast<DWORD>(to >> 32),
                         static_cast<DWORD>(to), nullptr),
      CloseHandle);
  if (!section) fail("ftruncate");
  return true;
}

bool File::canExtend() const { return true; }

void File::setSize(uint64_t size) const {
  FILE_END_OF_FILE_INFO end;
  end.EndOfFile.QuadPart = static_cast<LONGLONG>(size);
  if (!SetFileInformationByHandle(toHandle(handle_), FileEndOfFileInfo, &end, sizeof end)) {
    fail("ftruncate");
  }
}

// Windows does not promise that views show what WriteFile wrote.
std::optional<size_t> File::append(uint64_t, const uint8_t*, size_t) const { return std::nullopt; }

// Calls on one open file take turns, so a long flush gets its own, where the file can be reopened.
void File::flush() const {
  HANDLE again = openAgain(toHandle(handle_), GENERIC_WRITE);
  const ScopedHandle owned(again == INVALID_HANDLE_VALUE ? nullptr : again, CloseHandle);
  if (!FlushFileBuffers(owned ? again : toHandle(handle_))) fail("fsync");
}

void File::publish(const std::string& draft, const std::string& path) const {
  identity();  // Read now: Wine finds a file's volume by the name that it was opened by.
  if (!MoveFileExW(widen(draft).c_str(), widen(path).c_str(), 0)) fail("link");
}

bool File::isOnOverlay() const { return false; }

}  // namespace mmapkit::os
