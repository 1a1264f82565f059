import type { Core } from '../../core/core';
import { internalView } from '../../core/internal-views';
import { isAlive, presenceOf } from '../../sync/presence';
import { damaged, readHeader, writeHeader } from '../header';
import { distance, isCapacity, Ring } from '../messages/ring';
import { Signal } from '../messages/signal';
import { CHANNEL, channelBytes, MAX_READERS, NOT_STARTED, Slot, slotIndex, Word } from './layout';

/** Writes the header of a new channel, whose writer is `core`. */
export function formatSegment(core: Core, capacity: number, maxReaders: number): void {
  const words = writeHeader(core, CHANNEL, slotIndex(maxReaders) * 4);
  words[Word.Capacity] = capacity;
  words[Word.MaxReaders] = maxReaders;
  words[Word.Writer] = presenceOf(core);
  for (let slot = 0; slot < maxReaders; slot++) words[slotIndex(slot) + Slot.Cursor] = NOT_STARTED;
}

/** A channel's memory, and the steps that its writer and readers share. */
export class Segment {
  readonly maxReaders: number;
  /** The header and the readers' slots. */
  readonly words: Int32Array;
  readonly ring: Ring;
  readonly dataSignal: Signal;
  readonly spaceSignal: Signal;

  /** Throws `ERR_MMAP_FORMAT` unless `core` holds a channel. */
  constructor(readonly core: Core) {
    const fixed = readHeader(core, CHANNEL, slotIndex(0) * 4);
    const capacity = fixed[Word.Capacity];
    const maxReaders = (this.maxReaders = fixed[Word.MaxReaders]);
    const isValid =
      isCapacity(capacity) &&
      maxReaders >= MAX_READERS.min &&
      maxReaders <= MAX_READERS.max &&
      channelBytes(capacity, maxReaders) === core.length;
    if (!isValid) throw this.damaged();
    this.words = internalView(core, Int32Array, 0, slotIndex(maxReaders) * 4);
    this.ring = new Ring(core, this.words.byteLength, capacity);
    // A reader may sleep twice over: in `receive`, with a `receiveAsync` pending.
    this.dataSignal = new Signal(core, this.words, Word.DataSignal, 2 * maxReaders);
    this.spaceSignal = new Signal(core, this.words, Word.SpaceSignal, 2 * maxReaders);
  }

  /** The error for contents that break the protocol. */
  damaged(): Error {
    return damaged(this.core, CHANNEL);
  }

  /** Throws unless the bytes from `from` to `to` could all be held at once. */
  checkRange(from: number, to: number): void {
    if (!this.ring.canHold(from, to)) throw this.damaged();
  }

  /** Whether the writer is still there. */
  hasWriter(): boolean {
    return isAlive(this.core, this.words[Word.Writer]);
  }

  /** Frees the slot at `index` if its owner is dead, and tells whether it did. */
  vacateIfDead(index: number): boolean {
    const { core, words } = this;
    const owner = Atomics.load(words, index + Slot.Owner);
    if (owner === 0 || isAlive(core, owner)) return false;
    if (Atomics.compareExchange(words, index + Slot.Owner, owner, presenceOf(core)) !== owner)
      return false;
    this.vacate(index);
    return true;
  }

  /** Frees the slot at `index`, which the caller owns. */
  vacate(index: number): void {
    const cursor = Atomics.load(this.words, index + Slot.Cursor);
    if (cursor !== NOT_STARTED) this.noteConsumed(cursor);
    Atomics.store(this.words, index + Slot.Cursor, NOT_STARTED);
    Atomics.store(this.words, index + Slot.Owner, 0);
    this.spaceSignal.raise();
  }

  /** Moves the word `Consumed` up to `position`. */
  noteConsumed(position: number): void {
    for (let old; distance((old = Atomics.load(this.words, Word.Consumed)), position) > 0;) {
      Atomics.compareExchange(this.words, Word.Consumed, old, position);
    }
  }
}
