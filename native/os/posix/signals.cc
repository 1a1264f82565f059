#include <cerrno>
#include <csignal>

#include "../guard.h"

namespace mmapkit::os {
namespace {

struct sigaction previousBus;
struct sigaction previousSegv;

bool sentByProcess(const siginfo_t* info) {
#ifdef __APPLE__
  return info->si_code <= 0 || info->si_code >= SI_USER;
#else
  return info->si_code <= 0;
#endif
}

bool isPatchable([[maybe_unused]] int signal, const siginfo_t* info) {
#ifdef __linux__
  // No page cures a misaligned access. macOS gives this code to every SIGBUS on arm64.
  if (signal == SIGBUS && info->si_code == BUS_ADRALN) return false;
#endif
  return !sentByProcess(info);
}

Fault faultOf(int signal, [[maybe_unused]] const siginfo_t* info, [[maybe_unused]] void* context) {
#if defined(__APPLE__) && defined(__aarch64__)
  // macOS raises SIGBUS for both kinds. The processor's record tells a permission fault apart.
  const uint32_t status = static_cast<ucontext_t*>(context)->uc_mcontext->__es.__esr & 0x3C;
  return signal == SIGSEGV || status == 0x0C ? Fault::kProtection : Fault::kPaging;
#elif defined(__APPLE__)
  // macOS raises SIGBUS for both kinds. Only a write can break a read-only page's protection.
  const bool write = (static_cast<ucontext_t*>(context)->uc_mcontext->__es.__err & 2) != 0;
  return signal == SIGSEGV || write ? Fault::kProtection : Fault::kPaging;
#else
  return signal == SIGSEGV ? Fault::kProtection : Fault::kPaging;
#endif
}

// WebAssembly's traps, crash reporters and other copies of this addon all arrive here.
void passOn(int signal, siginfo_t* info, void* context) {
  const struct sigaction& previous = signal == SIGBUS ? previousBus : previousSegv;
  if (previous.sa_handler == SIG_IGN && sentByProcess(info)) return;
  if (previous.sa_handler == SIG_DFL || previous.sa_handler == SIG_IGN) {
    // A real fault repeats on return, and then ends the process with its own address.
    std::signal(signal, SIG_DFL);
    if (sentByProcess(info)) raise(signal);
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
  const bool ours = isPatchable(signal, info) && survive(address, faultOf(signal, info, context));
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
