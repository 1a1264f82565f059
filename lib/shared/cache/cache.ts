import { Buffer } from 'node:buffer';
import { integer, optionsOf } from '../../base/arguments';
import { timeOfDay } from '../../base/clock';
import { dispose } from '../../base/dispose';
import { hasCode, invalidType, outOfRange } from '../../base/errors';
import type { IteratorWithHelpers } from '../../base/iterator';
import type { Core } from '../../core/core';
import { checkSource } from '../../core/view-owners';
import { openNamed } from '../../open/named';
import { durationOf, timeoutOf } from '../../sync/timeouts';
import { type Codec, codecOf, type Encoding, type Input, type Output } from '../codec';
import { openOwnerless, type OwnerlessOptions } from '../ownerless';
import { amountOf, LONGEST_NUMBER, sumOf } from './counter';
import { CAPACITY, EXPIRED, geometryOf, HEADER_BYTES, largestValueIn } from './layout';
import { CacheMemory, formatCache } from './memory';
import type { Shard } from './shard';

/** The options of `openCache`. */
export interface CacheOptions<E extends Encoding = Encoding> extends OwnerlessOptions<E> {
  /** The bytes of memory, with all overhead; by default 16 MiB. Only the creator's counts. */
  capacity?: number | undefined;
  /** Values of this many bytes must fit. The creator plans for them, and anyone else checks. */
  largestValue?: number | undefined;
  /**
   * How many milliseconds a call waits for a shard that a live process holds; by default, no limit.
   * After that `get` and `has` miss, and other calls throw `ETIMEDOUT`.
   */
  timeout?: number | undefined;
}

/** What the calls of one `SharedCache` object have met. */
export interface CacheStats {
  /** The calls of `get` that found a value. */
  hits: number;
  /** Those that found none. */
  misses: number;
  /** The entries that were dropped for room before they had expired. */
  evictions: number;
}

function keyOf(key: unknown): string {
  if (typeof key !== 'string') throw invalidType('key', 'a string', key);
  return key;
}

function expiryAfter(given: unknown): number {
  const ttl = durationOf(given, 'ttl');
  if (ttl === Infinity) return ttl;
  return ttl === 0 ? EXPIRED : timeOfDay() + ttl;
}

function* keysIn(shards: Shard[]): Generator<string, undefined> {
  for (const shard of shards) yield* shard.keys();
}

function openMemory(name: string, capacity: number, largestValue: number, mode: unknown): Core {
  const geometry = geometryOf(capacity, largestValue);
  const most = largestValueIn(geometry.shardBytes);
  if (largestValue <= most) {
    const length = HEADER_BYTES + geometry.shards * geometry.shardBytes;
    return openOwnerless(name, length, mode, (made) => formatCache(made, geometry));
  }
  try {
    // A cache that exists may have a larger capacity.
    return openNamed(name);
  } catch (error) {
    if (!hasCode(error, 'ENOENT')) throw error;
    throw outOfRange('largestValue', `<= ${most} with a capacity of ${capacity}`, largestValue);
  }
}

/**
 * A key-value cache of fixed size, which any process can read and write. Made by `openCache`. `T` is
 * the type of a value under the encoding `'json'`.
 */
export class SharedCache<E extends Encoding = undefined, T = unknown>
  implements Disposable, Iterable<[string, Output<E, T>]>
{
  readonly #memory: CacheMemory;
  readonly #codec: Codec<Output<E, T>>;

  /** @internal */
  constructor(name: string, options: CacheOptions<E> | undefined) {
    const {
      capacity = CAPACITY.default,
      largestValue = 0,
      timeout,
      mode,
      encoding,
    } = optionsOf(options);
    const bytes = integer(capacity, 'capacity', CAPACITY.min, CAPACITY.max);
    const largest = integer(largestValue, 'largestValue');
    const wait = timeoutOf(timeout);
    this.#codec = codecOf(encoding, 'value');
    const core = openMemory(name, bytes, largest, mode);
    this.#memory = core.orClose(() => new CacheMemory(core, wait));
    core.orClose(() => this.#memory.checkHolds(largest));
  }

  /** The bytes of the memory that was opened, which its creator chose. */
  get capacity(): number {
    return this.#memory.capacity;
  }

  /** What this object's own calls have met so far. */
  get stats(): CacheStats {
    return { ...this.#memory.stats };
  }

  /** How many entries there are, without those that have expired. */
  get size(): number {
    return this.#memory.shards.reduce((sum, shard) => sum + shard.count(), 0);
  }

  /** A copy of the value of `key`, or `undefined`. */
  get(key: string): Output<E, T> | undefined {
    const memory = this.#memory;
    const value = memory.shardFor(keyOf(key))?.get(memory.key);
    if (value === undefined) {
      memory.stats.misses++;
      return undefined;
    }
    memory.stats.hits++;
    return this.#codec.decode(value);
  }

  /** Whether `key` has a value. Unlike `get`, this does not count as a use of it. */
  has(key: string): boolean {
    const memory = this.#memory;
    return memory.shardFor(keyOf(key))?.has(memory.key) ?? false;
  }

  /** Stores a value, for `ttl` milliseconds if that is given. Entries not used lately make room. */
  set(key: string, value: Input<E, T>, ttl: number = Infinity): this {
    const memory = this.#memory;
    const text = keyOf(key);
    // Encoding can run the caller's code, so it comes before the key is loaded.
    const bytes = this.#codec.encode(value);
    const expiry = expiryAfter(ttl);
    checkSource(bytes);
    memory.shardToHold(text, bytes.length).set(memory.key, bytes, expiry);
    return this;
  }

  /** As `set`, but only if `key` is missing, as one step. Tells whether it stored the value. */
  add(key: string, value: Input<E, T>, ttl: number = Infinity): boolean {
    const memory = this.#memory;
    const text = keyOf(key);
    const bytes = this.#codec.encode(value);
    const expiry = expiryAfter(ttl);
    checkSource(bytes);
    return memory.shardToHold(text, bytes.length).add(memory.key, bytes, expiry);
  }

  /**
   * The milliseconds until `key` expires, rounded up: `Infinity` if it never does, and `undefined` if
   * it is missing. This does not count as a use of it.
   */
  ttl(key: string): number | undefined {
    const memory = this.#memory;
    const expiry = memory.shardFor(keyOf(key))?.expiryOf(memory.key);
    // It was live a moment ago, so there is always some time left.
    return expiry === undefined ? undefined : Math.max(Math.ceil(expiry - timeOfDay()), 1);
  }

  /** Has `key` expire after `ttl` milliseconds, or never with `Infinity`. False if it is missing. */
  expire(key: string, ttl: number): boolean {
    const memory = this.#memory;
    const text = keyOf(key);
    const expiry = expiryAfter(ttl);
    return memory.shardFor(text)?.expire(memory.key, expiry) ?? false;
  }

  /**
   * Adds atomically to the number under `key`, which starts at 0, and returns the sum. `ttl` counts
   * only in the call that makes the entry.
   */
  increment(key: string, by = 1, ttl: number = Infinity): number {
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
  keys(): IteratorWithHelpers<string> {
    this.#memory.core.check();
    return keysIn(this.#memory.shards);
  }

  /** The keys as `keys` gives them, each with a copy of its value. This does not count as a use. */
  entries(): IteratorWithHelpers<[string, Output<E, T>]> {
    return this.#entriesOf(this.keys());
  }

  /** `entries`, for `for…of`. */
  [Symbol.iterator](): IteratorWithHelpers<[string, Output<E, T>]> {
    return this.entries();
  }

  /** Closes this handle. The cache and its entries stay. */
  close(): void {
    this.#memory.core.close();
  }

  /** `close`, for `using`. */
  [dispose](): void {
    this.close();
  }

  *#entriesOf(keys: Iterable<string>): Generator<[string, Output<E, T>], undefined> {
    const memory = this.#memory;
    for (const key of keys) {
      const value = memory.shardFor(key)?.peek(memory.key);
      if (value !== undefined) yield [key, this.#codec.decode(value)];
    }
  }
}
