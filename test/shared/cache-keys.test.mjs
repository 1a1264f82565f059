// How a cache hashes, compares and stores its keys.
import { expect } from 'chai';
import { openCache, openShared } from 'mmapkit';
import { closing, KiB, sharedName, throwsCode } from '../support/fixtures.mjs';

// From docs/formats.md. A cache of under 256 KiB has one shard.
const [SHARD_BYTES, SEED, SLOTS] = [12, 16, 256];

const open = (name, capacity = 128 * KiB) =>
  closing(openCache(name, { capacity, encoding: 'utf8' }));

/** The name of a new cache, and its memory. */
function create(capacity) {
  const name = sharedName();
  open(name, capacity).close();
  return { name, memory: closing(openShared(name)) };
}

/** The hash in each slot that is in use. */
function hashesIn(memory) {
  const slots = memory.view(Int32Array, SLOTS, memory.readInt32LE(SHARD_BYTES) / 32);
  return [...slots].filter((_, at) => at % 2 === 0 && slots[at + 1] !== 0);
}

describe("a cache's keys", () => {
  // Found by a search with the seed 1, 2.
  for (const [word, one, other] of [
    ['first', '1f53--------', '22ek--------'],
    ['middle', '----2h9a----', '----2xqy----'],
    ['last', '--------1p8o', '--------1y5l'],
  ]) {
    it(`stay apart when they have one hash and differ only in their ${word} word`, () => {
      const { name, memory } = create();
      memory.write(Int32Array.of(1, 2), SEED);
      const cache = open(name).set(one, 'one');
      expect([cache.get(other), cache.has(other), cache.delete(other)]).to.eql([
        undefined,
        false,
        false,
      ]);
      cache.set(other, 'other');
      expect([cache.get(one), cache.get(other)]).to.eql(['one', 'other']);
      const hashes = hashesIn(memory);
      expect(hashes, 'the keys must collide').to.eql([hashes[0], hashes[0]]);
      cache.delete(one);
      expect([cache.get(one), cache.get(other)]).to.eql([undefined, 'other']);
    });
  }

  it('are hashed with two words of seed that each cache draws for itself', () => {
    // Three random words are all alike once in 2^64 runs.
    const memories = [create(), create(), create()].map(({ memory }) => memory);
    for (const offset of [SEED, SEED + 4]) {
      const words = new Set(memories.map((memory) => memory.readInt32LE(offset)));
      expect(words.size, `different words at offset ${offset}`).to.be.above(1);
    }
  });

  it('are whole at every length, whichever keys a handle has seen before', () => {
    for (const letter of ['é', '€']) {
      const { name } = create();
      const keys = Array.from({ length: 260 }, (_, length) => `${letter.repeat(length)}.`);
      const [writer, reader] = [open(name), open(name)];
      for (const key of keys) writer.set(key, `${key.length}`);
      for (const key of keys.toReversed()) expect(reader.get(key)).to.equal(`${key.length}`);
      expect([...reader.keys()].sort()).to.eql(keys.toSorted());
    }
  });

  it('take one byte for each character up to U+00FF, and otherwise two', () => {
    const cache = open(sharedName(), 1024);
    // This leaves four bytes of the largest entry for the key.
    const value = 'x'.repeat(628);
    for (const key of ['\xff'.repeat(4), '\u0100'.repeat(2)])
      expect(cache.set(key, value).get(key)).to.equal(value);
    for (const key of ['\xff'.repeat(5), '\u0100ab'])
      throwsCode(() => cache.set(key, value), 'EMSGSIZE');
  });
});
