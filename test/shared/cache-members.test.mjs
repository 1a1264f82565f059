// Reading and renewing a time to live, adding, listing, counting, and giving up on a shard.
import { expect } from 'chai';
import { openCache, openShared } from 'mmapkit';
import { inChild, startChild } from '../support/children.mjs';
import { closing, KiB, sharedName, throwsCode } from '../support/fixtures.mjs';
import { stopClock } from './clock.mjs';

describe('a cache', () => {
  let name;
  beforeEach(() => (name = sharedName()));
  const open = (options) =>
    closing(openCache(name, { capacity: 32 * KiB, encoding: 'utf8', ...options }));

  it('tells how long an entry has left', () => {
    const [clock, cache] = [stopClock(), open()];
    cache.set('brief', 'a', 100).set('lasting', 'b');
    clock.now += 39.5;
    const keys = ['brief', 'lasting', 'missing', 'k'.repeat(40_000)];
    expect(keys.map((key) => cache.ttl(key))).to.eql([61, Infinity, undefined, undefined]);
    clock.now += 60.5;
    expect(cache.ttl('brief')).to.equal(undefined);
  });

  it('gives a live entry a longer, a shorter or no time to live, and keeps its value', () => {
    const [clock, cache] = [stopClock(), open()];
    for (const key of ['longer', 'none', 'late']) cache.set(key, key, 10);
    for (const key of ['shorter', 'now']) cache.set(key, key);
    for (const [key, ttl] of Object.entries({ longer: 50, none: Infinity, shorter: 5, now: 0 }))
      expect(cache.expire(key, ttl)).to.equal(true);
    clock.now += 5;
    expect(cache.size).to.equal(3);
    clock.now += 5;
    expect(['late', 'missing'].map((key) => cache.expire(key, 100))).to.eql([false, false]);
    expect(Object.fromEntries(cache)).to.eql({ longer: 'longer', none: 'none' });
    expect([cache.ttl('longer'), cache.ttl('none')]).to.eql([40, Infinity]);
  });

  it('adds only what is missing or has expired', () => {
    const [clock, cache] = [stopClock(), open()];
    expect([cache.add('key', 'first', 10), cache.add('key', 'second')]).to.eql([true, false]);
    expect([cache.get('key'), cache.ttl('key')]).to.eql(['first', 10]);
    clock.now += 10;
    expect([cache.add('key', 'third'), cache.get('key'), cache.ttl('key')]).to.eql([
      true,
      'third',
      Infinity,
    ]);
  });

  it('lets exactly one of three processes add each key', async () => {
    const cache = open({ capacity: 1024 * KiB });
    const add = ({ kit }, name, id) => {
      const cache = kit.openCache(name);
      for (cache.increment('ready'); String(cache.get('ready')) !== '3';);
      return Array.from({ length: 3000 }, (_, key) => `${key}`).filter((key) => cache.add(key, id));
    };
    const won = await Promise.all([...'abc'].map((id) => inChild(add, [name, id])));
    expect(won.flat()).to.have.length(3000);
    won.forEach((keys, at) => expect(keys.every((key) => cache.get(key) === 'abc'[at])).to.be.true);
  });

  it('lists pairs in the order of its keys, without those that go during the loop', () => {
    const cache = open({ capacity: 1024 * KiB, encoding: 'json' });
    for (let index = 0; index < 100; index++) cache.set(`€${index}`, index || null);
    const keys = [...cache.keys()];
    expect([...cache]).to.eql(keys.map((key) => [key, Number(key.slice(1)) || null]));
    const entries = cache.entries();
    entries.next();
    cache.delete(keys[1]);
    expect([...entries].map(([key]) => key)).to.eql(keys.slice(2));
  });

  for (const [call, isUse] of [
    [(cache) => cache.expire('older', 1e6), true],
    [(cache) => cache.ttl('older'), false],
    [(cache) => cache.add('older', 'b'), false],
    [(cache) => [...cache], false],
  ]) {
    it(`takes ${call} as ${isUse ? 'a' : 'no'} use`, () => {
      const cache = open().set('older', 'a');
      call(cache);
      cache.set('newer', 'a');
      for (let index = 0; cache.has('newer'); index++) cache.set(`${index}`, 'x'.repeat(300));
      expect(cache.has('older')).to.equal(isUse);
    });
  }

  it("counts one object's own hits, misses and evictions", () => {
    const [cache, other] = [open(), open()];
    const before = cache.stats;
    for (let index = 0; index < 200; index++) cache.set(`${index}`, 'x'.repeat(300));
    for (const key of ['199', '198', '0']) [cache.get(key), cache.has(key), cache.ttl(key)];
    expect(cache.stats).to.eql({ hits: 2, misses: 1, evictions: 200 - cache.size });
    for (const stats of [before, other.stats])
      expect(stats).to.eql({ hits: 0, misses: 0, evictions: 0 });
  });

  it('refuses bad arguments to those calls, and any once it is closed', () => {
    throwsCode(() => open({ timeout: -1 }), 'ERR_OUT_OF_RANGE');
    throwsCode(() => open({ timeout: '1' }), 'ERR_INVALID_ARG_TYPE');
    throwsCode(() => openShared(name), 'ENOENT');
    const cache = open().set('key', 'a');
    for (const call of ['ttl', 'expire', 'add'])
      throwsCode(() => cache[call](1, 1), 'ERR_INVALID_ARG_TYPE');
    for (const ttl of [undefined, null, '1'])
      throwsCode(() => cache.expire('key', ttl), 'ERR_INVALID_ARG_TYPE');
    for (const ttl of [-1, NaN]) {
      throwsCode(() => cache.expire('key', ttl), 'ERR_OUT_OF_RANGE');
      throwsCode(() => cache.add('new', 'a', ttl), 'ERR_OUT_OF_RANGE');
    }
    throwsCode(() => cache.add('new', 'x'.repeat(40_000)), 'EMSGSIZE');
    expect([[...cache], cache.ttl('key')]).to.eql([[['key', 'a']], Infinity]);
    cache.close();
    for (const call of [
      () => cache.ttl('key'),
      () => cache.expire('key', 1),
      () => cache.add('key', 'a'),
      () => cache.entries(),
    ])
      throwsCode(call, 'ERR_MMAP_CLOSED');
  });

  it('gives up on a shard that a live process holds, but not on a dead one', async () => {
    const cache = open({ timeout: 10 }).set('key', 'a');
    // From docs/formats.md: the only shard's mutex and sequence, as a paused writer leaves them.
    const holder = startChild(
      ({ kit, say, pause }, name) => {
        const memory = kit.openShared(name);
        new kit.Mutex(memory, 128).lock();
        memory.writeInt32LE(3, 144);
        say('holding');
        pause(Infinity);
      },
      [name],
    );
    await holder.next();
    const start = performance.now();
    expect([cache.get('key'), cache.has('key'), cache.stats.misses]).to.eql([undefined, false, 1]);
    expect(performance.now() - start).to.be.at.least(20);
    for (const call of [
      () => cache.set('key', 'b'),
      () => cache.add('key', 'b'),
      () => cache.increment('n'),
      () => cache.delete('key'),
      () => cache.ttl('key'),
      () => cache.expire('key', 1),
      () => cache.clear(),
      () => cache.size,
      () => [...cache.keys()],
      () => [...cache],
    ])
      throwsCode(call, 'ETIMEDOUT');
    await holder.kill();
    expect(open({ timeout: 0 }).set('key', 'b').get('key')).to.equal('b');
  });
});
