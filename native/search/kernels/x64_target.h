// Lets one region of a file use instructions that the rest of the program may not assume.
#pragma once

#include <utility>  // Here, so that loops.h does not bring it into a region.

#define MMAPKIT_PRAGMA(text) _Pragma(#text)

#if defined(MMAPKIT_EMULATED_AVX512)
// The tests supply the intrinsics, as plain code.
#define MMAPKIT_BEGIN_TARGET(features)
#define MMAPKIT_END_TARGET
#elif defined(__clang__)
#include <immintrin.h>
/// Functions defined from here to MMAPKIT_END_TARGET may use `features`.
#define MMAPKIT_BEGIN_TARGET(features) \
  MMAPKIT_PRAGMA(clang attribute push(__attribute__((target(features))), apply_to = function))
#define MMAPKIT_END_TARGET MMAPKIT_PRAGMA(clang attribute pop)
#elif defined(__GNUC__)
#include <immintrin.h>
#define MMAPKIT_BEGIN_TARGET(features) \
  MMAPKIT_PRAGMA(GCC push_options) MMAPKIT_PRAGMA(GCC target(features))
#define MMAPKIT_END_TARGET MMAPKIT_PRAGMA(GCC pop_options)
#else
// MSVC allows any intrinsic anywhere.
#include <immintrin.h>
#define MMAPKIT_BEGIN_TARGET(features)
#define MMAPKIT_END_TARGET
#endif
