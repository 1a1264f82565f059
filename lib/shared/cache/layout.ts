// A cache's bytes, as int32s in the machine's byte order. docs/formats.md has the protocol.
//
//     0  magic  version  shards  shardBytes  seed  seed
//   128  the shards, one after another
//
// A shard:
//
//     0  mutex
//    16  sequence  head  tail  end  count  liveBytes  soonest (a float64)
//   128  the index: a slot of  hash  place  for every 64 bytes of the shard
//        the log:  newer entries | head  free  tail | older entries | end  unused
//
// An entry:  hash  keyShape  valueLength  check  expiry (a float64)  key  padding  value  padding
import type { Format } from '../header';

/** The magic is 'MKCA'. */
export const CACHE: Format = { noun: 'cache', magic: 0x41434b4d, version: 1 };

/** The size of the cache's header, and of each shard's. */
export const HEADER_BYTES = 128;

/** The index of each word of the cache's header. */
export const enum Word {
  Shards = 2,
  ShardBytes = 3,
  /** The first of the hash's two secret words. */
  Seed = 4,
}

/** The index of each word of a shard's header. Offsets count from the shard's start. */
export const enum State {
  /** Odd while the shard is being changed. */
  Sequence = 4,
  /** Where the next entry goes. */
  Head = 5,
  /** The oldest entry. */
  Tail = 6,
  /** Where the older entries end. */
  End = 7,
  /** The entries in the index. */
  Count = 8,
  /** The size of those entries. */
  LiveBytes = 9,
  /** No entry expires before this time. */
  Soonest = 10,
}

/** The index of each word in a slot of the index. */
export const enum Slot {
  Hash = 0,
  /** The entry's offset, plus `USED`; 0 in an empty slot. */
  Place = 1,
  Words = 2,
}

/** The bit of a place that says that the entry has been used since the tail last passed it. */
export const USED = 1;

/** The index of each word in an entry. */
export const enum Entry {
  Hash = 0,
  /** The key's bytes times 2, plus 1 if they are UTF-16 and not Latin-1. */
  KeyShape = 1,
  ValueLength = 2,
  Check = 3,
  /** Milliseconds since 1970, or infinity. */
  Expiry = 4,
  Key = 6,
}

/** An expiry that has always passed. */
export const EXPIRED = 0;

/** The limits of `capacity`. */
export const CAPACITY = { min: 1024, max: 2 ** 36, default: 16 << 20 };

/** How a cache is divided. */
export interface Geometry {
  shards: number;
  shardBytes: number;
}

const LARGEST_SHARD = 2 ** 27;
/** The bytes that `largestValue` allows for a key. */
const KEY_ALLOWANCE = 256;
// Keys spread unevenly, so shards that hold only a few values evict while others have room.
const LARGE_VALUES_PER_SHARD = 16;

/** The size of the largest entry that a shard holds. */
export function largestEntryIn(shardBytes: number): number {
  return shardBytes - logStart(shardBytes);
}

/** The most that `largestValue` can be with such shards. */
export function largestValueIn(shardBytes: number): number {
  return largestEntryIn(shardBytes) - Entry.Key * 4 - KEY_ALLOWANCE;
}

/**
 * The division of `capacity` bytes. More shards mean less waiting and less to lose in a death, and
 * larger ones take larger entries, so both grow with its square root. For values of `largestValue`
 * bytes there may be fewer, though even the fewest may be too small for one.
 */
export function geometryOf(capacity: number, largestValue: number): Geometry {
  const bytesOf = (shards: number): number =>
    Math.floor((capacity - HEADER_BYTES) / shards / 128) * 128;
  let shards = 2 ** Math.max(Math.floor(Math.log2(capacity / 65536) / 2), 0);
  while (
    shards > 1 &&
    bytesOf(shards / 2) <= LARGEST_SHARD &&
    largestValueIn(bytesOf(shards)) < largestValue * LARGE_VALUES_PER_SHARD
  ) {
    shards /= 2;
  }
  return { shards, shardBytes: bytesOf(shards) };
}

/** Whether a cache can have this geometry, and would then be `length` bytes long. */
export function isGeometry({ shards, shardBytes }: Geometry, length: number): boolean {
  return (
    shards > 0 &&
    (shards & (shards - 1)) === 0 &&
    shardBytes >= 512 &&
    shardBytes <= LARGEST_SHARD &&
    shardBytes % 128 === 0 &&
    HEADER_BYTES + shards * shardBytes === length
  );
}

/** How many slots a shard's index has. */
export function slotsIn(shardBytes: number): number {
  return shardBytes / 64;
}

/** Where a shard's log starts. */
export function logStart(shardBytes: number): number {
  return HEADER_BYTES + slotsIn(shardBytes) * Slot.Words * 4;
}

/** How many words a key of that shape takes. */
export function keyWords(shape: number): number {
  return ((shape >>> 1) + 3) >>> 2;
}

/** The size of an entry. It is right for any lengths, so that it can be checked against a limit. */
export function entryBytes(keyShape: number, valueLength: number): number {
  const bytes = (Entry.Key + keyWords(keyShape)) * 4 + valueLength;
  return bytes + (-bytes & 7);
}

/** The fourth word of an entry, which reveals damage. */
export function checkOf(hash: number, keyShape: number, valueLength: number): number {
  return ~(hash ^ keyShape ^ valueLength);
}
