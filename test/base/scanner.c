// Holds a file as a virus scanner does, so that it cannot be renamed or deleted.
// Usage: scanner <path> <milliseconds> <a file to create once it holds the first>
#include <stdlib.h>
#include <windows.h>

int main(int count, char** arguments) {
  const DWORD sharing = FILE_SHARE_READ | FILE_SHARE_WRITE;
  if (count != 4) return 2;
  HANDLE held = CreateFileA(arguments[1], GENERIC_READ, sharing, NULL, OPEN_EXISTING, 0, NULL);
  if (held == INVALID_HANDLE_VALUE) return 1;
  CloseHandle(CreateFileA(arguments[3], GENERIC_WRITE, sharing, NULL, CREATE_NEW, 0, NULL));
  Sleep((DWORD)atoi(arguments[2]));
  return 0;
}
