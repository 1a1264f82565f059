// Short comparisons and copies take another path once a part of the mapping has been used often.
import { expect } from 'chai';
import { mapFile } from 'mmapkit';
import { inChild } from '../support/children.mjs';
import {
  closing,
  expectBytes,
  GiB,
  mapContent,
  patterned,
  sparseFile,
  tempFile,
  throwsCode,
} from '../support/fixtures.mjs';
import { itWith, needs } from '../support/platform.mjs';

const LENGTHS = [...Array(70).keys(), 255, 256, 257, 1023, 1024, 1025];

function makeHot(file, offset = 0, uses = 100) {
  for (let round = 0; round < uses; round++) file.readUInt8(offset);
  return file;
}

describe('a short range', () => {
  const content = patterned(2000);
  const STATES = { 'at first': (file) => file, 'after many reads': makeHot };

  for (const [state, prepare] of Object.entries(STATES)) {
    it(`is copied, compared and decoded as in a Buffer ${state}`, () => {
      const path = tempFile(content);
      for (const length of LENGTHS) {
        const file = prepare(mapFile(path, { flags: 'r+' }));
        const from = length % 2 === 0 ? 101 : content.length - length;
        const use = (bytes) => {
          const [target, end] = [Buffer.alloc(length + 6), from + length];
          const copied = [bytes.copy(target, 3, from, end), target.toString('hex')];
          const orders = [0, 1, -2].map((change) => {
            target[length + 2] += change;
            return bytes.compare(target, 3, length + 3, from, end);
          });
          return [copied, orders, ['hex', 'ascii'].map((name) => bytes.toString(name, from, end))];
        };
        expect(use(file), `${length} bytes`).to.eql(use(content));
        file.close();
      }
    });
  }

  it('is copied correctly onto itself, through another mapping', () => {
    const file = makeHot(mapContent(content, { flags: 'r+' }));
    const [view, expected] = [
      closing(mapFile(file.path, { flags: 'r+' })).buffer,
      Buffer.from(content),
    ];
    for (const to of [97, 103]) {
      file.copy(view, to, 100, 164);
      expected.copyWithin(to, 100, 164);
      expectBytes(view, expected);
    }
  });

  it("ignores what a target's own properties claim", () => {
    const [file, target] = [makeHot(mapContent(content)), Buffer.alloc(4)];
    Object.defineProperties(target, { length: { value: 50 }, set: { value: () => file.close() } });
    expect([file.copy(target), file.compare(target, 0, undefined, 0, 4)]).to.eql([4, 0]);
    throwsCode(() => file.compare(target, 0, 5), 'ERR_OUT_OF_RANGE');
  });

  it('may cross into the next GiB', () => {
    const file = closing(mapFile(sparseFile(GiB + 100), { flags: 'r+', sparse: true }));
    const [key, target] = [content.subarray(0, 64), Buffer.alloc(64)];
    file.write(key, GiB - 1);
    makeHot(file, GiB - 1, 70_000).copy(target, 0, GiB - 1);
    expect([target, file.compare(key, 0, 64, GiB - 1, GiB + 63)]).to.eql([key, 0]);
  });

  itWith([needs.truncation, needs.pastEnd], 'that was cut off is a fault, not zeros', async () => {
    const codes = await inChild(
      ({ kit, fs, codeOf }, path) => {
        const zeros = Buffer.alloc(16);
        const calls = [
          (file) => file.compare(zeros, 0, 16, 0, 16),
          (file) => file.copy(zeros),
          (file) => file.toString('hex', 0, 16),
          (file) => file.toString('ascii', 0, 16),
        ];
        return [0, 100].flatMap((uses) =>
          calls.map((call) => {
            fs.writeFileSync(path, Buffer.alloc(100, 7));
            const file = kit.mapFile(path);
            for (let round = 0; round < uses; round++) call(file);
            fs.truncateSync(path);
            return codeOf(() => call(file));
          }),
        );
      },
      [tempFile('')],
    );
    expect(codes).to.eql(Array(8).fill('ERR_MMAP_FAULT'));
  });
});
