import { expect } from 'chai';
import { setTimeout as sleep } from 'node:timers/promises';
import { openCache, openShared, unlinkShared } from 'mmapkit';
import { inChild } from '../support/children.mjs';
import {
  closing,
  expectBytes,
  KiB,
  MiB,
  patterned,
  sharedName,
  throwsCode,
} from '../support/fixtures.mjs';
import { DISPOSE, scaled } from '../support/platform.mjs';
import tools from '../support/tools.cjs';
import { stopClock } from './clock.mjs';

describe('a cache', () => {
  let name;
  beforeEach(() => (name = sharedName()));
  const open = (options) =>
    closing(openCache(name, { capacity: 256 * KiB, encoding: 'utf8', ...options }));

  it('keeps its entries while no one has it open, until its name is removed', async () => {
    await inChild(({ kit }, name) => void kit.openCache(name).set('key', 'value'), [name]);
    const cache = open();
    unlinkShared(name);
    expect([cache.get('key'), open().get('key')]).to.eql(['value', undefined]);
  });

  it('gives copies of bytes, text or JSON', () => {
    const [bytes, text, json] = [undefined, 'utf8', 'json'].map((encoding) => open({ encoding }));
    const lengths = [0, 1, 3, 4, 5, 255, 256, 257, 3000, 50_000];
    const kept = lengths.map((length) => bytes.set('key', patterned(length)).get('key'));
    kept.forEach((value, at) => expectBytes(value, patterned(lengths[at])));
    bytes.set('key', Uint16Array.of(0x6968)).get('key').fill(0);
    expect(text.get('key')).to.equal('hi');
    throwsCode(() => json.get('key'), 'ERR_MMAP_ENCODING');
    for (const value of [null, 0, 'é😀', { a: [true] }])
      expect(json.set('key', value).get('key')).to.eql(value);
  });

  it('tells all strings apart as keys', () => {
    const keys = [
      '',
      '\0',
      '\0\0',
      'a',
      'a\0',
      'é',
      '\u0100',
      '\0\x01',
      '\ud800',
      '\ud801',
      '\ufffd',
      '😀',
      'k'.repeat(5000),
    ];
    const cache = open();
    keys.forEach((key, index) => cache.set(key, `${index}`));
    expect(keys.map((key) => Number(cache.get(key)))).to.eql([...keys.keys()]);
    expect([...cache.keys()]).to.have.members(keys);
  });

  it("stores the right key when a value's toJSON uses the cache", () => {
    const cache = open({ encoding: 'json' });
    cache.set('outer', { toJSON: () => cache.increment('inner', 5) + 1 });
    expect([cache.get('outer'), cache.get('inner')]).to.eql([6, 5]);
  });

  it('expires entries at one time for all processes, whatever they do to Date', async () => {
    const cache = open();
    await inChild(
      ({ kit }, name) => {
        Date.now = () => 0;
        kit.openCache(name).set('brief', 'a', 20).set('lasting', 'b', 600_000);
      },
      [name],
    );
    await sleep(40);
    expect([cache.get('brief'), cache.get('lasting'), cache.size]).to.eql([undefined, 'b', 1]);
  });

  it('counts in decimal text, and only on numbers', () => {
    const cache = open();
    expect([cache.increment('n'), cache.increment('n', -3.5), cache.get('n')]).to.eql([
      1,
      -2.5,
      '-2.5',
    ]);
    for (const text of ['', 'abc', '0x10', ' 1', 'Infinity']) {
      throwsCode(() => cache.set('n', text).increment('n'), 'ERR_INVALID_ARG_VALUE');
      expect(cache.get('n')).to.equal(text);
    }
    cache.set('n', `${Number.MAX_SAFE_INTEGER}`);
    throwsCode(() => cache.increment('n'), 'ERR_OUT_OF_RANGE');
    expect(cache.increment('n', -1)).to.equal(Number.MAX_SAFE_INTEGER - 1);
  });

  it('counts on from a sum that is written with an exponent, but not from an inexact one', () => {
    const cache = open();
    cache.increment('n', 1e-7);
    expect([cache.get('n'), cache.increment('n', 1e-7)]).to.eql(['1e-7', 2e-7]);
    throwsCode(() => cache.set('n', '9007199254740993').increment('n', -5), 'ERR_OUT_OF_RANGE');
  });

  it('refuses a counter whose key leaves no room for the number, and evicts nothing', () => {
    const cache = open({ capacity: 1024 }).set('key', 'kept');
    throwsCode(() => cache.increment('k'.repeat(632)), 'EMSGSIZE');
    expect(cache.get('key')).to.equal('kept');
  });

  it("adds up four processes' increments exactly", async () => {
    const count = scaled(30_000);
    const cache = open();
    const add = ({ kit }, name, count) => {
      const cache = kit.openCache(name);
      for (cache.increment('ready'); String(cache.get('ready')) !== '4';);
      let sum = 0;
      for (let round = 0; round < count; round++) sum += cache.increment('total');
      return sum;
    };
    const sums = await Promise.all([1, 2, 3, 4].map(() => inChild(add, [name, count])));
    expect(cache.get('total')).to.equal(`${4 * count}`);
    // Every number from 1 up was returned once.
    expect(sums.reduce((all, sum) => all + sum)).to.equal(2 * count * (4 * count + 1));
  });

  it('refuses what can never fit and bad arguments, and keeps the old value', () => {
    throwsCode(() => open({ capacity: 1023 }), 'ERR_OUT_OF_RANGE');
    throwsCode(() => open({ encoding: 5 }), 'ERR_INVALID_ARG_TYPE');
    throwsCode(() => openShared(name), 'ENOENT');
    const cache = open({ capacity: 1024 });
    const largest = 'x'.repeat(628);
    cache.set('key', largest);
    throwsCode(() => cache.set('key', `${largest}x`), 'EMSGSIZE');
    const long = 'k'.repeat(1000);
    throwsCode(() => cache.increment(long), 'EMSGSIZE');
    expect([cache.get(long), cache.has(long), cache.delete(long)]).to.eql([
      undefined,
      false,
      false,
    ]);
    for (const call of ['get', 'has', 'set', 'increment', 'delete'])
      throwsCode(() => cache[call](1), 'ERR_INVALID_ARG_TYPE');
    throwsCode(() => cache.set('key', 1), 'ERR_INVALID_ARG_TYPE');
    throwsCode(() => cache.set('key', 'a', '1'), 'ERR_INVALID_ARG_TYPE');
    for (const ttl of [-1, NaN]) throwsCode(() => cache.set('key', 'a', ttl), 'ERR_OUT_OF_RANGE');
    throwsCode(() => cache.increment('n', NaN), 'ERR_OUT_OF_RANGE');
    expect([cache.get('key'), cache.size]).to.eql([largest, 1]);
  });

  it('throws once it is closed', () => {
    const cache = open();
    cache[DISPOSE]();
    for (const call of ['get', 'has', 'delete', 'increment', 'clear', 'keys'])
      throwsCode(() => cache[call]('key'), 'ERR_MMAP_CLOSED');
    throwsCode(() => cache.set('key', 'a'), 'ERR_MMAP_CLOSED');
    throwsCode(() => cache.size, 'ERR_MMAP_CLOSED');
  });

  for (const [room, capacity] of [
    ['room for all', 64 * KiB],
    ['too little room', 2 * KiB],
  ]) {
    it(`acts as a Map with expiry, with ${room}`, () => {
      const [clock, random, model] = [stopClock(), tools.seededRandom(capacity), new Map()];
      const handles = [open({ capacity }), open()];
      for (let step = 0; step < scaled(40_000); step++) {
        const cache = handles[random(2)];
        const key = `${['n', 'key ', '€'][random(3)]}${random(40)}`;
        const ttl = random(3) === 0 ? random(400) : undefined;
        const expiry = (clock.now += random(3)) + (ttl ?? Infinity);
        for (const [old, entry] of model) if (entry.expiry <= clock.now) model.delete(old);
        // Without room any entry may be gone, but none may be wrong or come back.
        if (capacity < 64 * KiB && !cache.has(key)) model.delete(key);
        const [choice, entry] = [random(1000), model.get(key)];
        if (choice < 400 && key[0] === 'n') {
          const value = `${Number(entry?.value ?? 0) + step}`;
          expect(`${cache.increment(key, step, ttl)}`).to.equal(value);
          model.set(key, { value, expiry: entry?.expiry ?? expiry });
        } else if (choice < 400) {
          const value = `${step} `.repeat(random(60));
          model.set(key, { value, expiry });
          expect(cache.set(key, value, ttl).has(key)).to.equal(ttl !== 0);
        } else if (choice < 880) {
          expect([cache.has(key), cache.get(key)]).to.eql([entry !== undefined, entry?.value]);
        } else if (choice < 990) {
          expect(cache.delete(key)).to.equal(model.delete(key));
        } else if (choice < 999) {
          const keys = [...cache.keys()];
          expect([...model.keys()]).to.include.members(keys);
          expect(cache.size).to.equal(keys.length);
          if (capacity === 64 * KiB) expect(keys).to.have.length(model.size);
        } else if (random(10) === 0) {
          cache.clear();
          model.clear();
        }
      }
    });
  }

  it('evicts what was not used lately, whether bytes or slots run out', () => {
    for (const value of ['', 'x'.repeat(300)]) {
      name = sharedName();
      const cache = open({ capacity: 32 * KiB });
      cache.set('used', value).set('unused', value);
      for (let index = 0; index < 3000; index++) {
        cache.set(`${index}`, value).has('unused');
        expect(cache.get('used')).to.equal(value);
      }
      expect(['unused', '0', '2950'].map((key) => cache.has(key))).to.eql([false, false, true]);
    }
  });

  describe('with one shard', () => {
    const LARGE = 'x'.repeat(300);
    let cache;
    beforeEach(() => (cache = open({ capacity: 32 * KiB })));

    /** Adds new entries until `key` has been evicted. */
    function pushOut(key) {
      for (let index = 0; cache.has(key); index++) {
        expect(index, `entries added before '${key}' went`).to.be.below(1000);
        cache.set(`after ${key} ${index}`, LARGE);
      }
    }

    /** Writes the whole log over several times, while the shard stays nearly empty. */
    function churn() {
      for (let round = 0; round < 500; round++) cache.set('brief', LARGE).delete('brief');
    }

    for (const [use, call] of Object.entries({
      get: () => cache.get('used'),
      'a set of the same size': () => cache.set('used', '2'),
      'a set of another size': () => cache.set('used', LARGE),
      increment: () => cache.increment('used'),
    })) {
      it(`lets an entry outlast a newer one after ${use}, but not for ever`, () => {
        cache.set('used', '1');
        call();
        cache.set('newer', '1');
        pushOut('newer');
        expect(cache.has('used')).to.equal(true);
        pushOut('used');
      });
    }

    it('remembers a use while the entry is moved to close gaps in the log', () => {
      cache.set('gap', '1').set('used', '1').set('newer', '1').get('used');
      cache.delete('gap');
      churn();
      pushOut('newer');
      expect(cache.has('used')).to.equal(true);
    });

    it('remembers a use while the entry is moved to close gaps in the index', () => {
      const keys = (prefix, length) => Array.from({ length }, (_, index) => `${prefix} ${index}`);
      // Whatever the seed, many of the later keys find their first slot taken.
      const [gaps, used] = [keys('gap', 200), keys('used', 100)];
      for (const key of [...gaps, ...used, 'newer']) cache.set(key, '1');
      for (const key of used) cache.get(key);
      for (const key of gaps) cache.delete(key);
      pushOut('newer');
      expect(used.filter((key) => !cache.has(key))).to.eql([]);
    });

    it('has all its room again after clear', () => {
      cache.set('first', LARGE);
      pushOut('first');
      cache.clear();
      cache.set('idle', 'kept');
      churn();
      expect(cache.get('idle')).to.equal('kept');
    });
  });

  it('evicts nothing for entries that have expired', () => {
    const [clock, cache] = [stopClock(), open({ capacity: 32 * KiB })];
    cache.set('idle', 'kept');
    for (let index = 0; index < 3000; index++, clock.now++)
      cache.set(`${index}`, 'x'.repeat(index % 200), 10);
    expect(cache.get('idle')).to.equal('kept');
  });

  it('stays within its capacity and as full as it was, through long churn of mixed sizes', () => {
    const [cache, random, source] = [
      open({ capacity: MiB, encoding: undefined }),
      tools.seededRandom(5),
      patterned(20_000),
    ];
    for (let round = 0; round < 6; round++) {
      for (let step = 0; step < Math.max(scaled(50_000), 10_000); step++) {
        const key = `${random(20_000)}`;
        if (random(10) === 0) cache.delete(key);
        else if (random(3) === 0) cache.get(key);
        else cache.set(key, source.subarray(0, random(random(50) === 0 ? 20_000 : 500)));
      }
      const values = [...cache.keys()].map((key) => cache.get(key));
      expect(values.every((value) => value.equals(source.subarray(0, value.length)))).to.equal(
        true,
      );
      expect(values.reduce((sum, value) => sum + value.length, 0)).to.be.within(0.6 * MiB, MiB);
    }
    expect(closing(openShared(name)).length).to.be.at.most(MiB);
  });

  it('moves few entries for each new one, when slots run out and entries grow', () => {
    const [cache, sets] = [open({ capacity: 64 * KiB }), 500];
    for (let index = 1000; index < 2000; index++) cache.set(`${index}`, '');
    // From docs/formats.md: the only shard's slots, each a hash and a place.
    const memory = closing(openShared(name));
    const slots = memory.view(Int32Array, 256, memory.readInt32LE(12) / 32);
    const placesByHash = () => {
      const places = new Map();
      for (let at = 0; at < slots.length; at += 2)
        if (slots[at + 1] !== 0) places.set(slots[at], slots[at + 1]);
      return places;
    };
    let moves = 0;
    for (let index = 0, before = placesByHash(); index < sets; index++) {
      cache.set(`${2000 + index}`, 'larger');
      const after = placesByHash();
      for (const [hash, place] of before) if ((after.get(hash) ?? place) !== place) moves++;
      before = after;
    }
    expect(moves / sets).to.be.below(8);
    expect(cache.size).to.be.above(650);
  });

  it('reports damage rather than hang, and clear mends it', () => {
    const [cache, random] = [open({ capacity: 2 * KiB }), tools.seededRandom(9)];
    const words = closing(openShared(name)).view(Int32Array);
    const codes = new Set();
    for (let round = 0; round < scaled(1500); round++) {
      for (let key = 0; key < 30; key++) cache.set(`${key}`, 'x'.repeat(random(60)), 1e6);
      // Anywhere from the shard's sequence on.
      const from = 36 + random(random(2) ? 90 : words.length - 36);
      const word = [-1, 0, 8 * random(256), random(2 ** 32)][random(4)];
      words.fill(word, from, from + 1 + random(random(2) ? 2 : 100));
      for (let key = 0; key < 30; key++) {
        for (const call of [
          () => cache.get(`${key}`),
          () => (key % 3 ? cache.set(`new ${key}`, 'x'.repeat(50)) : cache.delete(`${key}`)),
          () => key % 10 || cache.size + [...cache.keys()].length,
        ])
          codes.add(tools.codeOf(call));
      }
      cache.clear();
    }
    expect([...codes]).to.have.members(['no error', 'ERR_MMAP_FORMAT']);
  });

  it('refuses a number of shards that is no power of two, even if they add up to its length', () => {
    open({ capacity: 128 + 3 * KiB });
    // From docs/formats.md: shards and shardBytes.
    closing(openShared(name)).write(Int32Array.of(3, KiB), 8);
    throwsCode(() => open(), 'ERR_MMAP_FORMAT');
  });
});
