// The ring of a channel or queue: a power of two of bytes, holding frames of
//
//   length  check  payload  padding
//
// A position counts the bytes ever framed, modulo 2^32, and is a multiple of 8.
import { integer } from '../../base/arguments';
import { native } from '../../base/native';
import type { Core } from '../../core/core';
import { internalView } from '../../core/internal-views';
import { checkSource } from '../../core/view-owners';

/** The bytes before a message: its length, and a check word. */
export const FRAME_HEADER = 8;

const SMALLEST_CAPACITY = 16;
const LARGEST_CAPACITY = 2 ** 30;

/** Checks the option `capacity`, and rounds it up to whole frames. */
export function capacityOf(capacity: unknown = 1 << 20): number {
  return Math.ceil(integer(capacity, 'capacity', SMALLEST_CAPACITY, LARGEST_CAPACITY) / 8) * 8;
}

/** Whether `capacityOf` could have given `bytes`. */
export function isCapacity(bytes: number): boolean {
  return bytes >= SMALLEST_CAPACITY && bytes <= LARGEST_CAPACITY && bytes % 8 === 0;
}

/** The size of the ring. */
export function ringBytes(capacity: number): number {
  return 1 << (32 - Math.clz32(capacity - 1));
}

/** The size of the frame for a message of `length` bytes. */
export function frameBytes(length: number): number {
  return (FRAME_HEADER + length + 7) & ~7;
}

/** The distance from position `from` to `to`, negative if `to` is behind. */
export function distance(from: number, to: number): number {
  return (to - from) | 0;
}

// The check word, which reveals damage and frames left from an earlier lap.
function checkOf(position: number, length: number): number {
  return ~(position ^ length);
}

/** Reads and writes frames. Who may do so, and when, is the protocol's business. */
export class Ring {
  readonly words: Int32Array;
  /** Turns a position into an offset in the ring. */
  readonly mask: number;
  private readonly bytes: Uint8Array;

  /** The ring starts at `offset`, and holds at most `capacity` bytes of frames at once. */
  constructor(
    readonly core: Core,
    private readonly offset: number,
    readonly capacity: number,
  ) {
    this.bytes = internalView(core, Uint8Array, offset, ringBytes(capacity));
    this.words = new Int32Array(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length / 4);
    this.mask = this.bytes.length - 1;
  }

  /** Whether the bytes from `from` to `to` could all be held at once. */
  canHold(from: number, to: number): boolean {
    const bytes = distance(from, to);
    return bytes >= 0 && bytes <= this.capacity && ((from | to) & 7) === 0;
  }

  /** Writes a frame. Throws if a fault may have spoilt it. */
  write(position: number, message: Uint8Array): void {
    const { bytes, words, mask } = this;
    const { length } = message;
    words[(position & mask) >> 2] = length;
    words[((position & mask) >> 2) + 1] = checkOf(position, length);
    const at = (position + FRAME_HEADER) & mask;
    if (at + length > bytes.length) {
      bytes.set(message.subarray(0, bytes.length - at), at);
      bytes.set(message.subarray(bytes.length - at));
    } else if (length > 0) {
      bytes.set(message, at);
    }
    this.core.check();
    checkSource(message);
  }

  /** The length of the message at `position`, or -1 if the `unread` bytes there begin with no frame. */
  lengthAt(position: number, unread: number): number {
    const at = (position & this.mask) >> 2;
    const length = this.words[at];
    const isValid =
      this.words[at + 1] === checkOf(position, length) &&
      length >= 0 &&
      length <= unread - FRAME_HEADER;
    return isValid ? length : -1;
  }

  /** Fills `target` with the bytes from `position` on. */
  read(position: number, target: Buffer): void {
    const { core, offset, mask } = this;
    const at = position & mask;
    const beforeWrap = Math.min(target.length, mask + 1 - at);
    native.copyOut(core.native, offset + at, beforeWrap, target);
    if (beforeWrap === target.length) return;
    native.copyOut(core.native, offset, target.length - beforeWrap, target.subarray(beforeWrap));
  }
}
