// Mapping and unmapping a small file takes several times as long as reading it. So one that is
// opened for reading gets its addresses only when a call needs them, and the first calls that just
// look at its bytes read a copy instead.
#pragma once

#include "call.h"

namespace mmapkit {

/// Calls `function`, which only reads the mapping's bytes and keeps no pointer to them.
template <auto function>
auto readingOnly(Call& call) {
  const Mapping::Copy copy(call.mappingMaybeDeferred());
  return function(call);
}

}  // namespace mmapkit
