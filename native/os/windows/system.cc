#include "errors.h"

namespace mmapkit::os {
namespace {

const SYSTEM_INFO& systemInfo() {
  static const SYSTEM_INFO info = [] {
    SYSTEM_INFO result;
    GetSystemInfo(&result);
    return result;
  }();
  return info;
}

}  // namespace

const Traits& traits() {
  static constexpr Traits kTraits{/*sizeIndependentOfRegions=*/false,
                                  /*fileFlushCoversRegions=*/false, /*linuxCalls=*/false,
                                  /*scansNeedAdvice=*/false};
  return kTraits;
}

size_t pageSize() { return systemInfo().dwPageSize; }

size_t mapGranularity() { return systemInfo().dwAllocationGranularity; }

uint64_t addressSpace() {
  return reinterpret_cast<uintptr_t>(systemInfo().lpMaximumApplicationAddress);
}

size_t mostAddressRanges() { return SIZE_MAX; }

uint64_t majorFaults() { return 0; }

void pinLibrary() {
  HMODULE library = nullptr;
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                     reinterpret_cast<LPCWSTR>(&traits()), &library);
}

void* findExport(const char* name) {
  return reinterpret_cast<void*>(GetProcAddress(GetModuleHandleW(nullptr), name));
}

}  // namespace mmapkit::os
