// A queue's bytes, as int32s in the machine's byte order. docs/formats.md has the protocol.
// Words that different parties write lie 128 bytes apart, so that they share no cache line.
//
//     0  magic  version  capacity
//   128  the senders' mutex  knownTail
//   256  head: position  count
//   384  tail: position  count
//   512  dataSignal
//   640  spaceSignal
//   768  the ring, which messages/ring.ts describes
//
// The head and the tail each change as one 64-bit word, so a death cannot leave one half written.
import type { Format } from '../header';
import { ringBytes } from '../messages/ring';

const LINE = 32;

/** The magic is 'MKQU'. */
export const QUEUE: Format = { noun: 'queue', magic: 0x55514b4d, version: 1 };

/** The index of each word of the header. */
export const enum Word {
  /** The most bytes of frames that are held at once. */
  Capacity = 2,
  Mutex = LINE,
  /** The tail's position as a sender last read it, so that most sends need not load its cache line. */
  KnownTail = LINE + 4,
  /** The position after the last message. */
  Head = 2 * LINE,
  /** The messages ever sent, modulo 2^32. */
  Sent = 2 * LINE + 1,
  /** The position of the oldest message. */
  Tail = 3 * LINE,
  /** The messages ever taken, modulo 2^32. */
  Taken = 3 * LINE + 1,
  /** Odd while a receiver sleeps. */
  DataSignal = 4 * LINE,
  /** Odd while a sender sleeps, for room or for the mutex. */
  SpaceSignal = 5 * LINE,
}

/** The bytes before the ring. */
export const HEADER_BYTES = 6 * LINE * 4;

/** The size of the whole queue. */
export function queueBytes(capacity: number): number {
  return HEADER_BYTES + ringBytes(capacity);
}
