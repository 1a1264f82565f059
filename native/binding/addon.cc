#include "call.h"

namespace mmapkit {
namespace {

void setErrorFactory(Call& call) {
  Environment::of(call.env).makeSystemError =
      Napi::Persistent(call[0].value().As<Napi::Function>());
}

void setDetacher(Call& call) {
  Environment::of(call.env).detach = Napi::Persistent(call[0].value().As<Napi::Function>());
}

void finalize(Napi::Env env, Environment* environment) {
  environment->spentReferences->deleteAll(env);
  delete environment;
}

Napi::Object initialize(Napi::Env env, Napi::Object exports) {
  os::pinLibrary();
  env.SetInstanceData<Environment, finalize>(new Environment);
  exports.Set("pageSize", static_cast<double>(os::pageSize()));
  exports.Set("linuxCalls", os::traits().linuxCalls);
  expose<setErrorFactory>(exports, "setErrorFactory");
  expose<setDetacher>(exports, "setDetacher");
  exposeFiles(exports);
  exposeMemory(exports);
  exposePages(exports);
  exposeShare(exports);
  exposeText(exports);
  exposeMatchers(exports);
  exposeScans(exports);
  exposeWaits(exports);
  exposeClocks(exports);
  exposeFaults(exports);
  return exports;
}

}  // namespace

NODE_API_MODULE(mmapkit, initialize)

}  // namespace mmapkit
