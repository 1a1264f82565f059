// Clocks that no test runner can freeze, as it can JavaScript's.
#include <chrono>

#include "call.h"

namespace mmapkit {
namespace {

using Milliseconds = std::chrono::duration<double, std::milli>;

// Milliseconds since 1970.
double timeOfDay(Call&) {
  return Milliseconds(std::chrono::system_clock::now().time_since_epoch()).count();
}

// Milliseconds on a clock that only rises.
double now(Call&) {
  static const auto start = std::chrono::steady_clock::now();
  return Milliseconds(std::chrono::steady_clock::now() - start).count();
}

}  // namespace

void exposeClocks(Napi::Object exports) {
  expose<now>(exports, "now");
  expose<timeOfDay>(exports, "timeOfDay");
}

}  // namespace mmapkit
