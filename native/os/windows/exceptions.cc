#include "../guard.h"
#include "errors.h"

namespace mmapkit::os {
namespace {

LONG CALLBACK onException(EXCEPTION_POINTERS* exception) {
  const EXCEPTION_RECORD& record = *exception->ExceptionRecord;
  const bool paging = record.ExceptionCode == EXCEPTION_IN_PAGE_ERROR;
  if ((!paging && record.ExceptionCode != EXCEPTION_ACCESS_VIOLATION) ||
      record.NumberParameters < 2) {
    return EXCEPTION_CONTINUE_SEARCH;
  }
  const DWORD savedError = GetLastError();
  const bool ours =
      survive(record.ExceptionInformation[1], paging ? Fault::kPaging : Fault::kProtection);
  SetLastError(savedError);
  return ours ? EXCEPTION_CONTINUE_EXECUTION : EXCEPTION_CONTINUE_SEARCH;
}

}  // namespace

void installGuard() {
  [[maybe_unused]] static void* const handler = AddVectoredExceptionHandler(1, onException);
}

}  // namespace mmapkit::os
