import { Buffer } from 'node:buffer';
import { bufferOn } from '../base/buffer-on';
import { guardSharedBuffer } from '../base/byte-stream-guard';
import { lazily } from '../base/lazy';
import { isNode } from '../base/runtime';
import { mayPatch } from '../base/settings';

// A part that is kept holds on to its whole slab. So a slab has room for only a few parts, unless they
// are so small that it is no larger than Buffer's own pool.
const PARTS_PER_SLAB = 8;
const SMALLEST_SLAB = 8 * 1024;
const LARGEST_SLAB = 256 * 1024;

/** The largest part that goes in one of the smallest slabs. */
export const LARGEST_SMALL_PART = SMALLEST_SLAB / PARTS_PER_SLAB;

/** Up to this many bytes, a loop over words is quicker than a call into the addon. */
export const LARGEST_COPIED_BY_WORD = 256;

const NO_BYTES = Buffer.alloc(0);

function ownCopyOf({ buffer, byteOffset, byteLength }: ArrayBufferView): ArrayBufferLike {
  return buffer.slice(byteOffset, byteOffset + byteLength);
}

// As with Buffer's own pool, transferring one part would take its neighbours too.
function protectNeighbours(slab: ArrayBuffer): void {
  if (isNode) lazily('node:worker_threads').markAsUntransferable(slab);
  guardSharedBuffer(slab, ownCopyOf);
}

/** Loads what `handOut` needs, so that no read is cut short while loading it. It patches nothing. */
export function prepareToHandOut(): void {
  if (mayPatch) lazily('node:stream/web');
}

/** Memory for copies that users keep. Making an ArrayBuffer for each would cost more than the copy. */
export class Slab {
  bytes: Buffer = NO_BYTES;
  words: Int32Array = new Int32Array(0);
  /** The first byte that has not been handed out. */
  next = 0;
  private memory: ArrayBufferLike = this.bytes.buffer;

  /** Makes sure that `size` bytes, a positive multiple of 8, follow `next`. */
  makeRoom(size: number): void {
    if (this.next + size <= this.bytes.length) return;
    const whole = Math.min(Math.max(size * PARTS_PER_SLAB, SMALLEST_SLAB), LARGEST_SLAB);
    // Parts tend to be of one size, so a multiple of it wastes nothing.
    const bytes = Buffer.allocUnsafeSlow(Math.max(whole - (whole % size), size));
    if (bytes.length > size) protectNeighbours(bytes.buffer);
    // A `vm` timeout can end this anywhere, so the slab has no room until all of it is in place.
    this.bytes = NO_BYTES;
    this.memory = bytes.buffer;
    this.words = new Int32Array(bytes.buffer);
    this.next = 0;
    this.bytes = bytes;
  }

  /** Uses up the next `size` bytes, and returns `length` of them from `start` on. */
  take(size: number, start: number, length: number): Buffer {
    const part = bufferOn(this.memory, this.next + start, length);
    this.next += size;
    return part;
  }
}

/** A slab for the small parts, and one for each power of two above, so that no part pins far more. */
export class Slabs {
  readonly small = new Slab();
  private readonly large: (Slab | undefined)[] = [];

  constructor() {
    // Loaded now, since a `vm` timeout during the first read would leave it half loaded for good.
    if (isNode) lazily('node:worker_threads');
  }

  /** The slab for `size` bytes, after its `makeRoom`. */
  withRoomFor(size: number): Slab {
    const slab = size <= LARGEST_SMALL_PART ? this.small : this.largeFor(size);
    slab.makeRoom(size);
    return slab;
  }

  private largeFor(size: number): Slab {
    // A part that fills its slab is not remembered, so it goes as soon as the user drops it.
    if (size > LARGEST_SLAB / 2) return new Slab();
    return (this.large[Math.clz32(size)] ??= new Slab());
  }
}
