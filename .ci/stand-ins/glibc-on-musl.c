// Lets glibc's build of Node run on musl, by supplying what it and its C++ library import and musl
// lacks. The musl leg checks that the addon takes nothing from here.
#include <ctype.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>

// Node has no call for these while it runs the tests.
#define UNUSED(name) \
  void name(void) { abort(); }
UNUSED(getcontext)
UNUSED(makecontext)
UNUSED(setcontext)
UNUSED(__strftime_l)
UNUSED(_dl_find_object)

// For these, zero is an answer that Node can do with.
#define ZERO(name) \
  long name(void) { return 0; }
ZERO(backtrace)
ZERO(backtrace_symbols)
ZERO(__cpu_indicator_init)
ZERO(__cxa_thread_atexit_impl)

char __libc_single_threaded;
void* __libc_stack_end;
unsigned __cpu_model[4];

const char* gnu_get_libc_version(void) { return "0"; }

unsigned arc4random(void) { return (unsigned)random(); }

int fcntl64(int descriptor, int command, void* argument) {
  return fcntl(descriptor, command, argument);
}

int __register_atfork(void (*before)(void), void (*inParent)(void), void (*inChild)(void)) {
  return pthread_atfork(before, inParent, inChild);
}

// The C++ library's own reads a table inside glibc's locales. Node calls it for a name like 'UTF8'.
char lowerCase(const void* facet, char letter) __asm__("_ZNKSt5ctypeIcE10do_tolowerEc");
char lowerCase(const void* facet, char letter) {
  (void)facet;
  return (char)tolower((unsigned char)letter);
}
