#include <optional>
#include <thread>

#include "call.h"
#include "watcher.h"

namespace mmapkit {
namespace {

// A thread of either kind, what keeps its word valid, and the way back to JavaScript's thread.
struct Wait {
  std::shared_ptr<WindowedRegion> region;
  std::shared_ptr<os::File> file;
  napi_threadsafe_function callback = nullptr;
  // Last, so that they stop before the rest goes.
  std::optional<os::SleepThread> singleSleep;
  std::optional<Watcher> watcher;

  bool stop() {
    const bool woken = singleSleep && singleSleep->stop();
    singleSleep.reset();
    watcher.reset();
    region.reset();
    file.reset();
    return woken;
  }

  void disconnect() {
    if (callback == nullptr) return;
    napi_release_threadsafe_function(std::exchange(callback, nullptr), napi_tsfn_release);
  }
};

os::Word wordAt(Call& call, uint64_t offset) {
  const Mapping& mapping = call.mapping();
  const uint64_t fileOffset = mapping.offset() + offset;
  require(fileOffset % sizeof(int32_t) == 0);
  mapping.file()->identity();  // It can fail, which must not happen on a sleeping thread.
  auto* address = mapping.bytes(offset, sizeof(int32_t));
  return {reinterpret_cast<std::atomic<int32_t>*>(address), mapping.file().get(), fileOffset};
}

// Argument 1 is the word's offset.
os::Word wordOf(Call& call) { return wordAt(call, call[1].size()); }

int sleep(Call& call) {
  return static_cast<int>(os::sleep(wordOf(call), call[2].int32(), call[3].number()));
}

int wake(Call& call) { return os::wake(wordOf(call), call[2].int32()); }

void yieldCore(Call&) { std::this_thread::yield(); }

Napi::Value createWait(Call& call) { return Box<Wait>::wrap(call.env, nullptr); }

// The finalizer also runs when a worker is torn down, and ends the thread before it can call.
void connect(Napi::Env env, const std::shared_ptr<Wait>& wait, Napi::Value callback) {
  const napi_finalize finalize = [](napi_env, void* data, void*) {
    const std::unique_ptr<std::shared_ptr<Wait>> owner(static_cast<std::shared_ptr<Wait>*>(data));
    (*owner)->stop();
    (*owner)->callback = nullptr;
  };
  const Napi::Value name = Napi::String::New(env, "mmapkit");
  auto* owner = new std::shared_ptr<Wait>(wait);
  if (napi_create_threadsafe_function(env, callback, nullptr, name, 0, 1, owner, finalize, nullptr,
                                      nullptr, &wait->callback) != napi_ok) {
    delete owner;
    throw Napi::Error::New(env);
  }
}

// A caller that will block passes no callback, which only the event loop could free. `start` is
// given the way to call it from another thread.
template <typename Start>
void begin(Call& call, const std::shared_ptr<Wait>& wait, Napi::Value callback, Start start) {
  if (callback.IsFunction()) connect(call.env, wait, callback);
  try {
    start([function = wait->callback] {
      if (function != nullptr)
        napi_call_threadsafe_function(function, nullptr, napi_tsfn_nonblocking);
    });
  } catch (...) {
    wait->disconnect();
    throw;
  }
}

std::shared_ptr<Wait> waitOnMapping(Call& call) {
  auto wait = std::make_shared<Wait>();
  wait->region = call.mapping().region();
  wait->file = call.mapping().file();
  return wait;
}

void startWait(Call& call) {
  const auto wait = waitOnMapping(call);
  begin(call, wait, call[4].value(), [&](auto onWoken) {
    wait->singleSleep.emplace(wordOf(call)).startSleep(call[2].int32(), onWoken);
  });
  call[3].box<Wait>().content = wait;
}

// Argument 2 is lib/'s `WatchPlan`.
void startWatch(Call& call) {
  Watcher::Plan plan{wordOf(call), call[2]["interval"].number(), nullptr, nullptr};
  if (const auto ends = call[2]["ends"].items(); ends.size() == 2) {
    plan.head = wordAt(call, ends[0].size()).address;
    plan.tail = wordAt(call, ends[1].size()).address;
  }
  const auto wait = waitOnMapping(call);
  begin(call, wait, call[4].value(),
        [&](auto onCall) { wait->watcher.emplace(plan, call[2]["expected"].int32(), onCall); });
  call[3].box<Wait>().content = wait;
}

void listen(Call& call) {
  Wait& wait = *call[0].object<Wait>();
  if (!wait.watcher || wait.callback == nullptr) return;
  wait.watcher->listen(call[1].int32());
  napi_ref_threadsafe_function(call.env, wait.callback);
}

// A watcher outlasts the waits that it serves, and must not keep the process alive between them.
void mute(Call& call) {
  Wait& wait = *call[0].object<Wait>();
  if (!wait.watcher || wait.callback == nullptr) return;
  wait.watcher->mute();
  napi_unref_threadsafe_function(call.env, wait.callback);
}

void startFaultWait(Call& call) {
  const auto wait = std::make_shared<Wait>();
  const os::Word epoch{&os::faultEpoch(), nullptr, 0};
  begin(call, wait, call[2].value(), [&](auto onWoken) {
    wait->singleSleep.emplace(epoch).startSleep(call[0].int32(), onWoken);
  });
  napi_unref_threadsafe_function(call.env, wait->callback);
  call[1].box<Wait>().content = wait;
}

bool waitEndsWithin(Call& call) {
  auto& thread = call[0].object<Wait>()->singleSleep;
  return !thread || thread->endsWithin(call[1].number());
}

bool stopWait(Call& call) {
  const auto wait = std::move(call[0].box<Wait>().content);
  const bool woken = wait && wait->stop();
  if (wait) wait->disconnect();
  return woken;
}

}  // namespace

void exposeWaits(Napi::Object exports) {
  expose<sleep>(exports, "sleep");
  expose<wake>(exports, "wake");
  expose<yieldCore>(exports, "yieldCore");
  expose<createWait>(exports, "createWait");
  expose<startWait>(exports, "startWait");
  expose<startWatch>(exports, "startWatch");
  expose<listen>(exports, "listen");
  expose<mute>(exports, "mute");
  expose<startFaultWait>(exports, "startFaultWait");
  expose<waitEndsWithin>(exports, "waitEndsWithin");
  expose<stopWait>(exports, "stopWait");
}

}  // namespace mmapkit
