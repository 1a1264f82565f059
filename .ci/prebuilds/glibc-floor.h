// Included before every file of a Linux prebuild. It steers clear of the symbols that Debian 11's
// glibc has added since 2.28, the oldest that Node 20 runs on.
#include <bits/c++config.h>

#undef _GLIBCXX_USE_PTHREAD_COND_CLOCKWAIT

#ifdef __aarch64__
__asm__(".symver exp2,exp2@GLIBC_2.17");
#else
__asm__(".symver exp2,exp2@GLIBC_2.2.5");
#endif
