// Arguments in, results and errors out: what every function of the addon shares.
#pragma once

#include <napi.h>

#include <cstring>
#include <memory>
#include <stdexcept>
#include <system_error>
#include <vector>

#include "mapping.h"

namespace mmapkit {

/// A native object as JavaScript holds it. It can be emptied long before it is collected.
template <typename T>
struct Box {
  /// Its address tells the types apart, at a fraction of the cost of N-API's type tags.
  static inline char kType;
  const char* type = &kType;
  std::shared_ptr<T> content;

  /// Hands `content` to JavaScript.
  static Napi::Value wrap(Napi::Env env, std::shared_ptr<T> content) {
    auto box = std::make_unique<Box>();
    box->content = std::move(content);
    napi_value external = nullptr;
    const auto finalize = [](napi_env, void* data, void*) { delete static_cast<Box*>(data); };
    if (napi_create_external(env, box.get(), finalize, nullptr, &external) != napi_ok) {
      throw Napi::Error::New(env);
    }
    static_cast<void>(box.release());
    return {env, external};
  }
};

/// The bytes of a Uint8Array.
struct Bytes {
  uint8_t* data;
  size_t length;
};

/// Throws unless an argument is as lib/ promises.
inline void require(bool condition) {
  if (!condition) throw std::invalid_argument("mmapkit's addon was given a wrong argument");
}

/// A value from JavaScript. lib/ has checked the user's arguments; these checks are for memory
/// safety alone. None of them runs JavaScript, so nothing can close a mapping in mid-call.
class Argument {
 public:
  Argument(napi_env env, napi_value value) : env_(env), value_(value) {}

  /// The value as it is.
  Napi::Value value() const { return {env_, value_}; }

  /// A field of a plain object of lib/'s own.
  Argument operator[](const char* name) const {
    napi_value field = nullptr;
    require(napi_get_named_property(env_, value_, name, &field) == napi_ok);
    return {env_, field};
  }

  /// The elements of an array of lib/'s own.
  std::vector<Argument> items() const {
    const auto array = value().As<Napi::Array>();
    std::vector<Argument> items;
    for (uint32_t index = 0; index < array.Length(); index++) {
      items.emplace_back(env_, array.Get(index));
    }
    return items;
  }

  /// A safe integer that is not negative.
  uint64_t size() const {
    const double given = number();
    require(given >= 0 && given < 9007199254740992.0);
    return static_cast<uint64_t>(given);
  }

  /// Any number.
  double number() const { return value().As<Napi::Number>().DoubleValue(); }

  /// A number, cut to 32 bits.
  int32_t int32() const { return value().As<Napi::Number>().Int32Value(); }

  /// A boolean.
  bool flag() const { return value().As<Napi::Boolean>().Value(); }

  /// A string, as UTF-8.
  std::string text() const { return value().As<Napi::String>().Utf8Value(); }

  /// An enumerator no greater than `last`.
  template <typename Enum>
  Enum choice(Enum last) const {
    require(size() <= static_cast<uint64_t>(last));
    return static_cast<Enum>(size());
  }

  /// A Uint8Array.
  Bytes bytes() const {
    void* data = nullptr;
    size_t length = 0;
    require(napi_get_typedarray_info(env_, value_, nullptr, &length, &data, nullptr, nullptr) ==
            napi_ok);
    return {static_cast<uint8_t*>(data), length};
  }

  /// The elements whose bytes a Uint8Array holds.
  template <class T>
  std::vector<T> elements() const {
    const Bytes given = bytes();
    std::vector<T> elements(given.length / sizeof(T));
    if (!elements.empty()) std::memcpy(elements.data(), given.data, elements.size() * sizeof(T));
    return elements;
  }

  /// A box of that type, empty or not.
  template <typename T>
  Box<T>& box() const {
    void* data = nullptr;
    require(napi_get_value_external(env_, value_, &data) == napi_ok);
    auto* box = static_cast<Box<T>*>(data);
    require(box->type == &Box<T>::kType);
    return *box;
  }

  /// What a box of that type holds.
  template <typename T>
  const std::shared_ptr<T>& object() const {
    const auto& content = box<T>().content;
    require(content != nullptr);
    return content;
  }

 private:
  napi_env env_;
  napi_value value_;
};

/// One call from JavaScript.
class Call {
 public:
  Call(napi_env rawEnv, napi_callback_info info) : env(rawEnv) {
    size_t count = kMostArguments;
    napi_get_cb_info(env, info, &count, arguments_, nullptr, nullptr);
  }

  /// An argument.
  Argument operator[](size_t index) const { return {env, arguments_[index]}; }

  /// The first argument, an open mapping, whose label system errors will then carry.
  Mapping& mapping() {
    Mapping& mapping = mappingMaybeDeferred();
    mapping.mapIfDeferred(env);
    return mapping;
  }

  /// `mapping`, for a call that needs no addresses, which a small file may not have yet.
  Mapping& mappingMaybeDeferred() {
    Mapping& mapping = *(*this)[0].object<Mapping>();
    label = &mapping.record()->label;
    return mapping;
  }

  const Napi::Env env;
  const std::string* label = nullptr;

 private:
  static constexpr size_t kMostArguments = 5;
  napi_value arguments_[kMostArguments];
};

/// The JavaScript error for a C++ exception.
napi_value toJsError(Napi::Env env, const std::exception_ptr& exception, const std::string* label);

/// Calls `function`, which takes a `Call&`, and gives JavaScript whatever it returns or throws.
template <auto function>
napi_value invoke(napi_env env, napi_callback_info info) {
  Call call(env, info);
  try {
    if constexpr (std::is_void_v<decltype(function(call))>) {
      function(call);
    } else {
      return Napi::Value::From(env, function(call));
    }
  } catch (...) {
    if (napi_value error = toJsError(env, std::current_exception(), call.label)) {
      napi_throw(env, error);
    }
  }
  return nullptr;
}

/// Adds `function` to the addon's exports.
template <auto function>
void expose(Napi::Object exports, const char* name) {
  napi_value value = nullptr;
  napi_create_function(exports.Env(), name, NAPI_AUTO_LENGTH, invoke<function>, nullptr, &value);
  exports.Set(name, value);
}

/// Opening, sizing and closing.
void exposeFiles(Napi::Object exports);
/// Windows on a mapping, copies and comparisons.
void exposeMemory(Napi::Object exports);
/// Advising, loading, pinning and flushing pages.
void exposePages(Napi::Object exports);
/// Views that outlive their mapping.
void exposeShare(Napi::Object exports);
/// Short text, in and out.
void exposeText(Napi::Object exports);
/// Compiling patterns.
void exposeMatchers(Napi::Object exports);
/// Searching.
void exposeScans(Napi::Object exports);
/// Sleeping and waking.
void exposeWaits(Napi::Object exports);
/// Telling the time.
void exposeClocks(Napi::Object exports);
/// The fault guard.
void exposeFaults(Napi::Object exports);

}  // namespace mmapkit
