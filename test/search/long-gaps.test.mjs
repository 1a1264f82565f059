import { expect } from 'chai';
import fs from 'node:fs';
import { hex, mapAnonymous, mapFile } from 'mmapkit';
import { inChild } from '../support/children.mjs';
import {
  closing,
  GiB,
  mapContent,
  MiB,
  rejectsCode,
  sparseFile,
  tempFile,
  throwsCode,
} from '../support/fixtures.mjs';
import { itWith, needs, scaled } from '../support/platform.mjs';
import againstV8 from './against-v8.cjs';
import gapsAgainstV8 from './gaps-against-v8.cjs';

const JPEG = hex('FF D8 FF [0-20000000] FF D9');
const [HEADER, FOOTER] = [Buffer.from('ffd8ff', 'hex'), Buffer.from('ffd9', 'hex')];
const spans = (matches) => Array.from(matches, ({ offset, length }) => [offset, length]);

describe('long gaps', () => {
  it('agree with V8 in generated expressions', () =>
    againstV8.withScratchFile((file) => {
      let matches = 0;
      for (let seed = 0; seed < scaled(500); seed++) matches += gapsAgainstV8.checkGaps(seed, file);
      expect(matches).to.be.above(scaled(500));
    }));

  it('reach exactly as far as a jump says, past 4 GiB too', async () => {
    const file = closing(mapFile(sparseFile(4 * GiB + 64 * MiB), { flags: 'r+' }));
    const plant = (offset, jump) => {
      file.write(HEADER, offset);
      file.write(FOOTER, offset + 3 + jump);
      return [offset, jump + 5];
    };
    const expected = [plant(7, 0), plant(MiB, 20_000_000), plant(4 * GiB - 100, 3 * MiB)];
    plant(GiB, 20_000_001);
    file.write(FOOTER, 4 * GiB + 4 * MiB);
    for (const threads of [1, 3]) expect(spans(file.search(JPEG, { threads }))).to.eql(expected);
    expect(await file.countAsync(JPEG)).to.equal(3);
    expect(file.indexOf(JPEG, MiB + 1)).to.equal(4 * GiB - 100);
    expect(file.count(JPEG, { end: MiB + 20_000_004 })).to.equal(1);
  });

  it('count characters, and end at a line or a bad byte', () => {
    const lines = [
      'я'.repeat(19_999),
      'я'.repeat(20_000),
      `${'😀'.repeat(19_999)}ab`,
      'a'.repeat(19_999),
    ];
    const broken = Buffer.from(`${'a'.repeat(19_999)}\x80${'a'.repeat(20_003)}`, 'latin1');
    const file = mapContent(Buffer.concat([Buffer.from(`${lines.join('\n')}\r\n`), broken]));
    const expected = [
      [39_999, 40_000],
      [80_000, 79_998],
      [200_000, 20_003],
    ];
    expect(spans(file.search(/.{20000,}/))).to.eql(expected);
    expect(spans(file.search(/^.{20000,}$/mu))).to.eql(expected.slice(0, 2));
    const numbers = (regExp) =>
      Array.from(file.searchLines(regExp, { errors: 'replace' }), (line) => line.lineNumber);
    expect(numbers(/.{20000,}/u)).to.eql([2, 3, 5]);
    expect(numbers(/^.{20000,20001}$/u)).to.eql([2, 3]);
  });

  it('never end inside a character', () => {
    expect(spans(mapContent('aяa\naяя').search(/a.{0,5000}?\B/))).to.eql([[5, 3]]);
  });

  it('stay inside a line in searchLines', () => {
    const far = '-'.repeat(70_000);
    const file = mapContent(`A${far}B\nA${far}-B\nA\nB\nAB\n`);
    for (const pattern of [hex('41 [1-70000] 42'), /A[^]{1,70000}B/]) {
      expect(Array.from(file.searchLines(pattern), (line) => line.lineNumber)).to.eql([1]);
    }
  });

  it('overlap and are found backward if their length is fixed', () => {
    const memory = closing(mapAnonymous(MiB));
    for (const offset of [5, 6, 100_006, 100_007, 200_008]) memory.writeUInt8(1, offset);
    const pair = hex('01 [100000] 01');
    const matches = memory.search([hex('01 ~00'), pair, 1], { overlapping: true, end: 100_008 });
    expect(
      Array.from(matches, ({ offset, patternIndex }) => `${offset}:${patternIndex}`).join(' '),
    ).to.equal('5:0 5:1 5:2 6:1 6:2 100006:0 100006:2 100007:2');
    expect([undefined, 100_006, 5, 4].map((from) => memory.lastIndexOf(pair, from))).to.eql([
      100_007, 6, 5, -1,
    ]);
    throwsCode(() => memory.lastIndexOf(JPEG), 'ERR_MMAP_UNSUPPORTED');
  });

  // Each of these would take hours if a gap were read once for each place at which it can start.
  it('take linear time where nearly everything matches', () => {
    const memory = closing(mapAnonymous(24 * MiB)).fill(HEADER);
    expect(memory.count(JPEG)).to.equal(0);
    memory.write(FOOTER, memory.length - 3);
    expect(spans(memory.search(JPEG))).to.eql([[5_165_820, 20_000_003]]);
    memory.fill(`${'я'.repeat(499_999)}\n`);
    for (const regExp of [
      /.{500000,}/,
      /я.{0,400000}?X/,
      /\S+.{500000}/,
      /я[^]{5000,}я.{500000}/,
    ]) {
      expect(memory.count(regExp), String(regExp)).to.equal(0);
    }
    memory.fill(`${'a'.repeat(499_999)}\n`);
    expect([...memory.matchAll(/(.{500000,})/), ...memory.searchLines(/.{500000,}/)]).to.eql([]);
  });

  itWith([needs.ownMemory], 'take no memory for their bounds', async () => {
    const [counts, growth] = await inChild(({ kit }) => {
      const memory = kit.mapAnonymous(16 << 20).fill('ab');
      const before = process.memoryUsage.rss();
      const patterns = [
        kit.hex('61 [9000000-9000000000000] 62'),
        /a.{1,2000000000}b/,
        /\p{L}{4000000,}/u,
      ];
      return [patterns.map((each) => memory.count(each)), process.memoryUsage.rss() - before];
    });
    expect(counts).to.eql([1, 1, 1]);
    expect(growth).to.be.below(48 * MiB);
  });

  it('are refused at once where they would have to be written out', () => {
    const memory = closing(mapAnonymous(16));
    const forks = hex(`01 ${'( 02 | 03 04 ) '.repeat(40)} [0-1000000] 05`);
    for (const pattern of [/(?:a.{0,1000000}b)+/, /(?:ab)+.{1000000,}/, forks]) {
      throwsCode(() => memory.search(pattern), 'ERR_OUT_OF_RANGE');
    }
    expect(mapContent(`ababx${'-'.repeat(2000)}`).count(/(?:ab)+x-{2000,}/)).to.equal(1);
  });

  it('can be aborted in mid-scan', async () => {
    const memory = closing(mapAnonymous(64 * MiB)).fill('abc');
    const counting = memory.countAsync(hex('61 [300000] 61'), { signal: AbortSignal.timeout(20) });
    await rejectsCode(counting, 'ABORT_ERR');
  });

  itWith([needs.truncation], 'report a file that was cut inside them', () => {
    const path = tempFile(Buffer.alloc(4 * MiB, 'a'));
    const file = closing(mapFile(path));
    fs.truncateSync(path, 2 * MiB);
    throwsCode(() => file.count(/a.{3000000,}/), 'ERR_MMAP_FAULT');
  });
});
