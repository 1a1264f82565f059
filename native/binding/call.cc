#include "call.h"

#include <uv.h>

namespace mmapkit {
namespace {

Napi::Value describe(Napi::Env env, const std::exception_ptr& exception, const std::string* label) {
  const auto systemError = [&](int code, const char* syscall) {
    return Environment::of(env).makeSystemError(
        {Napi::Number::New(env, code), Napi::String::New(env, syscall),
         label != nullptr ? Napi::String::New(env, *label) : env.Undefined()});
  };
  try {
    std::rethrow_exception(exception);
  } catch (const Napi::Error& error) {
    return error.Value();
  } catch (const os::Error& error) {
    return systemError(error.code, error.syscall);
  } catch (const std::bad_alloc&) {
    return systemError(UV_ENOMEM, "malloc");
  } catch (const std::system_error&) {
    return systemError(UV_EAGAIN, "pthread_create");
  } catch (const std::exception& error) {
    return Napi::Error::New(env, error.what()).Value();
  }
}

}  // namespace

napi_value toJsError(Napi::Env env, const std::exception_ptr& exception, const std::string* label) {
  try {
    return describe(env, exception, label);
  } catch (const Napi::Error& error) {
    return error.Value();  // The stack is full, or the worker is being terminated.
  }
}

}  // namespace mmapkit
