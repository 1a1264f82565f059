// What a mapping remembers from one call must not mislead the next.
import { expect } from 'chai';
import fs from 'node:fs';
import { mapFile } from 'mmapkit';
import {
  closing,
  expectBytes,
  GiB,
  KiB,
  mapContent,
  patterned,
  sparseFile,
} from '../support/fixtures.mjs';
import { itWith, needs } from '../support/platform.mjs';

describe('a mapping that was used before', () => {
  it('gives large slices and views of one size their own bytes', () => {
    const content = patterned(400 * KiB);
    const file = mapContent(content);
    for (const start of [0, 200 * KiB, 100 * KiB]) {
      const expected = content.subarray(start, start + 128 * KiB);
      expectBytes(file.view(Uint8Array, start, expected.length), expected);
      expectBytes(file.slice(start, start + expected.length), expected);
    }
  });

  it('gives a large slice an ArrayBuffer of about its own size, whatever came before', () => {
    const file = mapContent(patterned(4096 * KiB));
    const earlier = [
      () => file.buffer,
      () => file.slice(0, 150 * KiB),
      () => Array.from({ length: 20 }, () => file.slice(0, 10)),
    ];
    for (const makeViews of earlier) {
      makeViews();
      expect(file.slice(KiB, 101 * KiB).buffer.byteLength).to.be.within(100 * KiB, 113 * KiB);
    }
  });

  it('reads numbers past its old end, after growing into another GiB', () => {
    const file = closing(mapFile(sparseFile(64), { flags: 'r+', sparse: true }));
    const makeHot = (offset) => {
      for (let round = 0; round < 100; round++) file.readUInt32LE(offset);
    };
    makeHot(0);
    file.resize(GiB + 64);
    file.write('far', 1000);
    makeHot(GiB);
    expect(file.readUInt8(1000)).to.equal(0x66);
  });

  itWith([needs.pastEnd], 'keeps through refresh a length that append has set', () => {
    const file = mapContent('start', { flags: 'r+', length: 5 });
    // Several, since the first may take the path of resize.
    for (const text of ['1', '2', '3']) file.append(text);
    fs.appendFileSync(file.path, 'foreign');
    expect([file.refresh(), file.toString()]).to.eql([8, 'start123']);
  });

  it("reads each of a cursor's lines with the options given for it", () => {
    const cursor = mapContent(Buffer.from('é\né\n')).cursor();
    expect([cursor.readLine(), cursor.readLine({ encoding: 'latin1' })]).to.eql(['é', 'Ã©']);
  });
});
