// MMAPKIT_PORTABLE switches Linux's own calls off, so that Linux can test the paths macOS takes.
#pragma once

#if defined(__linux__) && !defined(MMAPKIT_PORTABLE)
#define MMAPKIT_LINUX_CALLS 1
#else
#define MMAPKIT_LINUX_CALLS 0
#endif
