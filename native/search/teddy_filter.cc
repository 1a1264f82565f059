// Teddy: byte shuffles look up, for a few positions, which buckets accept the text's byte there.
#include <algorithm>
#include <array>
#include <cmath>

#include "rarity.h"
#include "set_filter.h"

namespace mmapkit::search {
namespace {

// One more position pays for itself if it rejects this share of all offsets.
constexpr double kWorthwhile = 1.0 / 2048;

using ByteShares = std::array<double, 256>;
using BucketShares = std::array<double, kBuckets>;

// Guesses the text's share of each byte. Needles tend to resemble the text they are sought in,
// which gives away small alphabets such as DNA's.
ByteShares guessByteShares(const std::vector<Needle>& needles) {
  ByteShares seen{};
  double total = 16;
  for (const Needle& needle : needles) {
    for (size_t i = 0; i < std::min(needle.length, kFilterWindow); ++i) {
      if (needle.mask[i] < kFoldMask) continue;
      ++seen[needle.value[i] | static_cast<uint8_t>(~needle.mask[i])];
      ++total;
    }
  }
  ByteShares shares{};
  for (size_t byte = 0; byte < shares.size(); ++byte) {
    shares[byte] = std::max(std::exp2(kByteRarity[byte] / -4.0), (seen[byte] - 1) / total);
  }
  return shares;
}

TeddyTables::Position tabulate(const std::vector<Needle>& needles, size_t offset) {
  TeddyTables::Position position{};
  position.offset = offset;
  for (size_t i = 0; i < needles.size(); ++i) {
    const auto bucket = static_cast<uint8_t>(1U << i * kBuckets / needles.size());
    const bool inside = offset < needles[i].length;
    const unsigned mask = inside ? needles[i].mask[offset] : 0;
    const unsigned value = inside ? needles[i].value[offset] : 0;
    for (unsigned bits = 0; bits < 16; ++bits) {
      if (((bits ^ value) & mask & 0x0F) == 0) position.byLowNibble[bits] |= bucket;
      if (((bits << 4 ^ value) & mask & 0xF0) == 0) position.byHighNibble[bits] |= bucket;
    }
    for (unsigned bits = 0; bits < 64; ++bits) {
      if (((bits ^ value) & mask & 0x3F) == 0) position.byLowSixBits[bits] |= bucket;
    }
  }
  return position;
}

BucketShares acceptedShares(const TeddyTables::Position& position, const ByteShares& bytes) {
  BucketShares shares{};
  for (size_t byte = 0; byte < bytes.size(); ++byte) {
    uint64_t buckets = position.byLowNibble[byte % 16] & position.byHighNibble[byte / 16];
    for (; buckets; buckets &= buckets - 1) shares[lowestBit(buckets)] += bytes[byte];
  }
  for (double& share : shares) share = std::min(share, 1.0);
  return shares;
}

class TeddyFilter final : public SetFilter {
 public:
  // Takes the position that rejects most, again and again, while that is worthwhile.
  TeddyFilter(const Kernel& kernel, const std::vector<Needle>& needles) {
    const ByteShares bytes = guessByteShares(needles);
    TeddyTables::Position positions[kFilterWindow];
    BucketShares accepted[kFilterWindow];
    for (size_t offset = 0; offset < kFilterWindow; ++offset) {
      positions[offset] = tabulate(needles, offset);
      accepted[offset] = acceptedShares(positions[offset], bytes);
    }
    BucketShares passing{};
    for (size_t i = 0; i < needles.size(); ++i) passing[i * kBuckets / needles.size()] = 1;
    while (tables_.count < kMaxProbes) {
      double rejected[kFilterWindow] = {};
      for (size_t offset = 0; offset < kFilterWindow; ++offset) {
        for (size_t bucket = 0; bucket < kBuckets; ++bucket) {
          rejected[offset] += passing[bucket] * (1 - accepted[offset][bucket]);
        }
      }
      const ptrdiff_t best = std::max_element(rejected, rejected + kFilterWindow) - rejected;
      if (tables_.count > 0 && rejected[best] < kWorthwhile) break;
      tables_.positions[tables_.count++] = positions[best];
      for (size_t bucket = 0; bucket < kBuckets; ++bucket)
        passing[bucket] *= accepted[best][bucket];
      accepted[best].fill(1);
    }
    loop_ = kernel.teddy[tables_.count - 1];
  }

  void mark(const uint8_t* text, size_t blocks, uint64_t* marks) const override {
    loop_(tables_, text, blocks, marks);
  }

 private:
  TeddyTables tables_{};
  Kernel::Teddy loop_;
};

}  // namespace

std::unique_ptr<SetFilter> makeTeddyFilter(const Kernel& kernel, std::vector<Needle> needles) {
  sortForBuckets(needles);
  return std::make_unique<TeddyFilter>(kernel, needles);
}

}  // namespace mmapkit::search
