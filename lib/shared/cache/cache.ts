import { Buffer } from 'node:buffer';
import { integer, optionsOf } from '../../base/arguments';
import { timeOfDay } from '../../base/clock';
import { dispose } from '../../base/dispose';
import { invalidType, outOfRange } from '../../base/errors';
import { checkSource } from '../../core/view-owners';
import { type Codec, codecOf, type Encoding, type Input, type Output } from '../codec';
import { openOwnerless, type OwnerlessOptions } from '../ownerless';
import { amountOf, LONGEST_NUMBER, sumOf } from './counter';
import { CAPACITY, geometryOf, HEADER_BYTES } from './layout';
import { CacheMemory, formatCache } from './memory';
import type { Shard } from './shard';

/** The options of `openCache`. */
export interface CacheOptions<E extends Encoding = Encoding> extends OwnerlessOptions<E> {
  /** The bytes of memory, with all overhead; by default 16 MiB. Only the creator's counts. */
  capacity?: number | undefined;
}

function keyOf(key: unknown): string {
  if (typeof key !== 'string') throw invalidType('key', 'a string', key);
  return key;
}

function expiryAfter(ttl: unknown): number {
  if (ttl === undefined) return Infinity;
  if (typeof ttl !== 'number') throw invalidType('ttl', 'a number', ttl);
  if (!(ttl >= 0)) throw outOfRange('ttl', '>= 0', ttl);
  return timeOfDay() + ttl;
}

function* keysIn(shards: Shard[]): Generator<string, undefined> {
  for (const shard of shards) yield* shard.keys();
}

/** A key-value cache of fixed size, which any process can read and write. Made by `openCache`. */
export class SharedCache<E extends Encoding = undefined> implements Disposable {
  readonly #memory: CacheMemory;
  readonly #codec: Codec<Output<E>>;

  /** @internal */
  constructor(name: string, options: CacheOptions<E> | undefined) {
    const { capacity = CAPACITY.default, mode, encoding } = optionsOf(options);
    const geometry = geometryOf(integer(capacity, 'capacity', CAPACITY.min, CAPACITY.max));
    const length = HEADER_BYTES + geometry.shards * geometry.shardBytes;
    this.#codec = codecOf(encoding, 'value');
    const core = openOwnerless(name, length, mode, (made) => formatCache(made, geometry));
    this.#memory = core.orClose(() => new CacheMemory(core));
  }

  /** How many entries there are, without those that have expired. */
  get size(): number {
    return this.#memory.shards.reduce((sum, shard) => sum + shard.count(), 0);
  }

  /** A copy of the value of `key`, or `undefined`. */
  get(key: string): Output<E> | undefined {
    const memory = this.#memory;
    const value = memory.shardFor(keyOf(key))?.get(memory.key);
    return value === undefined ? undefined : this.#codec.decode(value);
  }

  /** Whether `key` has a value. Unlike `get`, this does not count as a use of it. */
  has(key: string): boolean {
    const memory = this.#memory;
    return memory.shardFor(keyOf(key))?.has(memory.key) ?? false;
  }

  /** Stores a value, for `ttl` milliseconds if that is given. Entries not used lately make room. */
  set(key: string, value: Input<E>, ttl?: number): this {
    const memory = this.#memory;
    const text = keyOf(key);
    // Encoding can run the caller's code, so it comes before the key is loaded.
    const bytes = this.#codec.encode(value);
    const expiry = expiryAfter(ttl);
    checkSource(bytes);
    memory.shardToHold(text, bytes.length).set(memory.key, bytes, expiry);
    return this;
  }

  /**
   * Adds atomically to the number under `key`, which starts at 0, and returns the sum. `ttl` counts
   * only in the call that makes the entry.
   */
  increment(key: string, by = 1, ttl?: number): number {
    const memory = this.#memory;
    const text = keyOf(key);
    const amount = amountOf(by);
    const expiry = expiryAfter(ttl);
    let sum = 0;
    const add = (stored: Buffer | undefined): Buffer =>
      Buffer.from(String((sum = sumOf(text, stored, amount))), 'latin1');
    memory.shardToHold(text, LONGEST_NUMBER).update(memory.key, add, expiry);
    return sum;
  }

  /** Removes `key`, and tells whether it had a value. */
  delete(key: string): boolean {
    const memory = this.#memory;
    return memory.shardFor(keyOf(key))?.delete(memory.key) ?? false;
  }

  /** Removes every entry. One that is set meanwhile may stay. */
  clear(): void {
    for (const shard of this.#memory.shards) shard.clear();
  }

  /** The keys, in no set order. One that is there throughout the loop comes exactly once. */
  keys(): IterableIterator<string> {
    this.#memory.core.check();
    return keysIn(this.#memory.shards);
  }

  /** Closes this handle. The cache and its entries stay. */
  close(): void {
    this.#memory.core.close();
  }

  /** `close`, for `using`. */
  [dispose](): void {
    this.close();
  }
}
