// A channel's bytes, as int32s in the machine's byte order. docs/formats.md has the protocol.
// Words that different parties write lie 128 bytes apart, so that they share no cache line.
//
//     0  magic  version  capacity  maxReaders  writer  successor
//   128  head  closed
//   256  dataSignal
//   384  spaceSignal
//   512  tail  consumed
//   640  a 128-byte slot for each reader: owner  cursor
//        the ring, which messages/ring.ts describes
import type { Format } from '../header';
import { ringBytes } from '../messages/ring';

const LINE = 32;

/** The magic is 'MKCH'. */
export const CHANNEL: Format = { noun: 'channel', magic: 0x48434b4d, version: 1 };

/** The index of each word of the header. */
export const enum Word {
  /** The most bytes of frames that are held at once. */
  Capacity = 2,
  MaxReaders = 3,
  /** The writer's presence id. */
  Writer = 4,
  /** The presence id of whoever is removing the name after the writer's death. */
  Successor = 5,
  /** The position after the last message. */
  Head = LINE,
  Closed = LINE + 1,
  /** Odd while a reader sleeps. */
  DataSignal = 2 * LINE,
  /** Odd while the writer sleeps. */
  SpaceSignal = 3 * LINE,
  /** The position of the oldest message held, plus `RECLAIMING`. */
  Tail = 4 * LINE,
  /** The furthest position that a reader had reached when it left. */
  Consumed = 4 * LINE + 1,
}

/** The bit of the tail that the writer sets while it reads the cursors. A joiner clears it. */
export const RECLAIMING = 1;

/** The index of each word in a reader's slot. */
export const enum Slot {
  /** The reader's presence id, or 0. */
  Owner = 0,
  /** The position of its next message, or `NOT_STARTED`. */
  Cursor = 1,
}

/** The cursor of a free slot, and of a reader that is still joining. */
export const NOT_STARTED = 1;

/** The limits of `maxReaders`. */
export const MAX_READERS = { min: 1, max: 256 };

/** The index of a reader's slot. Slot `maxReaders` is where the ring starts. */
export function slotIndex(slot: number): number {
  return (5 + slot) * LINE;
}

/** The size of the whole channel. */
export function channelBytes(capacity: number, maxReaders: number): number {
  return slotIndex(maxReaders) * 4 + ringBytes(capacity);
}
