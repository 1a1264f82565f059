import { systemError } from '../../base/errors';
import type { Core } from '../../core/core';
import { CutShortCheck } from '../../sync/cut-short';
import { damaged, readHeader, writeHeader } from '../header';
import { WAY_TO_GROW } from '../ownerless';
import { Slabs } from '../slab';
import { Key } from './key';
import {
  CACHE,
  entryBytes,
  type Geometry,
  HEADER_BYTES,
  isGeometry,
  largestEntryIn,
  largestValueIn,
  Word,
} from './layout';
import { resetShard } from './log';
import { Shard } from './shard';
import { Table } from './table';

/** Makes new memory an empty cache. */
export function formatCache(core: Core, { shards, shardBytes }: Geometry): void {
  const words = writeHeader(core, CACHE, HEADER_BYTES);
  words[Word.Shards] = shards;
  words[Word.ShardBytes] = shardBytes;
  words.set(globalThis.crypto.getRandomValues(new Int32Array(2)), Word.Seed);
  for (let index = 0; index < shards; index++) {
    resetShard(new Table(core, HEADER_BYTES + index * shardBytes, shardBytes));
  }
}

/** A cache's memory: its shards, and which of them holds a key. */
export class CacheMemory {
  /** The key that `shardFor` was last given. */
  readonly key: Key;
  readonly shards: Shard[];
  readonly stats = { hits: 0, misses: 0, evictions: 0 };
  readonly capacity: number;
  private readonly largestEntry: number;
  private readonly largestValue: number;

  /** Throws `ERR_MMAP_FORMAT` unless `core` holds a cache. Calls wait for `timeout` at most. */
  constructor(
    readonly core: Core,
    timeout: number,
  ) {
    const words = readHeader(core, CACHE, HEADER_BYTES);
    const [shards, shardBytes] = [words[Word.Shards], words[Word.ShardBytes]];
    if (!isGeometry({ shards, shardBytes }, core.length)) throw damaged(core, CACHE);
    const cutShortCheck = new CutShortCheck(core, () => {
      for (const shard of this.shards) shard.freeIfCutShort();
    });
    const context = { core, slabs: new Slabs(), timeout, stats: this.stats, cutShortCheck };
    this.capacity = core.length;
    this.key = new Key(words.slice(Word.Seed, Word.Seed + 2));
    this.largestEntry = largestEntryIn(shardBytes);
    this.largestValue = largestValueIn(shardBytes);
    this.shards = Array.from(
      { length: shards },
      (_, index) => new Shard(context, HEADER_BYTES + index * shardBytes, shardBytes),
    );
  }

  /** Loads `key`, and returns its shard. Undefined if it is too long to be in any. */
  shardFor(text: string): Shard | undefined {
    this.core.check();
    if (text.length > this.largestEntry) return undefined;
    this.key.load(text);
    return this.shards[this.key.hash & (this.shards.length - 1)];
  }

  /** As `shardFor`, but throws `EMSGSIZE` unless the key can fit with a value of `length` bytes. */
  shardToHold(text: string, length: number): Shard {
    const shard = this.shardFor(text);
    if (shard !== undefined && entryBytes(this.key.shape, length) <= this.largestEntry)
      return shard;
    const reason =
      `this entry can never fit, since one may take ${this.largestEntry} bytes in a capacity of ` +
      `${this.capacity}. Store less under one key, or pass largestValue or ${WAY_TO_GROW}`;
    throw systemError('EMSGSIZE', reason, 'set', this.core.origin.label);
  }

  /** Throws `EMSGSIZE` unless values of `length` bytes fit. */
  checkHolds(length: number): void {
    if (length <= this.largestValue) return;
    const reason =
      `this cache exists, and its largestValue can be at most ${this.largestValue}. Only the ` +
      "creator's options count, so first remove the name with unlinkShared";
    throw systemError('EMSGSIZE', reason, 'open', this.core.origin.label);
  }
}
