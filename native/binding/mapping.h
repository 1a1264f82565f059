// A range of a file, and the regions that have shown it as it grew.
#pragma once

#include <napi.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "../os/os.h"
#include "job_gate.h"
#include "shared_views.h"
#include "windowed_region.h"

namespace mmapkit {

/// What becomes of the file's size when a mapping shrinks.
enum class FileEnd : uint8_t { kKept, kCut };

/// Offsets count from the mapping's start. Every one that JavaScript supplies is checked here.
class Mapping {
 public:
  /// While one lives, `bytes` may point into a copy of a file whose mapping was deferred.
  class Copy {
   public:
    explicit Copy(Mapping& mapping) : mapping_(mapping) {
      if (mapping.isDeferred_) mapping.readCopy();
    }
    Copy(const Copy&) = delete;
    Copy& operator=(const Copy&) = delete;
    ~Copy() { mapping_.copy_.reset(); }

   private:
    Mapping& mapping_;
  };

  Mapping(std::shared_ptr<os::File> file, os::Access access, uint64_t offset, std::string label);
  Mapping(const Mapping&) = delete;
  Mapping& operator=(const Mapping&) = delete;
  ~Mapping();

  /// The file.
  const std::shared_ptr<os::File>& file() const { return file_; }
  /// The file, opened so that its position and locks are this mapping's alone.
  const os::File& unsharedFile();
  /// Where the mapping starts in the file.
  uint64_t offset() const { return offset_; }
  /// The length in bytes.
  uint64_t length() const { return length_; }
  /// The fault flag and label.
  const std::shared_ptr<FaultRecord>& record() const { return record_; }
  /// The newest region; null while the mapping has never held a byte.
  const std::shared_ptr<WindowedRegion>& region() const { return region_; }
  /// The gate that jobs started now must pass.
  const std::shared_ptr<JobGate>& gate();

  /// The address of `start`, once [start, start + length) is known to lie inside.
  uint8_t* bytes(uint64_t start, uint64_t length) const;
  /// `bytes`, for a caller that will write.
  uint8_t* writableBytes(uint64_t start, uint64_t length) const;
  /// The pages that hold those bytes.
  os::Pages pages(uint64_t start, uint64_t length) const;
  /// Those pages in every region that shows them: earlier views write through earlier regions.
  std::vector<HeldPages> pagesEverywhere(uint64_t start, uint64_t length) const;

  /// Those bytes, from the start of their first page, at new addresses or at `borrowed` ones. A
  /// fault there is the mapping's own only if the view is internal.
  std::shared_ptr<SharedView> sharedView(uint64_t start, uint64_t length, Exposure exposure,
                                         uint8_t* borrowed);

  /// To be held while `bytes` are scanned from start to end. Null where that needs no advice.
  std::shared_ptr<os::ForwardScan> adviseForwardScan(uint64_t bytes) const {
    return region_ ? os::ForwardScan::begin(region_, bytes) : nullptr;
  }

  /// Shows more of a file that is long enough, and tells whether the addresses are new. Earlier
  /// views stay live, unless they are copy-on-write and the addresses are new.
  bool grow(Napi::Env env, uint64_t length);
  /// Gives a new, read-only mapping its length, but no addresses until `mapIfDeferred`.
  void deferMapping(uint64_t length);
  /// Makes the mapping that was deferred, unless a `Copy` stands in for it.
  void mapIfDeferred(Napi::Env env) {
    if (!isDeferred_ || copy_) return;
    region_ = map(env, length_, 0);
    isDeferred_ = false;
  }
  /// Throws unless the addresses for `length` bytes could be had.
  void requireAddresses(Napi::Env env, uint64_t length) const;
  /// Takes pages from `file` from now on, which is the same file opened anew. Views stay live. The
  /// pages that a copy-on-write mapping shows already stay as they are.
  void remap(std::shared_ptr<os::File> file);
  /// Grows the file to hold a mapping of `length` bytes. It never shortens it.
  void growFile(uint64_t length, os::Allocation allocation);
  /// Writes at the end of file and mapping as much of `data` as `os::File::append` can, and tells
  /// whether that was all.
  bool append(const uint8_t* data, size_t size);
  /// Shows less, and detaches every view.
  void shrink(Napi::Env env, uint64_t length, FileEnd fileEnd);
  /// Undoes what the fault guard patched, and clears the fault.
  void recover(Napi::Env env);
  /// Tells the collector that dropping this mapping would free about `bytes`.
  void reportMemoryUse(napi_env env, int64_t bytes);
  /// Takes lock number `id` on the file until the mapping ends.
  bool claim(uint32_t id);
  /// Stops jobs, detaches every view and lets go of the file's pages.
  void retire(Napi::Env env);

 private:
  size_t lead() const { return offset_ % os::mapGranularity(); }
  size_t endOfLastPage() const { return os::roundUpToPages(lead() + length_); }
  const os::File& lockableFile();
  bool fits(uint64_t length) const;
  std::shared_ptr<WindowedRegion> map(Napi::Env env, uint64_t length, uint64_t spare) const;
  void replace(Napi::Env env, std::shared_ptr<WindowedRegion> region, uint64_t length);
  std::vector<std::shared_ptr<WindowedRegion>> regions() const;
  void extendPrivately(uint64_t length);
  void closeGate();
  void readCopy();

  std::shared_ptr<os::File> file_;
  /// `file_`, until `remap`.
  std::shared_ptr<os::File> pagesFile_;
  std::shared_ptr<os::File> unsharedFile_;
  os::Access access_;
  uint64_t offset_;
  uint64_t length_ = 0;
  std::shared_ptr<FaultRecord> record_ = std::make_shared<FaultRecord>();
  std::shared_ptr<FaultRecord> sharedViewsRecord_;
  std::shared_ptr<WindowedRegion> region_;
  std::vector<std::weak_ptr<WindowedRegion>> earlierRegions_;
  bool isDeferred_ = false;
  unsigned copiesRead_ = 0;
  std::unique_ptr<uint8_t[]> copy_;
  std::shared_ptr<JobGate> gate_;
  std::vector<uint32_t> claims_;
  std::optional<bool> appendsNeedLock_;
  napi_env reportedIn_ = nullptr;
  int64_t reportedBytes_ = 0;
};

}  // namespace mmapkit
