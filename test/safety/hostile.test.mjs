import { expect } from 'chai';
import { mapAnonymous } from 'mmapkit';
import { inChild } from '../support/children.mjs';
import { closing, throwsCode } from '../support/fixtures.mjs';

describe('hostile arguments', () => {
  it('end in a result or a coded error, in every place of every method', async () => {
    const result = await inChild(async ({ kit, require }) => {
      const { CALLS, outcome } = require('../safety/calls.cjs');
      let coerced = 0;
      const sly = { valueOf: () => coerced++, toString: () => `${coerced++}` };
      const values = [
        NaN,
        -1,
        0.5,
        2 ** 53,
        -Infinity,
        1n,
        '1',
        null,
        true,
        Symbol('x'),
        [],
        [[]],
        () => {},
        sly,
      ];
      const uncoded = [];
      let tried = 0;
      for (const [name, [, args = []]] of Object.entries(CALLS)) {
        const variants = args.flatMap((arg, place) => {
          const keys = arg?.constructor === Object ? Object.keys(arg) : [];
          const replacements = [
            ...values,
            ...keys.flatMap((key) => values.map((value) => ({ ...arg, [key]: value }))),
          ];
          return replacements.map((value) => args.with(place, value));
        });
        for (const variant of variants) {
          const memory = kit.mapAnonymous(64, { shared: true }).fill('line\n');
          const error = await outcome(memory, kit.Mapping.prototype, name, variant);
          const coded =
            (error instanceof TypeError || error instanceof RangeError) &&
            /^ERR_(INVALID_ARG|OUT_OF)/.test(error.code);
          if (error !== 'ok' && !coded) uncoded.push(`${name}: ${error.stack}`);
          memory.close();
          tried++;
        }
      }
      return { uncoded, coerced, tried };
    });
    expect(result).to.deep.include({ uncoded: [], coerced: 0 });
    expect(result.tried).to.be.above(1000);
  });

  it('cannot misuse a mapping that their getters close or shrink', async () => {
    const result = await inChild(async ({ kit, require }) => {
      const { CALLS, outcome } = require('../safety/calls.cjs');
      const outcomes = { close: new Set(), resize: new Set() };
      for (const ending of Object.keys(outcomes)) {
        const trap = (memory, target, key) => {
          const value = target[key];
          return Object.defineProperty(target, key, {
            get: () => (memory.closed || memory[ending](0), value),
          });
        };
        const attempts = [
          ['count', (memory) => [trap(memory, ['a', 'b'], 1)]],
          ['indexOf', (memory) => [trap(memory, ['a', 'b'], 1)]],
          ['write', (memory) => [trap(memory, new Uint16Array(8), 'byteLength'), 8]],
          ['fill', (memory) => [trap(memory, new DataView(new ArrayBuffer(8)), 'buffer'), 0, 64]],
          [
            'view',
            (memory) => [trap(memory, class extends Uint8Array {}, 'BYTES_PER_ELEMENT'), 0, 64],
          ],
        ];
        for (const [name, [, args = []]] of Object.entries(CALLS)) {
          if (args.at(-1)?.constructor !== Object) continue;
          for (const key of Object.keys(args.at(-1))) {
            attempts.push([name, (memory) => args.with(-1, trap(memory, { ...args.at(-1) }, key))]);
          }
        }
        for (const [name, makeArgs] of attempts) {
          const memory = kit.mapAnonymous(64).fill('line\n');
          const error = await outcome(memory, kit.Mapping.prototype, name, makeArgs(memory));
          outcomes[ending].add(error.code ?? `${error}`);
        }
      }
      return [[...outcomes.close], [...outcomes.resize].sort()];
    });
    expect(result).to.eql([['ERR_MMAP_CLOSED'], ['ERR_OUT_OF_RANGE', 'ok']]);
  });

  it('include a foreign this, which is a TypeError', async () => {
    const outcomes = await inChild(async ({ kit, require }) => {
      const { CALLS, outcome } = require('../safety/calls.cjs');
      const outcomes = new Set();
      for (const self of [undefined, null, 1, {}, Buffer.alloc(64), kit.Mapping.prototype]) {
        for (const [name, [, args]] of Object.entries(CALLS)) {
          const error = await outcome(self, kit.Mapping.prototype, name, args);
          outcomes.add(`${error.name} ${error.code}`);
        }
      }
      return [...outcomes];
    });
    expect(outcomes).to.eql(['TypeError ERR_INVALID_ARG_TYPE']);
  });

  it('include a slice of the mapping as its own pattern or source', () => {
    const memory = closing(mapAnonymous(0));
    memory.append('abcabc');
    const matches = memory.search(memory.slice(0, 2));
    expect(matches.next().value.offset).to.equal(0);
    memory.write(memory.slice(0, 5), 1);
    memory.append(memory.buffer);
    memory.fill(memory.slice(2, 4), 3, 8);
    expect(memory.toString()).to.equal('aabbcbcbbcab');
    expect([...matches].map(({ offset }) => offset)).to.eql([3]);
    const stale = memory.slice(0, 2);
    memory.resize(4);
    throwsCode(() => memory.count(stale), 'ERR_INVALID_ARG_VALUE');
    expect(memory.write(stale)).to.equal(0);
  });
});
