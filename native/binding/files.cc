#include <chrono>

#include "call.h"

namespace mmapkit {
namespace {

// Arguments 0 to 2 are the access, the offset and the label.
Napi::Value wrapFile(Call& call, std::shared_ptr<os::File> file) {
  return Box<Mapping>::wrap(
      call.env, std::make_shared<Mapping>(std::move(file), call.choice(0, os::Access::kCopyOnWrite),
                                          call.size(1), call.text(2)));
}

Napi::Value openDescriptor(Call& call) {
  const bool writes = call.choice(0, os::Access::kCopyOnWrite) == os::Access::kWrite;
  return wrapFile(call, os::File::duplicate(call.int32(3), call.flag(4), writes));
}

Napi::Value openForeign(Call& call) {
  return wrapFile(call, os::File::duplicateFrom(static_cast<uint32_t>(call.size(3)),
                                                static_cast<intptr_t>(call.size(4))));
}

Napi::Value openMemory(Call& call) { return wrapFile(call, os::File::createMemory()); }

void close(Call& call) {
  if (const auto mapping = std::move(call.box<Mapping>(0).content)) mapping->retire(call.env);
}

Napi::Value descriptor(Call& call) { return call.result(call.mapping().file()->handle()); }

Napi::Value identity(Call& call) {
  return Napi::String::New(call.env, call.mapping().file()->identity());
}

Napi::Value currentPath(Call& call) {
  return Napi::String::New(call.env, call.mapping().file()->currentPath());
}

void publish(Call& call) { call.mapping().file()->publish(call.text(1), call.text(2)); }

Napi::Value fileSize(Call& call) { return call.result(call.mapping().file()->size()); }

// Setting a file's size can also cut it, so growers take turns, or a slow one could undo a quick
// one. Where the lock cannot be had for long, or at all, growth goes ahead without it.
class GrowthTurn {
 public:
  explicit GrowthTurn(const os::File& file) : file_(file) {
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::milliseconds(200);
    try {
      while (!file.claim(kLock) && std::chrono::steady_clock::now() < deadline) {
        std::this_thread::sleep_for(std::chrono::microseconds(20));
      }
    } catch (const os::Error&) {
      // This file system has no locks.
    }
  }
  GrowthTurn(const GrowthTurn&) = delete;
  GrowthTurn& operator=(const GrowthTurn&) = delete;
  ~GrowthTurn() { file_.unclaim(kLock); }

 private:
  static constexpr uint32_t kLock = 0;  // No participant has this id.
  const os::File& file_;
};

void growFile(Call& call) {
  const os::File& file = *call.mapping().file();
  const GrowthTurn turn(file);
  const uint64_t size = file.size();
  if (size < call.size(1)) file.grow(size, call.size(1), call.flag(2));
}

void truncateFile(Call& call) { call.mapping().file()->truncate(call.size(1)); }

Napi::Value length(Call& call) { return call.result(call.mapping().length()); }

Napi::Value grow(Call& call) {
  return Napi::Boolean::New(call.env, call.mapping().grow(call.env, call.size(1)));
}

void weigh(Call& call) { call.mapping().weigh(call.env, static_cast<int64_t>(call.size(1))); }

void shrink(Call& call) { call.mapping().shrink(call.env, call.size(1), call.flag(2)); }

Napi::Value append(Call& call) {
  const Bytes data = call.bytes(1);
  return Napi::Boolean::New(call.env, call.mapping().append(data.data, data.length));
}

Napi::Value hasHoles(Call& call) {
  return Napi::Boolean::New(call.env, call.mapping().file()->hasHoles());
}

Napi::Value firstData(Call& call) {
  Mapping& mapping = call.mapping();
  const uint64_t offset = mapping.offset();
  const os::Extent data =
      mapping.unsharedFile().firstData({offset + call.size(1), offset + call.size(2)});
  auto pair = Napi::Array::New(call.env, 2);
  pair.Set(0U, call.result(data.start - offset));
  pair.Set(1U, call.result(data.end - offset));
  return pair;
}

Napi::Value claim(Call& call) {
  return Napi::Boolean::New(call.env, call.mapping().claim(static_cast<uint32_t>(call.size(1))));
}

Napi::Value isClaimed(Call& call) {
  const auto id = static_cast<uint32_t>(call.size(1));
  return Napi::Boolean::New(call.env, call.mapping().unsharedFile().isClaimed(id));
}

}  // namespace

void exposeFiles(Napi::Object exports) {
  expose<openDescriptor>(exports, "openDescriptor");
  expose<openForeign>(exports, "openForeign");
  expose<openMemory>(exports, "openMemory");
  expose<close>(exports, "close");
  expose<descriptor>(exports, "descriptor");
  expose<identity>(exports, "identity");
  expose<currentPath>(exports, "currentPath");
  expose<publish>(exports, "publish");
  expose<fileSize>(exports, "fileSize");
  expose<growFile>(exports, "growFile");
  expose<truncateFile>(exports, "truncateFile");
  expose<length>(exports, "length");
  expose<grow>(exports, "grow");
  expose<weigh>(exports, "weigh");
  expose<shrink>(exports, "shrink");
  expose<append>(exports, "append");
  expose<hasHoles>(exports, "hasHoles");
  expose<firstData>(exports, "firstData");
  expose<claim>(exports, "claim");
  expose<isClaimed>(exports, "isClaimed");
}

}  // namespace mmapkit
