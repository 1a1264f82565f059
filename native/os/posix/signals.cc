#include <cerrno>
#include <csignal>
#include <optional>

#include "../guard.h"

namespace mmapkit::os {
namespace {

struct sigaction previousBus;
struct sigaction previousSegv;

#ifdef __APPLE__

// macOS gives a sent signal the code of a fault, and raises SIGBUS for every kind of fault. Only
// the processor's own record tells them apart. A sent signal comes with the address of the thread's
// last fault, but with the record of a system call or an interrupt.
bool maybeSent(const siginfo_t*) { return true; }

std::optional<Fault> faultOf(int signal, const siginfo_t*, void* context) {
  const auto& record = static_cast<ucontext_t*>(context)->uc_mcontext->__es;
#ifdef __aarch64__
  constexpr uint32_t kStatus = 0x3F, kMisaligned = 0x21, kWrite = 0x40;
  constexpr uint32_t kClassShift = 26, kDataAbort = 0x24;
  if (record.__esr >> kClassShift != kDataAbort) return std::nullopt;
  if ((record.__esr & kStatus) == kMisaligned) return std::nullopt;
  const bool write = (record.__esr & kWrite) != 0;
#else
  constexpr uint16_t kPageFault = 14;
  if (record.__trapno != kPageFault) return std::nullopt;
  const bool write = (record.__err & 2) != 0;
#endif
  return signal == SIGSEGV || write ? Fault::kProtection : Fault::kPaging;
}

#else

bool maybeSent(const siginfo_t* info) { return info->si_code <= 0; }

// The code says no more than that: gVisor reports a truncated file with that of a misalignment.
std::optional<Fault> faultOf(int signal, const siginfo_t* info, void*) {
  if (maybeSent(info)) return std::nullopt;
  return signal == SIGSEGV ? Fault::kProtection : Fault::kPaging;
}

#endif

// WebAssembly's traps, crash reporters and other copies of this addon all arrive here.
void passOn(int signal, siginfo_t* info, void* context) {
  const struct sigaction& previous = signal == SIGBUS ? previousBus : previousSegv;
  if (previous.sa_handler == SIG_IGN && info->si_code <= 0) return;
  if (previous.sa_handler == SIG_DFL || previous.sa_handler == SIG_IGN) {
    // A real fault repeats on return, and then ends the process with its own address.
    std::signal(signal, SIG_DFL);
    if (maybeSent(info)) raise(signal);
    return;
  }
  if ((previous.sa_flags & SA_RESETHAND) != 0) std::signal(signal, SIG_DFL);
  if ((previous.sa_flags & SA_SIGINFO) != 0) {
    previous.sa_sigaction(signal, info, context);
  } else {
    previous.sa_handler(signal);
  }
}

void onFault(int signal, siginfo_t* info, void* context) {
  const int savedErrno = errno;
  const auto address = reinterpret_cast<uintptr_t>(info->si_addr);
  const std::optional<Fault> fault = faultOf(signal, info, context);
  const bool ours = fault && survive(address, *fault);
  errno = savedErrno;
  if (!ours) passOn(signal, info, context);
}

}  // namespace

void installGuard() {
  [[maybe_unused]] static const bool installed = [] {
    pageSize();  // Its first call is not safe in a handler.
    struct sigaction action {};
    action.sa_sigaction = onFault;
    action.sa_flags = SA_SIGINFO | SA_ONSTACK;
    sigemptyset(&action.sa_mask);
    // Read first: another thread may fault before the installing call has stored the old handler.
    sigaction(SIGBUS, nullptr, &previousBus);
    sigaction(SIGSEGV, nullptr, &previousSegv);
    sigaction(SIGBUS, &action, nullptr);
    sigaction(SIGSEGV, &action, nullptr);
    return true;
  }();
}

}  // namespace mmapkit::os
