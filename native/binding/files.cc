#include "call.h"

namespace mmapkit {
namespace {

// Argument 0 of each call that opens is lib/'s `Opening`.
os::Access accessOf(Call& call) { return call[0]["access"].choice(os::Access::kCopyOnWrite); }

Napi::Value wrapFile(Call& call, std::shared_ptr<os::File> file, os::Access access) {
  auto mapping = std::make_shared<Mapping>(std::move(file), access, call[0]["offset"].size(),
                                           call[0]["label"].text());
  return Box<Mapping>::wrap(call.env, std::move(mapping));
}

Napi::Value wrapFile(Call& call, std::shared_ptr<os::File> file) {
  return wrapFile(call, std::move(file), accessOf(call));
}

Napi::Value openDescriptor(Call& call) {
  const os::Sharing sharing = call[2].choice(os::Sharing::kUnshared);
  const os::Access access = accessOf(call);
  return wrapFile(call, os::File::duplicate(call[1].int32(), sharing, access), access);
}

// Argument 1 takes the size and the device, as doubles.
bool describePlainFile(Call& call) {
  const std::optional<os::PlainFile> file = os::describePlainFile(call[0].int32());
  if (file) {
    const double facts[] = {static_cast<double>(file->size), static_cast<double>(file->device)};
    const Bytes into = call[1].bytes();
    require(into.length == sizeof facts);
    std::memcpy(into.data, facts, sizeof facts);
  }
  return file.has_value();
}

Napi::Value openForeign(Call& call) {
  const auto processId = static_cast<uint32_t>(call[1].size());
  return wrapFile(call, os::File::duplicateFrom(processId, static_cast<intptr_t>(call[2].size())));
}

Napi::Value openMemory(Call& call) { return wrapFile(call, os::File::createMemory()); }

Napi::Value createSystemMemory(Call& call) {
  const auto mode = static_cast<unsigned>(call[3].size());
  return wrapFile(call, os::File::createSystemMemory(call[1].text(), call[2].size(), mode));
}

Napi::Value openSystemMemory(Call& call) {
  return wrapFile(call, os::File::openSystemMemory(call[1].text(), accessOf(call)));
}

void unlinkSystemMemory(Call& call) { os::File::unlinkSystemMemory(call[0].text()); }

Napi::Value openSameFile(Call& call) { return wrapFile(call, call[1].object<Mapping>()->file()); }

void close(Call& call) {
  if (const auto mapping = std::move(call[0].box<Mapping>().content)) mapping->retire(call.env);
}

intptr_t descriptor(Call& call) { return call.mapping().file()->handle(); }

std::string identity(Call& call) { return call.mapping().file()->identity(); }

std::string currentPath(Call& call) { return call.mapping().file()->currentPath(); }

void publish(Call& call) { call.mapping().file()->publish(call[1].text(), call[2].text()); }

uint64_t fileSize(Call& call) { return call.mapping().file()->size(); }

// Throws if the file plainly cannot grow to hold a mapping of that length. Changes nothing.
void checkGrowth(Call& call) {
  const Mapping& mapping = call.mapping();
  const uint64_t wanted = mapping.offset() + call[1].size();
  if (call[2].choice(os::Allocation::kSparse) == os::Allocation::kReserved) {
    mapping.file()->requireFreeSpace(wanted - std::min(wanted, mapping.file()->size()));
  }
  mapping.requireAddresses(call.env, call[1].size());
}

// The check comes first, since a growth is never undone: that could cut what others have written.
void growFile(Call& call) {
  checkGrowth(call);
  call.mapping().growFile(call[1].size(), call[2].choice(os::Allocation::kSparse));
}

void setMode(Call& call) { call.mapping().file()->setMode(static_cast<unsigned>(call[1].size())); }

void truncateFile(Call& call) { call.mapping().file()->setSize(call[1].size()); }

uint64_t length(Call& call) { return call.mapping().length(); }

bool grow(Call& call) { return call.mapping().grow(call.env, call[1].size()); }

void deferMapping(Call& call) { call.mapping().deferMapping(call[1].size()); }

void reportMemoryUse(Call& call) {
  call.mapping().reportMemoryUse(call.env, static_cast<int64_t>(call[1].size()));
}

void shrink(Call& call) {
  call.mapping().shrink(call.env, call[1].size(), call[2].choice(FileEnd::kCut));
}

bool append(Call& call) {
  const Bytes data = call[1].bytes();
  return call.mapping().append(data.data, data.length);
}

bool hasHoles(Call& call) { return call.mapping().file()->hasHoles(); }

template <auto seek>
uint64_t seekFrom(Call& call) {
  Mapping& mapping = call.mapping();
  const uint64_t found = (mapping.unsharedFile().*seek)(mapping.offset() + call[1].size());
  return found - std::min(found, mapping.offset());
}

bool isOnOverlay(Call& call) { return call.mapping().file()->isOnOverlay(); }

// Argument 1 is a new descriptor of the same file.
void remap(Call& call) {
  call.mapping().remap(
      os::File::duplicate(call[1].int32(), os::Sharing::kUnshared, os::Access::kRead));
}

bool claim(Call& call) { return call.mapping().claim(static_cast<uint32_t>(call[1].size())); }

bool isClaimed(Call& call) {
  const auto id = static_cast<uint32_t>(call[1].size());
  return call.mapping().unsharedFile().isClaimed(id);
}

bool locksAreSockets(Call& call) { return call.mapping().file()->locksAreSockets(); }

}  // namespace

void exposeFiles(Napi::Object exports) {
  expose<openDescriptor>(exports, "openDescriptor");
  expose<describePlainFile>(exports, "describePlainFile");
  expose<openForeign>(exports, "openForeign");
  expose<openMemory>(exports, "openMemory");
  expose<createSystemMemory>(exports, "createSystemMemory");
  expose<openSystemMemory>(exports, "openSystemMemory");
  expose<unlinkSystemMemory>(exports, "unlinkSystemMemory");
  expose<openSameFile>(exports, "openSameFile");
  expose<close>(exports, "close");
  expose<descriptor>(exports, "descriptor");
  expose<identity>(exports, "identity");
  expose<currentPath>(exports, "currentPath");
  expose<publish>(exports, "publish");
  expose<fileSize>(exports, "fileSize");
  expose<checkGrowth>(exports, "checkGrowth");
  expose<growFile>(exports, "growFile");
  expose<setMode>(exports, "setMode");
  expose<truncateFile>(exports, "truncateFile");
  expose<length>(exports, "length");
  expose<grow>(exports, "grow");
  expose<deferMapping>(exports, "deferMapping");
  expose<reportMemoryUse>(exports, "reportMemoryUse");
  expose<shrink>(exports, "shrink");
  expose<append>(exports, "append");
  expose<hasHoles>(exports, "hasHoles");
  expose<seekFrom<&os::File::seekData>>(exports, "seekData");
  expose<seekFrom<&os::File::seekHole>>(exports, "seekHole");
  expose<isOnOverlay>(exports, "isOnOverlay");
  expose<remap>(exports, "remap");
  expose<claim>(exports, "claim");
  expose<isClaimed>(exports, "isClaimed");
  expose<locksAreSockets>(exports, "locksAreSockets");
}

}  // namespace mmapkit
