// The former name of strip_reader.h.
#pragma once

#include "strip_reader.h"

namespace mmapkit::search {
using PieceReader = StripReader;
}  // namespace mmapkit::search
