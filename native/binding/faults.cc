#include "call.h"

namespace mmapkit {
namespace {

void installGuard(Call&) { os::installGuard(); }

// Lets JavaScript learn with one load that no mapping has faulted.
Napi::Value faultEpoch(Call& call) {
  napi_value buffer = nullptr;
  napi_create_external_arraybuffer(call.env, &os::faultEpoch(), sizeof(int32_t), nullptr, nullptr,
                                   &buffer);
  return buffer != nullptr ? Napi::Value(call.env, buffer) : call.env.Undefined();
}

bool isFaulted(Call& call) { return call.mappingMaybeDeferred().record()->faulted; }

void markFaulted(Call& call) { os::raiseFault(call.mapping().record()->faulted); }

void recover(Call& call) { call.mapping().recover(call.env); }

// One of lib/'s `FaultReport`s for each watched record that has newly faulted, and null for a
// retired region.
Napi::Value takeFaultReports(Call& call) {
  auto reports = Napi::Array::New(call.env);
  for (const auto& record : Environment::of(call.env).watched) {
    if (!record->needsReport()) continue;
    record->reported = true;
    auto report = Napi::Object::New(call.env);
    report.Set("label", record->label);
    report.Set("ofSharedViews", record->ofSharedViews);
    reports.Set(reports.Length(), report);
  }
  if (retiredRegionTouched.exchange(false)) reports.Set(reports.Length(), call.env.Null());
  return reports;
}

// Calls a function as if from the event loop, with no `AsyncLocalStorage` store around it.
void callWithoutContext(Call& call) {
  call[0].value().As<Napi::Function>().MakeCallback(Napi::Object::New(call.env), {});
}

}  // namespace

void exposeFaults(Napi::Object exports) {
  expose<installGuard>(exports, "installGuard");
  expose<faultEpoch>(exports, "faultEpoch");
  expose<isFaulted>(exports, "isFaulted");
  expose<markFaulted>(exports, "markFaulted");
  expose<recover>(exports, "recover");
  expose<takeFaultReports>(exports, "takeFaultReports");
  expose<callWithoutContext>(exports, "callWithoutContext");
}

}  // namespace mmapkit
