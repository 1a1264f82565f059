// A shard's index, and the entries that it leads to. It is a table with linear probing, which closes
// the gap after a removal, so churn leaves nothing behind that would slow it down.
//
// Readers come here without the mutex, so every offset is checked and every loop has a bound.
import { bufferOn } from '../../base/buffer-on';
import { timeOfDay } from '../../base/clock';
import { native } from '../../base/native';
import type { Core } from '../../core/core';
import { internalView } from '../../core/internal-views';
import { damaged } from '../header';
import { LARGEST_COPIED_BY_WORD, type Slabs } from '../slab';
import { decodeKey, type Key } from './key';
import {
  CACHE,
  checkOf,
  Entry,
  entryBytes,
  HEADER_BYTES,
  keyWords,
  logStart,
  Slot,
  slotsIn,
  State,
  USED,
} from './layout';

/** In place of a slot: there is none. */
export const ABSENT = -1;
/** In place of a slot: the shard is damaged, unless it changed under the search. */
export const INCONSISTENT = -2;

const FIRST_SLOT = HEADER_BYTES / 4;

/** A slot is named by the index of its first word, and an entry by its offset in the shard. */
export class Table {
  readonly words: Int32Array;
  readonly floats: Float64Array;
  readonly bytes: Buffer;
  readonly logStart: number;
  /** With more, probes grow long. */
  readonly mostEntries: number;
  private readonly slots: number;
  private readonly endSlot: number;

  /** The shard lies at `offset` in the mapping. */
  constructor(
    readonly core: Core,
    private readonly offset: number,
    readonly size: number,
  ) {
    const { buffer, byteOffset } = (this.words = internalView(core, Int32Array, offset, size));
    this.floats = new Float64Array(buffer, byteOffset, size / 8);
    this.bytes = bufferOn(buffer, byteOffset, size);
    this.logStart = logStart(size);
    this.slots = slotsIn(size);
    this.endSlot = this.logStart / 4;
    this.mostEntries = Math.floor(this.slots * 0.75);
  }

  /** The error for contents that break the protocol. */
  damaged(): Error {
    return damaged(this.core, CACHE);
  }

  /** Throws unless the head, the tail and the end of the log are in order. */
  checkBounds(): void {
    const { words } = this;
    const head = words[State.Head];
    const tail = words[State.Tail];
    const end = words[State.End];
    const ordered = this.logStart <= head && head <= tail && tail <= end && end <= this.size;
    if (!ordered || ((head | tail | end) & 7) !== 0) throw this.damaged();
  }

  /** The entry that `slot` leads to, or 0. */
  entryOf(slot: number): number {
    return this.words[slot + Slot.Place] & ~USED;
  }

  /** The size of the entry at `entry`, or 0 if there is none. */
  sizeOf(entry: number): number {
    if (entry < this.logStart || entry > this.size - Entry.Key * 4 || (entry & 7) !== 0) return 0;
    const { words } = this;
    const at = entry >> 2;
    const shape = words[at + Entry.KeyShape];
    const length = words[at + Entry.ValueLength];
    const size = entryBytes(shape, length);
    const isValid =
      words[at + Entry.Check] === checkOf(words[at + Entry.Hash], shape, length) &&
      length >= 0 &&
      size <= this.size - entry;
    return isValid ? size : 0;
  }

  /** When the entry expires. */
  expiryOf(entry: number): number {
    return this.floats[(entry >> 3) + Entry.Expiry / 2];
  }

  /** Sets when the entry expires. */
  setExpiry(entry: number, expiry: number): void {
    const { floats } = this;
    floats[(entry >> 3) + Entry.Expiry / 2] = expiry;
    if (expiry < floats[State.Soonest / 2]) floats[State.Soonest / 2] = expiry;
  }

  /** Whether the entry has expired. The clock is read only if it has an expiry. */
  hasExpired(entry: number): boolean {
    const expiry = this.expiryOf(entry);
    return expiry !== Infinity && !(expiry > timeOfDay());
  }

  /** The entry's key. */
  keyOf(entry: number): string {
    return decodeKey(this.bytes, entry + Entry.Key * 4, this.words[(entry >> 2) + Entry.KeyShape]);
  }

  /** A copy of the value of `key`'s entry. Undefined if its length is invalid. */
  copyValue(entry: number, key: Key, slabs: Slabs): Buffer | undefined {
    const { words } = this;
    const length = words[(entry >> 2) + Entry.ValueLength];
    const from = (entry >> 2) + Entry.Key + keyWords(key.shape);
    if (!(entry >= this.logStart && length >= 0 && from * 4 + length <= this.size))
      return undefined;
    const size = (length + 8) & ~7;
    const slab = slabs.withRoomFor(size);
    if (length > LARGEST_COPIED_BY_WORD) {
      const value = slab.take(size, 0, length);
      native.copyOut(this.core.native, this.offset + from * 4, length, value);
      return value;
    }
    const copy = slab.words;
    const to = slab.next >> 2;
    for (let word = (length - 1) >> 2; word >= 0; word--) copy[to + word] = words[from + word];
    return slab.take(size, 0, length);
  }

  /** Writes an entry, which is in no slot yet unless it replaces one of its own size. */
  write(entry: number, key: Key, value: Uint8Array, expiry: number): void {
    const { words } = this;
    const at = entry >> 2;
    words[at + Entry.Hash] = key.hash;
    words[at + Entry.KeyShape] = key.shape;
    words[at + Entry.ValueLength] = value.length;
    words[at + Entry.Check] = checkOf(key.hash, key.shape, value.length);
    this.setExpiry(entry, expiry);
    const count = keyWords(key.shape);
    for (let word = 0; word < count; word++) words[at + Entry.Key + word] = key.words[word];
    if (value.length > 0) this.bytes.set(value, (at + Entry.Key + count) * 4);
  }

  /** The slot of `key`, or `ABSENT` or `INCONSISTENT`. */
  find(key: Key): number {
    const { words } = this;
    let slot = this.homeOf(key.hash);
    for (let left = this.slots; left > 0; left--, slot = this.after(slot)) {
      const entry = this.entryOf(slot);
      if (entry === 0) return ABSENT;
      if (words[slot + Slot.Hash] !== key.hash) continue;
      if (this.sizeOf(entry) === 0) break;
      if (this.holds(entry, key)) return slot;
    }
    return INCONSISTENT;
  }

  /** The slot that leads to `entry`, or `ABSENT` if it has been replaced or removed. */
  slotOf(entry: number): number {
    const slot = this.probe(this.words[(entry >> 2) + Entry.Hash], entry);
    return this.entryOf(slot) === 0 ? ABSENT : slot;
  }

  /** Every entry that has a slot. */
  entries(): number[] {
    const entries = [];
    for (let slot = FIRST_SLOT; slot < this.endSlot; slot += Slot.Words) {
      const entry = this.entryOf(slot);
      if (entry === 0) continue;
      if (this.sizeOf(entry) === 0) throw this.damaged();
      entries.push(entry);
    }
    return entries;
  }

  /** Notes a use. It needs no mutex, since at worst a race marks another entry, or none. */
  markUsed(slot: number): void {
    const place = this.words[slot + Slot.Place];
    if (place === 0 || (place & USED) !== 0) return;
    Atomics.compareExchange(this.words, slot + Slot.Place, place, place | USED);
  }

  /** Gives a slot to a new entry of `size` bytes, and returns it. */
  add(hash: number, place: number, size: number): number {
    const { words } = this;
    const slot = this.probe(hash, 0);
    words[slot + Slot.Hash] = hash;
    words[slot + Slot.Place] = place;
    words[State.Count]++;
    words[State.LiveBytes] += size;
    return slot;
  }

  /** Empties `slot`. Other entries may change slots. */
  remove(slot: number): void {
    const { words } = this;
    words[State.Count]--;
    const entry = this.entryOf(slot);
    const size = this.sizeOf(entry);
    words[State.LiveBytes] -= size;
    // So that a search of the log for expired entries passes over it.
    if (size !== 0) this.setExpiry(entry, Infinity);
    let gap = slot;
    for (let next = this.after(slot); this.entryOf(next) !== 0; next = this.after(next)) {
      if (next === slot) throw this.damaged();
      const home = this.homeOf(words[next + Slot.Hash]);
      const staysPut = gap < next ? gap < home && home <= next : gap < home || home <= next;
      if (staysPut) continue;
      words[gap + Slot.Hash] = words[next + Slot.Hash];
      words[gap + Slot.Place] = words[next + Slot.Place];
      gap = next;
    }
    words[gap + Slot.Place] = 0;
  }

  /** Empties every slot. */
  removeAll(): void {
    this.words.fill(0, FIRST_SLOT, this.endSlot);
    this.words[State.Count] = this.words[State.LiveBytes] = 0;
    this.floats[State.Soonest / 2] = Infinity;
  }

  // The first slot for `hash` that is empty or leads to `entry`.
  private probe(hash: number, entry: number): number {
    let slot = this.homeOf(hash);
    for (let left = this.slots; left > 0; left--, slot = this.after(slot)) {
      const found = this.entryOf(slot);
      if (found === 0 || found === entry) return slot;
    }
    throw this.damaged();
  }

  private holds(entry: number, key: Key): boolean {
    const { words } = this;
    const at = entry >> 2;
    if (words[at + Entry.KeyShape] !== key.shape) return false;
    for (let word = keyWords(key.shape) - 1; word >= 0; word--) {
      if (words[at + Entry.Key + word] !== key.words[word]) return false;
    }
    return true;
  }

  // The hash's low bits chose the shard, so its high bits choose the slot.
  private homeOf(hash: number): number {
    return FIRST_SLOT + ((((hash >>> 0) * this.slots) / 2 ** 32) | 0) * Slot.Words;
  }

  private after(slot: number): number {
    return slot + Slot.Words === this.endSlot ? FIRST_SLOT : slot + Slot.Words;
  }
}
