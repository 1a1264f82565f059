// Wherever the manual says "as Buffer's" or "as in fs", the two must give the same result, leave the
// same bytes, and refuse the same calls. What differs on purpose is left out here, and is listed in
// docs/api.md.
import { expect } from 'chai';
import fc from 'fast-check';
import fs from 'node:fs';
import { mapAnonymous, mapFile } from 'mmapkit';
import {
  closing,
  expectBytes,
  GiB,
  mapContent,
  patterned,
  sparseFile,
  tempFile,
  tempPath,
  throwsCode,
} from '../support/fixtures.mjs';
import { itWith, needs, scaled } from '../support/platform.mjs';

const LENGTH = 40;
const CONTENT = Buffer.from('ab€é😀\r\nab\0a\0b\0ab €€ the end \ufffd.').subarray(0, LENGTH);
const ENCODINGS = [
  'utf8',
  'utf-8',
  'UTF8',
  'latin1',
  'binary',
  'ascii',
  'utf16le',
  'ucs2',
  'hex',
  'base64',
  'base64url',
];

const inside = fc.integer({ min: 0, max: LENGTH });
const index = fc.oneof(
  { weight: 4, arbitrary: inside },
  fc.integer({ min: -LENGTH - 2, max: LENGTH + 2 }),
  fc.constantFrom(undefined, NaN, 2.5, -2.5, -0, 1000, -1000),
);
const farIndex = fc.oneof({ weight: 6, arbitrary: index }, fc.constantFrom(Infinity, -Infinity));
const encoding = fc.constantFrom(undefined, ...ENCODINGS);
const textEncoding = fc.constantFrom(undefined, ...ENCODINGS.slice(0, -3));
const text = fc.string({
  unit: fc.constantFrom('a', 'b', 'é', '€', '😀', '\ud800', '\0'),
  maxLength: 25,
});
const bytes = fc.oneof(
  fc.tuple(inside, inside).map((range) => Buffer.from(CONTENT.subarray(...range))),
  fc.constant(0).map(() => Buffer.from(CONTENT)),
  fc.uint8Array({ maxLength: 50 }),
);
const encodedText = fc.oneof(
  fc.tuple(text, textEncoding),
  fc
    .tuple(bytes, fc.constantFrom('hex', 'base64'))
    .map(([data, name]) => [Buffer.from(data).toString(name), name]),
);

function outcome(bytes, method, args) {
  const copies = args.map((arg) => (arg instanceof Uint8Array ? Buffer.from(arg) : arg));
  try {
    const result = bytes[method](...copies);
    return { result: result === bytes ? 'itself' : result, copies, after: Buffer.from(bytes) };
  } catch (error) {
    if (error.code === undefined) throw error;
    return { refused: true, after: Buffer.from(bytes) };
  }
}

function agrees(method, args, numRuns = 1500) {
  const memory = closing(mapAnonymous(LENGTH));
  let answered = 0;
  const property = fc.property(args, (given) => {
    memory.write(CONTENT);
    const expected = outcome(Buffer.from(CONTENT), method, given);
    expect(outcome(memory, method, given)).to.eql(expected);
    if (!expected.refused) answered++;
  });
  fc.assert(property, { seed: 12, numRuns: scaled(numRuns) });
  expect(answered, method).to.be.above(scaled(numRuns) / 10);
}

/** Calls with each number of these arguments, from `fewest` on. */
const calls = (fewest, ...args) =>
  fc
    .tuple(fc.integer({ min: fewest, max: args.length }), ...args)
    .map(([count, ...all]) => all.slice(0, count));

describe("as Buffer's:", () => {
  it('slice, subarray and copyWithin', () => {
    for (const method of ['slice', 'subarray']) agrees(method, calls(0, farIndex, farIndex));
    agrees('copyWithin', calls(2, farIndex, farIndex, farIndex));
  });

  it('toString', () => agrees('toString', calls(0, encoding, farIndex, farIndex)));

  it('copy', () => {
    // Early releases of Node 20 do not refuse a source that starts past its end.
    const isLenient = !outcome(CONTENT, 'copy', [Buffer.alloc(0), 0, LENGTH + 1]).refused;
    const isComparable = ([, , sourceStart]) => !(isLenient && sourceStart > LENGTH);
    agrees('copy', calls(1, bytes, index, index, index).filter(isComparable));
  });

  it('compare and equals', () => {
    agrees('compare', calls(1, bytes, index, index, index, index), 4000);
    agrees('equals', calls(1, bytes));
  });

  it('write with a length, and without one where the text fits', () => {
    const length = index.filter((value) => value !== undefined);
    const offset = length;
    agrees(
      'write',
      fc
        .tuple(encodedText, offset, length)
        .map(([[data, name], ...range]) => [data, ...range, name]),
    );
    const fitting = fc
      .tuple(encodedText, inside)
      .filter(([[data, name], at]) => at + Buffer.byteLength(data, name) <= LENGTH);
    agrees(
      'write',
      fitting
        .chain(([[data, name], at]) =>
          fc.constantFrom(
            [data],
            [data, at],
            [data, at, name],
            [data, name],
            [data, at, undefined, name],
          ),
        )
        .filter(
          ([data, ...rest]) =>
            rest.some((arg) => typeof arg === 'string') ||
            (rest[0] ?? 0) + Buffer.byteLength(data) <= LENGTH,
        ),
    );
  });

  it('fill', () => {
    const range = fc.tuple(inside, inside).map((ends) => ends.sort((a, b) => a - b));
    const value = fc.oneof(
      fc.integer({ min: -300, max: 300 }).map((byte) => [byte]),
      bytes.filter(({ length }) => length > 0).map((data) => [data]),
      encodedText,
    );
    const forms = ([[data, name], [start, end]]) =>
      fc.constantFrom(
        [data],
        [data, start],
        [data, start, end, name],
        ...(name
          ? [
              [data, name],
              [data, start, name],
            ]
          : []),
        [data, -1],
        [data, 0, LENGTH + 1],
      );
    agrees('fill', fc.tuple(value, range).chain(forms));
  });

  it('indexOf, lastIndexOf and includes', () => {
    const shortText = fc.constantFrom('', 'a', 'ab', 'b\0', '€', 'é😀', 'absent');
    const pattern = fc.oneof(
      shortText,
      fc.constantFrom(0x61, 0x161, -159, 0, 0x61 + 0.5),
      bytes.map((data) => data.subarray(0, 3)),
    );
    const named = fc.constantFrom('utf8', 'latin1', 'ascii');
    const from = fc.oneof({ weight: 9, arbitrary: farIndex }, fc.constant(null));
    for (const method of ['indexOf', 'lastIndexOf', 'includes']) {
      agrees(
        method,
        fc.oneof(
          calls(1, pattern, from),
          fc.tuple(shortText, named),
          fc.tuple(shortText, from, named),
        ),
      );
      agrees(
        method,
        fc.tuple(
          shortText,
          inside.map((at) => at & ~1),
          fc.constant('utf16le'),
        ),
        300,
      );
    }
  });

  it('the readers and writers of numbers', () => {
    const edges = [0, 1, 2, 3, 4, 5, 6].flatMap((size) =>
      [256 ** size, 256 ** size / 2].flatMap((edge) => [edge, -edge, edge - 1, -edge - 1]),
    );
    const number = fc.oneof(fc.constantFrom(...edges, -0, 1.5, Infinity), {
      weight: 2,
      arbitrary: fc.integer({ min: -128, max: 255 }),
    });
    const big = fc.oneof(
      fc.bigInt({ min: -(2n ** 64n), max: 2n ** 65n }),
      fc.constantFrom(2n ** 63n, 2n ** 64n, -(2n ** 63n), -1n, 5n),
    );
    const width = fc.oneof(
      { weight: 6, arbitrary: fc.integer({ min: 1, max: 6 }) },
      fc.constantFrom(0, 7, 1.5, undefined),
    );
    for (const method of Object.keys(Buffer.prototype).filter((name) =>
      /^(read|write)./.test(name),
    )) {
      const place = /nt[BL]E$/.test(method) ? [index, width] : [index];
      const value = method.startsWith('read') ? [] : [method.includes('Big') ? big : number];
      // Buffer's writers of any width take a missing offset for 0, though its readers refuse that.
      agrees(
        method,
        fc
          .tuple(...value, ...place)
          .filter((args) => place.length === 1 || args.at(-2) !== undefined),
        150,
      );
    }
  });
});

describe('two mappings', () => {
  it('are copied and compared as two Buffers are, also where they show the same bytes', () => {
    const content = patterned(300_000);
    const path = tempFile(content);
    const [first, second] = [0, 1000].map((offset) =>
      closing(mapFile(path, { flags: 'r+', offset })),
    );
    expect([first.offset, second.offset]).to.eql([0, 1000]);
    const [a, b] = [content, content.subarray(1000)];
    for (const [to, from] of [
      [0, 0],
      [0, 5000],
      [70_000, 3],
    ]) {
      expect([first.copy(second, to, from), second.copy(first, to, from)]).to.eql([
        a.copy(b, to, from),
        b.copy(a, to, from),
      ]);
      expectBytes(Buffer.from(first), content);
      expect(first.compare(second, 0, 200_000, 1000, 201_000 + to)).to.equal(
        a.compare(b, 0, 200_000, 1000, 201_000 + to),
      );
    }
    expect([
      first.equals(second),
      first.equals(closing(mapFile(path))),
      first.equals(content),
    ]).to.eql([false, true, true]);
    content[299_999]++;
    expect(first.compare(content)).to.equal(Buffer.from(first).compare(content));
    throwsCode(() => first.copy(closing(mapFile(path))), 'ERR_MMAP_READ_ONLY');
  });
});

describe('copyOf', () => {
  it('copies elements at any offset, where view names it', () => {
    const file = mapContent(
      Buffer.concat([
        Buffer.from('odd'),
        Buffer.from(Float32Array.of(1.5, -2).buffer),
        Buffer.of(9),
      ]),
      { flags: 'r+' },
    );
    expect(throwsCode(() => file.view(Float32Array, 3), 'ERR_OUT_OF_RANGE').message).to.contain(
      'copyOf',
    );
    const copy = file.copyOf(Float32Array, 3);
    file.fill(0, 3, 7);
    expect([copy, file.copyOf(Float32Array, 7, 1), file.copyOf(DataView, 11).getUint8(0)]).to.eql([
      Float32Array.of(1.5, -2),
      Float32Array.of(-2),
      9,
    ]);
    throwsCode(() => file.copyOf(Float32Array, 3, 3), 'ERR_OUT_OF_RANGE');
    file.close();
    expect(copy).to.have.length(2);
  });
});

describe('past 4 GiB', () => {
  it("Buffer's methods are right", () => {
    const file = closing(mapFile(sparseFile(5 * GiB), { flags: 'r+' }));
    const [at, target] = [4 * GiB - 3, Buffer.alloc(6)];
    for (let round = 0; round < 40; round++) {
      expect([
        file.writeIntBE(-2, at, 6),
        file.readIntBE(at, 6),
        file.readUIntLE(at + 4, 2),
      ]).to.eql([at + 6, -2, 0xfeff]);
      expect([file.indexOf(0xfe, at + 3), file.lastIndexOf(0xff, at + 9)]).to.eql([at + 5, at + 4]);
    }
    expect([file.write('é€😀', at + 2, 8), file.toString('utf8', at + 2, at + 7)]).to.eql([
      5,
      'é€',
    ]);
    expect([file.copy(target, 1, at + 2), target.toString('utf8', 1)]).to.eql([5, 'é€']);
    expect([
      file.compare(target, 1, 6, at + 2, at + 7),
      file.compare(target, 1, 6, at + 4, at + 7),
    ]).to.eql([0, 1]);
    expect([
      file.copy(file, at + GiB - 9, at + 2, at + 7),
      String(file.subarray(-12, -7)),
      file.copyOf(Uint8Array, at + 4, 1)[0],
    ]).to.eql([5, 'é€', 0xe2]);
  });
});

describe('as in fs:', () => {
  it('a read stream', async () => {
    const file = mapContent(CONTENT);
    const position = fc.oneof(
      { weight: 5, arbitrary: fc.integer({ min: 0, max: LENGTH + 5 }) },
      fc.constantFrom(undefined, -1, 1.5),
    );
    const options = fc.record({
      start: position,
      end: fc.oneof(position, fc.constant(Infinity)),
      encoding,
      highWaterMark: fc.integer({ min: 1, max: 50 }),
    });
    const contentOf = (create) =>
      Promise.resolve()
        .then(() => create().toArray())
        // Where chunks are cut depends on timing.
        .then((chunks) => chunks.flatMap((chunk) => [...chunk]))
        .catch(({ code }) => code);
    const property = fc.asyncProperty(options, async (given) => {
      expect(await contentOf(() => file.createReadStream(given))).to.eql(
        await contentOf(() => fs.createReadStream(file.path, given)),
      );
    });
    await fc.assert(property, { seed: 12, numRuns: scaled(300) });
  });

  itWith([needs.posix], 'flags and mode', () => {
    const after = (open, exists) => {
      const path = exists ? tempFile('old') : tempPath();
      try {
        open(path);
        return [fs.readFileSync(path, 'utf8'), fs.statSync(path).mode];
      } catch ({ code }) {
        return code;
      }
    };
    for (const flags of ['r', 'r+', 'w+', 'wx+', 'a+']) {
      for (const mode of [undefined, 0o600, 0o777, '640', '0444']) {
        for (const exists of [true, false]) {
          expect(after((path) => mapFile(path, { flags, mode }).close(), exists)).to.eql(
            after((path) => fs.closeSync(fs.openSync(path, flags, mode)), exists),
          );
        }
      }
    }
  });
});
