// What a cache drops for room, and how much work one call does for it.
import { expect } from 'chai';
import { openCache, openShared, unlinkShared } from 'mmapkit';
import { closing, KiB, MiB, patterned, sharedName, throwsCode } from '../support/fixtures.mjs';
import { scaled } from '../support/platform.mjs';
import tools from '../support/tools.cjs';
import { stopClock } from './clock.mjs';

const HOUR = 3_600_000;
// From docs/formats.md: the number and size of the shards, and the first one's tail.
const [SHARDS, SHARD_BYTES, TAIL] = [8, 12, 128 + 24];

describe("a cache's room", () => {
  let name;
  beforeEach(() => (name = sharedName()));
  const open = (options) => closing(openCache(name, { capacity: 64 * KiB, ...options }));
  const keyAt = (index) => `${index}`.padStart(8, '0');

  for (const [limit, length] of [
    ['slots', 1],
    ['bytes', 200],
  ]) {
    const value = Buffer.alloc(length);

    it(`keeps lasting entries among many brief ones, where ${limit} would run out`, () => {
      const [clock, cache] = [stopClock(), open()];
      for (let index = 0; index < 6000; index++, clock.now++)
        cache.set(keyAt(index), value, index % 50 === 0 ? HOUR : 60);
      for (let index = 0; index < 6000; index += 50) expect(cache.has(keyAt(index))).to.equal(true);
      expect(cache.stats.evictions).to.equal(0);
    });

    it(`gives all that expiry frees to new entries, when it is full of ${limit}`, () => {
      const [clock, cache, random] = [stopClock(), open(), tools.seededRandom(length)];
      let keys = 0;
      while (cache.stats.evictions === 0) cache.set(keyAt(keys++), value);
      const live = [...cache.keys()];
      for (let round = 0; round < 300; round++) {
        const count = 1 + random(round % 10 === 0 ? 40 : 2);
        for (let left = count; left > 0; left--)
          expect(cache.expire(live.splice(random(live.length), 1)[0], 1)).to.equal(true);
        clock.now++;
        for (let left = count; left > 0; left--) {
          live.push(keyAt(keys++));
          cache.set(live.at(-1), value);
        }
      }
      expect([cache.stats.evictions, [...cache.keys()].sort()]).to.eql([1, live.sort()]);
    });
  }

  it('evicts only while live entries fill it, with any mix of sizes and times', () => {
    const [clock, cache, random] = [stopClock(), open(), tools.seededRandom(3)];
    const log = (closing(openShared(name)).readInt32LE(SHARD_BYTES) * 7) / 8 - 128;
    const [model, source] = [new Map(), patterned(9000)];
    for (let step = 0; step < Math.max(scaled(20_000), 4000); step++) {
      clock.now += random(3);
      const [key, length] = [keyAt(random(2000)), random(random(40) === 0 ? 9000 : 200)];
      const ttl = 1 + random(step % 4000 < 2000 ? 300 : 3000);
      const { evictions } = cache.stats;
      cache.set(key, source.subarray(0, length), ttl).get(keyAt(random(2000)));
      model.set(key, { bytes: 32 + Math.ceil(length / 8) * 8, expiry: clock.now + ttl });
      if (cache.stats.evictions === evictions) continue;
      for (const [old, { expiry }] of model) if (expiry <= clock.now) model.delete(old);
      const liveBytes = [...model.values()].reduce((sum, { bytes }) => sum + bytes, 0);
      expect(liveBytes).to.be.above((log * 15) / 16);
      const gone = [...model.keys()].filter((old) => !cache.has(old) && model.delete(old));
      expect(gone).to.have.length(cache.stats.evictions - evictions);
    }
    expect(cache.stats.evictions).to.be.above(0);
  });

  it('evicts nothing for an entry that expires at once', () => {
    const cache = open({ capacity: KiB }).set('kept', Buffer.alloc(500)).set('old', 'a');
    cache.set('old', Buffer.alloc(500), 0);
    expect([cache.increment('n', -1, 0), [...cache.keys()]]).to.eql([-1, ['kept']]);
  });

  for (const [title, isLasting] of [
    ['every entry has been used', () => true],
    ['its older entries all stay', (index) => index < 10_000],
  ]) {
    it(`is swept a little at a time when ${title}`, () => {
      const [clock, cache] = [stopClock(), open({ capacity: 4 * MiB, largestValue: MiB })];
      const [memory, value] = [closing(openShared(name)), Buffer.alloc(224)];
      const shardBytes = memory.readInt32LE(SHARD_BYTES);
      let [longest, beforeEvicting] = [0, 0];
      for (let index = 0; index < 32_000; index++, clock.now++) {
        const before = memory.readInt32LE(TAIL);
        cache.set(keyAt(index), value, isLasting(index) ? HOUR : 10).get(keyAt(index));
        let swept = memory.readInt32LE(TAIL) - before;
        if (swept < 0) swept += (shardBytes * 7) / 8;
        longest = Math.max(longest, swept);
        if (cache.stats.evictions === 0) beforeEvicting += swept;
      }
      // A whole lap in one call would look like none.
      expect(beforeEvicting).to.be.above(shardBytes / 2);
      expect(longest).to.be.within(1, shardBytes / 4);
    });
  }

  describe('with largestValue', () => {
    it('keeps values that the usual shards could not hold, until they nearly fill it', () => {
      const value = patterned(250 * KiB);
      throwsCode(() => open({ capacity: MiB }).set('key', value), 'EMSGSIZE');
      unlinkShared(name);
      const cache = open({ capacity: MiB, largestValue: value.length });
      for (const key of 'abc') cache.set(key, value);
      expect([...cache].filter(([, kept]) => kept.equals(value))).to.have.length(3);
    });

    it('gives up no more shards than it takes for 16 such values in each', () => {
      const shardsFor = (largestValue) => {
        name = sharedName();
        open({ capacity: 4 * MiB, largestValue });
        return closing(openShared(name)).readInt32LE(SHARDS);
      };
      expect([undefined, 100, 50 * KiB, 100 * KiB, 3 * MiB].map(shardsFor)).to.eql([8, 8, 4, 2, 1]);
    });

    it('holds the largest that it accepts, and creates nothing for a larger one', () => {
      const { message } = throwsCode(() => open({ largestValue: 64 * KiB }), 'ERR_OUT_OF_RANGE');
      const most = Number(/<= (\d+)/.exec(message)[1]);
      throwsCode(() => open({ largestValue: most + 1 }), 'ERR_OUT_OF_RANGE');
      throwsCode(() => open({ capacity: 2 ** 36, largestValue: 112 * MiB }), 'ERR_OUT_OF_RANGE');
      throwsCode(() => open({ largestValue: -1 }), 'ERR_OUT_OF_RANGE');
      throwsCode(() => open({ largestValue: '1' }), 'ERR_INVALID_ARG_TYPE');
      throwsCode(() => openShared(name), 'ENOENT');
      const [cache, key] = [open({ largestValue: most }).set('small', 'a'), 'k'.repeat(256)];
      expect(cache.set(key, Buffer.alloc(most)).get(key)).to.have.length(most);
    });

    it('judges a cache that exists by its own shards', () => {
      open({ capacity: MiB }).set('key', 'kept');
      const refusal = throwsCode(
        () => open({ capacity: MiB, largestValue: 300 * KiB }),
        'EMSGSIZE',
      );
      expect(refusal.message).to.contain('unlinkShared');
      expect(String(open({ largestValue: 200 * KiB }).get('key'))).to.equal('kept');
    });
  });
});
