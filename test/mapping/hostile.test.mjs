import { expect } from 'chai';
import { mapAnonymous } from 'mmapkit';
import { inChild } from '../support/children.mjs';
import { closing, throwsCode } from '../support/fixtures.mjs';

const NUMBERS = ['NaN', '-1', '0.5', '2 ** 53', '-Infinity'];
const TEXT = ["'1'"];

// The garbage that is valid somewhere. A place is `method(index)` or `method(index).option`, and
// any that no row matches must refuse everything. Any object is valid as options.
const ACCEPTED = [
  // As in Buffer, these indexes are truncated and clamped.
  [/^(slice|subarray|share|copyWithin)\(/, NUMBERS],
  [/^toString\([12]\)/, NUMBERS],
  [/^(indexOfNot|lastIndexOfNot)\(1\)/, NUMBERS],
  [/^(indexOf|lastIndexOf|includes)\(1\)/, [...NUMBERS, 'null']],
  [/^copy\([13]\)/, ['NaN', '0.5', '2 ** 53']],
  [/^copy\(2\)/, ['NaN', '0.5']],
  // As in fs.
  [/^createReadStream\(0\)\.encoding/, ['null']],
  // As in Buffer, any number stands for its low byte.
  [/^(indexOf|lastIndexOf|includes|fill)\(0\)/, [...NUMBERS, ...TEXT]],
  [/^(search\w*|count\w*|write|append)\(0\)/, TEXT],
  // As in Buffer, a value in range loses its fraction.
  [/^writeU[Ii]nt\d*([BL]E)?\(0\)/, ['0.5']],
  [/^writeInt\d*([BL]E)?\(0\)/, ['-1', '0.5']],
  [/^write(Float|Double)[BL]E\(0\)/, NUMBERS],
  [/^writeBig\w+\(0\)/, ['1n']],
  [/^wait(Async)?\(1\)/, ['-1']],
  [/\.timeout$/, ['0.5', '2 ** 53']],
  [/\.(ignoreCase|overlapping|reverse|whole|wholeWord|invert)$/, ['true']],
  [/\.separator$/, TEXT],
  [/\.onProgress$/, ['function']],
];

describe('hostile arguments', () => {
  it('end in a coded error, in every place of every method where they are not valid', async () => {
    const { places, ...result } = await inChild(async ({ kit, require }) => {
      const { CALLS, outcome } = require('../mapping/calls.cjs');
      let coerced = 0;
      const garbage = {
        NaN: NaN,
        '-1': -1,
        0.5: 0.5,
        '2 ** 53': 2 ** 53,
        '-Infinity': -Infinity,
        '1n': 1n,
        "'1'": '1',
        null: null,
        true: true,
        symbol: Symbol('x'),
        '[]': [],
        '[[]]': [[]],
        function: () => {},
        object: { valueOf: () => coerced++, toString: () => `${coerced++}` },
      };
      const [places, uncoded] = [[], []];
      let tried = 0;
      async function tryAll(name, place, isOptions, argsWith) {
        const accepted = [];
        for (const [label, value] of Object.entries(garbage)) {
          const memory = kit.mapAnonymous(64, { shared: true }).fill('line\n');
          const error = await outcome(memory, kit.Mapping.prototype, name, argsWith(value));
          const coded =
            (error instanceof TypeError || error instanceof RangeError) &&
            /^ERR_(INVALID_ARG|OUT_OF)/.test(error.code);
          // Node 20 for Windows has no share, and says so once the arguments have passed.
          const passed = name === 'share' && error.code === 'ERR_MMAP_UNSUPPORTED';
          if (error === 'ok' || (passed && process.platform === 'win32')) accepted.push(label);
          else if (!coded) uncoded.push(`${place} with ${label}: ${error.stack}`);
          memory.close();
          tried++;
        }
        places.push({ place, isOptions, accepted });
      }
      for (const [name, [, args = []]] of Object.entries(CALLS)) {
        for (const [index, arg] of args.entries()) {
          const [place, isOptions] = [`${name}(${index})`, arg?.constructor === Object];
          await tryAll(name, place, isOptions, (value) => args.with(index, value));
          for (const key of isOptions ? Object.keys(arg) : []) {
            const argsWith = (value) => args.with(index, { ...arg, [key]: value });
            await tryAll(name, `${place}.${key}`, false, argsWith);
          }
        }
      }
      return { places, uncoded, coerced, tried };
    });
    expect(result).to.deep.include({ uncoded: [], coerced: 0 });
    expect(result.tried).to.be.above(1000);
    const [actual, expected] = [{}, {}];
    for (const { place, isOptions, accepted } of places) {
      const valid = ACCEPTED.find(([pattern]) => pattern.test(place))?.[1] ?? [];
      actual[place] = accepted.toSorted().join(', ');
      expected[place] = isOptions ? 'object' : valid.toSorted().join(', ');
    }
    expect(actual).to.eql(expected);
  });

  it('cannot misuse a mapping that their getters close or shrink', async () => {
    const result = await inChild(async ({ kit, require }) => {
      const { CALLS, outcome } = require('../mapping/calls.cjs');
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
      const { CALLS, outcome } = require('../mapping/calls.cjs');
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
