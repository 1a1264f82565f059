// The table of regions that fault handlers consult, and what each system does to a region.
#pragma once

#include <thread>

#include "region.h"

namespace mmapkit::os {

/// One region, as a fault handler sees it. Slots are reused but never freed.
struct GuardSlot {
  /// Readable without the lock; `end` is 0 in a free slot.
  std::atomic<uintptr_t> begin{0};
  std::atomic<uintptr_t> end{0};
  /// Guards the rest. Its holder never touches the region, so a handler may spin on it.
  std::atomic<bool> locked{false};

  uint8_t* base = nullptr;
  size_t size = 0;
  intptr_t file = 0;
  bool isSection = false;
  uint64_t fileOffset = 0;
  Access access = Access::kRead;
  std::atomic<bool>* faulted = nullptr;
  /// The addresses are only reserved: they no longer show the file.
  bool blank = false;
  /// How often, and between which offsets, faults were patched over.
  unsigned patches = 0;
  size_t patchedFrom = 0;
  size_t patchedTo = 0;
  /// It is a `SharedViewRegion`, so `file` may have been closed.
  bool ofSharedView = false;
  /// How often writes have been let into its private pages.
  unsigned unprotections = 0;
  /// If its addresses are borrowed, a number that no other region has had. Otherwise 0.
  uint64_t borrowId = 0;

  GuardSlot* nextFree = nullptr;

  /// Takes the spin lock. Async-signal-safe.
  void lock() {
    while (locked.exchange(true, std::memory_order_acquire)) std::this_thread::yield();
  }
  /// Frees the spin lock.
  void unlock() { locked.store(false, std::memory_order_release); }
};

/// What kind of fault a handler met.
enum class Fault : uint8_t {
  /// The file could not supply or store the page.
  kPaging,
  /// The page may not be used in that way.
  kProtection,
};

/// Patches over a fault at `address`. False if it is not ours. Async-signal-safe.
bool survive(uintptr_t address, Fault fault);

/// Records that [from, to) no longer shows the file.
void notePatch(GuardSlot& slot, size_t from, size_t to);

// Each system implements the rest. All but `mapSlot` are called with the slot locked.

/// Maps the slot's file and returns the address.
uint8_t* mapSlot(const GuardSlot& slot);
/// Makes an access at `offset` succeed without reaching the file. Async-signal-safe.
bool patchSlot(GuardSlot& slot, size_t offset, Fault fault);
/// Undoes the patches.
bool restoreSlot(GuardSlot& slot);
/// Maps the file anew from `from` on.
void remapSlot(GuardSlot& slot, size_t from);
/// Swaps the file for inaccessible addresses. False if the addresses were lost instead.
bool blankSlot(GuardSlot& slot);
/// Frees the addresses.
void unmapSlot(const GuardSlot& slot);

}  // namespace mmapkit::os
