// One part of a cache, and who may touch it when. Writers hold its mutex, and keep its sequence odd
// while they change anything. Readers hold nothing, and trust what they read only if the sequence was
// even and has not moved. Whoever takes the mutex and finds the sequence odd follows a writer that
// died or threw, and empties the shard.
import { timeOfDay } from '../../base/clock';
import { hasCode } from '../../base/errors';
import type { Core } from '../../core/core';
import { checkSource } from '../../core/view-owners';
import type { CutShortCheck } from '../../sync/cut-short';
import { finishReads } from '../fence';
import { Lock, type MutexGuard } from '../mutex/lock';
import type { Slabs } from '../slab';
import { mayHoldExpired, removeExpired } from './expiry';
import type { Key } from './key';
import { entryBytes, EXPIRED, State, USED } from './layout';
import { allocate, type EvictionCount, resetShard } from './log';
import { ABSENT, INCONSISTENT, Table } from './table';

/** What the shards of one `SharedCache` object have in common. */
export interface ShardContext {
  readonly core: Core;
  /** Where values are copied to. */
  readonly slabs: Slabs;
  /** How long a call waits for a shard's mutex. */
  readonly timeout: number;
  readonly stats: EvictionCount;
  readonly cutShortCheck: CutShortCheck;
}

/** What a read wants of an entry. */
const enum Want {
  /** Its value, and to mark it as used. */
  ValueAndUse,
  Value,
  Expiry,
}

/** A value or an expiry, which for a live entry is positive. */
type Found = Buffer | number | undefined;

/** The operations of a cache, on the keys of one shard. */
export class Shard {
  private readonly core: Core;
  private readonly table: Table;
  private readonly words: Int32Array;
  private readonly lock: Lock;

  /** It lies at `offset` in the mapping. */
  constructor(
    private readonly context: ShardContext,
    offset: number,
    size: number,
  ) {
    const core = (this.core = context.core);
    this.table = new Table(core, offset, size);
    this.words = this.table.words;
    this.lock = new Lock(core, offset);
    this.lock.checkFormat();
  }

  /** A copy of the value of `key`. A timeout is a miss. */
  get(key: Key): Buffer | undefined {
    const found = this.readUnlocked(key, Want.ValueAndUse);
    return (found === INCONSISTENT ? this.readOrMiss(key, Want.ValueAndUse) : found) as
      Buffer | undefined;
  }

  /** Whether `key` has a value. It is not marked as used, and a timeout is a miss. */
  has(key: Key): boolean {
    const found = this.readUnlocked(key, Want.Expiry);
    return (found === INCONSISTENT ? this.readOrMiss(key, Want.Expiry) : found) !== undefined;
  }

  /** A copy of the value of `key`. It is not marked as used. */
  peek(key: Key): Buffer | undefined {
    return this.read(key, Want.Value) as Buffer | undefined;
  }

  /** When `key` expires. It is not marked as used. */
  expiryOf(key: Key): number | undefined {
    return this.read(key, Want.Expiry) as number | undefined;
  }

  /** Stores an entry that is known to fit. */
  set(key: Key, value: Uint8Array, expiry: number): void {
    const guard = this.acquire();
    try {
      this.store(this.slotOf(key), key, value, expiry);
    } finally {
      guard.unlock();
    }
  }

  /** As `set`, but only if `key` is missing, which it tells. */
  add(key: Key, value: Uint8Array, expiry: number): boolean {
    return this.locked(() => {
      const slot = this.slotOf(key);
      if (this.isLive(slot)) return false;
      this.store(slot, key, value, expiry);
      return true;
    });
  }

  /**
   * Stores what `change` makes of the value of `key`, as one step. An entry keeps its expiry, and
   * a new one gets `expiry`. If `change` throws, nothing has changed.
   */
  update(key: Key, change: (value: Buffer | undefined) => Uint8Array, expiry: number): void {
    const { table } = this;
    this.locked(() => {
      const slot = this.slotOf(key);
      if (!this.isLive(slot)) return this.store(slot, key, change(undefined), expiry);
      const entry = table.entryOf(slot);
      const value = change(table.copyValue(entry, key, this.context.slabs));
      this.store(slot, key, value, table.expiryOf(entry));
    });
  }

  /** Gives `key` another expiry, and tells whether it had a value. */
  expire(key: Key, expiry: number): boolean {
    const { table } = this;
    return this.locked(() => {
      const slot = this.slotOf(key);
      if (!this.isLive(slot)) return false;
      this.change(() => table.setExpiry(table.entryOf(slot), expiry));
      table.markUsed(slot);
      return true;
    });
  }

  /** Removes `key`, and tells whether it had a value. */
  delete(key: Key): boolean {
    return this.locked(() => {
      const slot = this.slotOf(key);
      const wasLive = this.isLive(slot);
      this.remove(slot);
      return wasLive;
    });
  }

  /** Removes every entry. */
  clear(): void {
    this.locked(() => this.change(() => resetShard(this.table)));
  }

  /** How many entries have not expired. */
  count(): number {
    const { table } = this;
    return this.locked(() => {
      if (mayHoldExpired(table)) this.change(() => removeExpired(table));
      const count = this.words[State.Count];
      if (count >= 0 && count <= table.mostEntries) return count;
      throw table.damaged();
    });
  }

  /** The keys of the entries that have not expired. */
  keys(): string[] {
    const { table } = this;
    return this.locked(() => {
      const now = timeOfDay();
      return table
        .entries()
        .filter((entry) => table.expiryOf(entry) > now)
        .map((entry) => table.keyOf(entry));
    });
  }

  /** Frees the mutex if a call of this thread was cut short under it. Its next holder repairs. */
  freeIfCutShort(): void {
    this.lock.takeBack()?.unlock();
  }

  private read(key: Key, want: Want): Found {
    const found = this.readUnlocked(key, want);
    return found === INCONSISTENT ? this.readLocked(key, want) : found;
  }

  // `INCONSISTENT` if a writer was in the way.
  private readUnlocked(key: Key, want: Want): Found {
    const { words } = this;
    const sequence = Atomics.load(words, State.Sequence);
    if ((sequence & 1) !== 0) return INCONSISTENT;
    const found = this.lookUp(key, want);
    finishReads();
    if (Atomics.load(words, State.Sequence) !== sequence) return INCONSISTENT;
    this.core.check();
    return found;
  }

  private readLocked(key: Key, want: Want): Found {
    const found = this.locked(() => this.lookUp(key, want));
    if (found === INCONSISTENT) throw this.table.damaged();
    return found;
  }

  private readOrMiss(key: Key, want: Want): Found {
    try {
      return this.readLocked(key, want);
    } catch (error) {
      if (hasCode(error, 'ETIMEDOUT')) return undefined;
      throw error;
    }
  }

  private lookUp(key: Key, want: Want): Found {
    const { table } = this;
    const slot = table.find(key);
    if (slot === ABSENT) return undefined;
    if (slot === INCONSISTENT) return slot;
    const entry = table.entryOf(slot);
    if (table.hasExpired(entry)) return undefined;
    if (want === Want.Expiry) return table.expiryOf(entry);
    if (want === Want.ValueAndUse) table.markUsed(slot);
    return table.copyValue(entry, key, this.context.slabs) ?? INCONSISTENT;
  }

  private slotOf(key: Key): number {
    const slot = this.table.find(key);
    if (slot === INCONSISTENT) throw this.table.damaged();
    return slot;
  }

  private isLive(slot: number): boolean {
    return slot !== ABSENT && !this.table.hasExpired(this.table.entryOf(slot));
  }

  private remove(slot: number): void {
    if (slot !== ABSENT) this.change(() => this.table.remove(slot));
  }

  private store(slot: number, key: Key, value: Uint8Array, expiry: number): void {
    // An entry that has already expired must not evict others.
    if (expiry === EXPIRED) return this.remove(slot);
    const { table } = this;
    const size = entryBytes(key.shape, value.length);
    const replaces = slot !== ABSENT;
    this.beginChange();
    if (replaces && table.sizeOf(table.entryOf(slot)) === size) {
      table.write(table.entryOf(slot), key, value, expiry);
    } else {
      if (replaces) table.remove(slot);
      const place = allocate(table, size, this.context.stats);
      table.write(place & ~USED, key, value, expiry);
      slot = table.add(key.hash, place, size);
    }
    if (replaces) table.markUsed(slot);
    checkSource(value);
    this.endChange();
  }

  private acquire(): MutexGuard {
    const { lock, context } = this;
    context.cutShortCheck.plan();
    const guard = lock.takeIfFree() ?? lock.takeBack() ?? lock.waitBlocking(context.timeout);
    if ((this.words[State.Sequence] & 1) !== 0) {
      resetShard(this.table);
      Atomics.add(this.words, State.Sequence, 1);
    }
    return guard;
  }

  private locked<T>(work: () => T): T {
    const guard = this.acquire();
    try {
      const result = work();
      this.core.check();
      return result;
    } finally {
      guard.unlock();
    }
  }

  private change(work: () => void): void {
    this.beginChange();
    work();
    this.endChange();
  }

  private beginChange(): void {
    Atomics.add(this.words, State.Sequence, 1);
    // On arm64, only a load after that keeps the plain stores that follow from overtaking it.
    Atomics.load(this.words, State.Sequence);
  }

  private endChange(): void {
    this.core.check();
    Atomics.add(this.words, State.Sequence, 1);
  }
}
