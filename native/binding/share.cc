// SharedArrayBuffers that show a file. lib/core/shared-views.ts describes the two ways to get one.
#include "call.h"
#include "collect_garbage.h"

namespace mmapkit {
namespace {

// It runs on any thread, once the last of them has dropped the buffer.
using FinalizeShared = void(NAPI_CDECL*)(void* data, void* hint);
using CreateShared = napi_status(NAPI_CDECL*)(napi_env, void* data, size_t length, FinalizeShared,
                                              void* hint, napi_value* result);

// Null if the runtime lacks the function, or has refused a call of it.
std::atomic<CreateShared>& externalSharedBuffers() {
  static std::atomic create{
      reinterpret_cast<CreateShared>(os::findExport("node_api_create_external_sharedarraybuffer"))};
  return create;
}

void NAPI_CDECL finalizeShared(void*, void* base) {
  SharedViews::all().remove(static_cast<uint8_t*>(base));
}

// Arguments 1 and 2 are a start and a length.
std::shared_ptr<SharedView> addView(Call& call, Exposure exposure, uint8_t* borrowed) {
  Mapping& mapping = call.mapping();
  SharedViews& views = SharedViews::all();
  views.makeRoom(call.env);
  const auto map = [&] {
    return mapping.sharedView(call[1].size(), call[2].size(), exposure, borrowed);
  };
  auto view = retryIfOutOfMemory(map, [&] { views.reclaim(call.env); });
  views.add(view);
  if (exposure == Exposure::kUser) watchForFaults(call.env, view->record);
  return view;
}

// A SharedArrayBuffer that starts with the range's first page and ends with the range. Undefined if
// the runtime takes no outside memory for one.
Napi::Value shareExternal(Call& call) {
  const CreateShared create = externalSharedBuffers();
  if (create == nullptr) return call.env.Undefined();
  const auto view = addView(call, Exposure::kUser, nullptr);
  const uint64_t start = call.mapping().offset() + call[1].size();
  const size_t lead = start % os::pageSize();
  uint8_t* base = view->base();
  napi_value buffer = nullptr;
  const napi_status status = create(call.env, base + (start - lead - view->fileOffset),
                                    lead + call[2].size(), finalizeShared, base, &buffer);
  if (status == napi_ok) return {call.env, buffer};
  // A thread that is being terminated is refused before the runtime takes the finalizer.
  constexpr int kCannotRunJs = 23;  // Newer than Node 20.0's headers.
  const bool isEnding =
      status == napi_pending_exception || static_cast<int>(status) == kCannotRunJs;
  if (isEnding && buffer == nullptr) SharedViews::all().remove(base);
  // After other failures the runtime may have run the finalizer, so the view is left to it.
  if (status != napi_no_external_buffers_allowed) throw Napi::Error::New(call.env);
  externalSharedBuffers() = nullptr;
  SharedViews::all().remove(base);
  return call.env.Undefined();
}

// Maps the range's pages over the memory at which argument 3 starts, which lib/ has had V8 reserve
// with a page to spare. False if that does not start a page, and so is not what lib/ took it for.
bool shareOver(Call& call) {
  uint8_t* borrowed = call[3].bytes().data;
  const bool fits =
      borrowed != nullptr && reinterpret_cast<uintptr_t>(borrowed) % os::pageSize() == 0;
  if (fits) addView(call, call[4].choice(Exposure::kUser), borrowed);
  return fits;
}

// The view in which a Uint8Array starts. Being an argument keeps its addresses alive.
std::shared_ptr<SharedView> viewOf(const Argument& bytes) {
  auto view = SharedViews::all().find(bytes.bytes().data);
  require(view != nullptr);
  return view;
}

void restoreShared(Call& call) { viewOf(call[1])->restore(*call.mapping().file()); }

// The view stays in the table, since its addresses count until V8 has freed them.
void clearShared(Call& call) { viewOf(call[0])->clear(); }

// Argument 1 is a whole view, and the rest are a start and a length in it, and the advice.
void adviseShared(Call& call) {
  const Bytes bytes = call[1].bytes();
  const uint64_t start = call[2].size();
  require(start <= bytes.length && call[3].size() <= bytes.length - start);
  const os::Pages pages = os::pagesAround(bytes.data + start, call[3].size());
  os::advise(pages, call[4].choice(os::Advice::kHugePage), *call.mapping().file(),
             viewOf(call[1])->positionOf(pages.start));
}

// Where a Uint8Array starts in the mapping's file, or -1 if it is no shared view of that file.
double positionOfShared(Call& call) {
  const uint8_t* start = call[1].bytes().data;
  const auto view = SharedViews::all().find(start);
  const bool found = view && view->shows(*call.mapping().file());
  return found ? static_cast<double>(view->positionOf(start)) : -1;
}

// The label of the mapping that a Uint8Array was shared from, if the guard's zeros may lie in it.
Napi::Value labelIfPatched(Call& call) {
  const Bytes bytes = call[0].bytes();
  const auto view = SharedViews::all().find(bytes.data);
  os::CanaryReader canaries;
  const bool patched =
      view && view->isPatched(bytes.data - view->base(), bytes.length) && !view->isGone(canaries);
  return patched ? Napi::String::New(call.env, view->record->label) : call.env.Undefined();
}

}  // namespace

void exposeShare(Napi::Object exports) {
  expose<shareExternal>(exports, "shareExternal");
  expose<shareOver>(exports, "shareOver");
  expose<restoreShared>(exports, "restoreShared");
  expose<clearShared>(exports, "clearShared");
  expose<adviseShared>(exports, "adviseShared");
  expose<positionOfShared>(exports, "positionOfShared");
  expose<labelIfPatched>(exports, "labelIfPatched");
}

}  // namespace mmapkit
