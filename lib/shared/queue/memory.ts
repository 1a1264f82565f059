import type { Core } from '../../core/core';
import { damaged, readHeader, writeHeader } from '../header';
import { isCapacity, Ring } from '../messages/ring';
import { Signal } from '../messages/signal';
import { HEADER_BYTES, QUEUE, queueBytes, Word } from './layout';

/** Writes the header of a new queue. */
export function formatQueue(core: Core, capacity: number): void {
  writeHeader(core, QUEUE, HEADER_BYTES)[Word.Capacity] = capacity;
}

/** A private copy of the head or the tail. */
export class QueueEnd {
  private readonly whole = new BigInt64Array(1);
  private readonly halves = new Int32Array(this.whole.buffer);

  get position(): number {
    return this.halves[0];
  }

  get count(): number {
    return this.halves[1];
  }

  /** Both halves, as the shared word holds them. */
  get word(): bigint {
    return this.whole[0];
  }

  set word(word: bigint) {
    this.whole[0] = word;
  }

  /** Sets this to `position` and `count`, advanced by one message whose frame takes `bytes`. */
  setAfter(position: number, count: number, bytes: number): void {
    this.halves[0] = position + bytes;
    this.halves[1] = count + 1;
  }
}

/** A queue's memory, as its senders and receivers both see it. */
export class QueueMemory {
  /** The header. */
  readonly words: Int32Array;
  /** The header again, for the head and the tail. */
  readonly pairs: BigInt64Array;
  readonly ring: Ring;
  readonly dataSignal: Signal;
  readonly spaceSignal: Signal;

  /** Throws `ERR_MMAP_FORMAT` unless `core` holds a queue. */
  constructor(readonly core: Core) {
    const words = (this.words = readHeader(core, QUEUE, HEADER_BYTES));
    const capacity = words[Word.Capacity];
    if (!isCapacity(capacity) || queueBytes(capacity) !== core.length) throw this.damaged();
    this.pairs = new BigInt64Array(words.buffer);
    this.ring = new Ring(core, HEADER_BYTES, capacity);
    this.dataSignal = new Signal(core, words, Word.DataSignal);
    this.spaceSignal = new Signal(core, words, Word.SpaceSignal);
  }

  /** The error for contents that break the protocol. */
  damaged(): Error {
    return damaged(this.core, QUEUE);
  }

  /** How many messages wait. */
  count(): number {
    this.core.check();
    // In this order, traffic between the two reads can only make the answer too small.
    const sent = Atomics.load(this.words, Word.Sent);
    const count = (sent - Atomics.load(this.words, Word.Taken)) | 0;
    this.core.check();
    if (count > this.ring.capacity / 8) throw this.damaged();
    return Math.max(count, 0);
  }
}
