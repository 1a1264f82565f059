// Memory with an inaccessible page on each side, so that a stray read ends the test.
#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstring>
#include <new>
#include <vector>

/// A copy of some bytes, placed against one of the two guards.
class GuardedBuffer {
 public:
  /// Which guard the bytes touch.
  enum class Edge { kStart, kEnd };

  /// Copies `bytes`.
  GuardedBuffer(const std::vector<uint8_t>& bytes, Edge edge) {
    const auto page = static_cast<size_t>(sysconf(_SC_PAGESIZE));
    const size_t inner = (bytes.size() / page + 1) * page;
    mappedSize_ = inner + 2 * page;
    mapped_ = mmap(nullptr, mappedSize_, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapped_ == MAP_FAILED) throw std::bad_alloc();
    data_ = static_cast<uint8_t*>(mapped_) + page;
    if (mprotect(data_, inner, PROT_READ | PROT_WRITE) != 0) throw std::bad_alloc();
    if (edge == Edge::kEnd) data_ += inner - bytes.size();
    if (!bytes.empty()) std::memcpy(data_, bytes.data(), bytes.size());
  }
  GuardedBuffer(const GuardedBuffer&) = delete;
  GuardedBuffer& operator=(const GuardedBuffer&) = delete;
  ~GuardedBuffer() { munmap(mapped_, mappedSize_); }

  /// The first byte of the copy.
  uint8_t* data() const { return data_; }

 private:
  void* mapped_;
  size_t mappedSize_;
  uint8_t* data_;
};
