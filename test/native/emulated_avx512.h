// Included ahead of the AVX-512 kernel and the dispatcher, this lets the kernel's own source run on
// any x64 processor: SIMDe defines its intrinsics as plain code.
#pragma once

#define MMAPKIT_EMULATED_AVX512
#define SIMDE_ENABLE_NATIVE_ALIASES

#include <simde/x86/avx512.h>
