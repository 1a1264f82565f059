import { expect } from 'chai';
import { execFileSync } from 'node:child_process';
import { hex, mapFile } from 'mmapkit';
import { closing, mapContent, MiB, tempFile, throwsCode } from '../support/fixtures.mjs';
import { itWith, needs, scaled } from '../support/platform.mjs';
import tools from '../support/tools.cjs';

const spansIn = (digits, text, options) =>
  Array.from(
    mapContent(Buffer.from(digits, 'hex')).search(hex(text), options),
    ({ offset, length }) => [offset, length],
  );

describe('signatures', () => {
  it('take the shortest jump, and the first alternative that fits', () => {
    expect(spansIn('01ff020202', '{ 01 [1-3] 02 }')).to.eql([[0, 3]]);
    expect(spansIn('010202ffff02', '01 [2-] 02 // far')).to.eql([[0, 6]]);
    expect(spansIn('0102030102', '01 ( 02 03 | /* or */ 02 )')).to.eql([
      [0, 3],
      [3, 2],
    ]);
    expect(spansIn('010001100111', '01 ~00')).to.eql([
      [2, 2],
      [4, 2],
    ]);
    expect(spansIn('010001100111', '01 ~?0')).to.eql([[4, 2]]);
    expect(spansIn('6100004162', '41 [1-3] ~42', { ignoreCase: true })).to.eql([[0, 3]]);
    expect(['01 [4] 02', '01 [2-9] ( 02 03 | 04 )'].map((text) => hex(text).length)).to.eql([6, 4]);
  });

  it('take bytes as tools print them', () => {
    for (const text of [
      '4D ? 90',
      '\\x4D\\x5A\\x90',
      '0x4D, 0x5a, 0x90,',
      '{0x4D,0x5A,0x90}',
      '4D[1]90',
    ]) {
      expect(spansIn('004d5a90', text), text).to.eql([[1, 3]]);
    }
  });

  it('overlap and are found backward only if their length is fixed', () => {
    expect(spansIn('01010101', '01 [1] ( 01 | 0? )', { overlapping: true })).to.eql([
      [0, 3],
      [1, 3],
    ]);
    const mapping = mapContent('abcabc');
    expect(mapping.lastIndexOf(hex('61 [1] ~00'))).to.equal(3);
    throwsCode(() => mapping.lastIndexOf(hex('61 [1-2] 63')), 'ERR_MMAP_UNSUPPORTED');
    throwsCode(
      () => mapping.count(hex('( 61 | 62 63 )'), { overlapping: true }),
      'ERR_MMAP_UNSUPPORTED',
    );
  });

  it('name the position of a mistake', () => {
    for (const [text, position, code = 'ERR_INVALID_ARG_VALUE'] of [
      ['[2] 01', 0],
      ['01 [2]', 3],
      ['01 [3-2] 02', 3],
      ['01 [x] 02', 4],
      ['01 ( 02 | )', 9],
      ['01 ( 02', 7],
      ['{ 01', 4],
      ['01 }', 3],
      ['01 ~??', 3],
      ['4D? 00', 2],
      ['('.repeat(100_000), 200, 'ERR_OUT_OF_RANGE'],
    ]) {
      expect(throwsCode(() => hex(text), code).message).to.contain(`position ${position},`);
    }
  });

  it('come from any text, or else a coded error with a position does', () => {
    const random = tools.seededRandom(3);
    const good = [
      '4D',
      '5a ',
      '?? ',
      '?0',
      ' ? ',
      '~00',
      '[2]',
      '[1-3]',
      '[2-]',
      '(01|02 03)',
      '0x4D,',
      '\\x00',
    ];
    const loose = [...'()[]{}|~-?,/*\\x09 \n\0é', '😀', '//', '/*', '*/', '99999', '9'.repeat(400)];
    const mapping = mapContent('MZ\0\x01\x02\x03MZ');
    const outcomes = { signature: 0, error: 0 };
    for (let round = 0; round < scaled(10_000); round++) {
      const piece = (list = random(5) ? good : loose) => list[random(list.length)];
      const text = Array.from({ length: random(7) }, () => piece()).join('');
      let signature;
      try {
        signature = hex(text);
      } catch (error) {
        expect(error.code, text).to.be.oneOf(['ERR_INVALID_ARG_VALUE', 'ERR_OUT_OF_RANGE']);
        expect(Number(/position (\d+),/.exec(error.message)[1]), text).to.be.at.most(text.length);
        outcomes.error++;
        continue;
      }
      for (const { length } of mapping.search(signature))
        expect(length).to.be.at.least(signature.length);
      outcomes.signature++;
    }
    expect(Math.min(outcomes.signature, outcomes.error)).to.be.above(scaled(1000));
  });

  itWith([needs.yara, needs.plainLinux], 'agree with yara on a real executable', () => {
    const node = closing(mapFile(process.execPath));
    const path = tempFile(node.slice(node.length >> 2, (node.length >> 2) + 4 * MiB));
    const file = closing(mapFile(path));
    const random = tools.seededRandom(4);
    // Each is cut from the file, where it is varied enough not to match all over.
    const texts = [];
    while (texts.length < 40) {
      const at = random(file.length - 64);
      const bytes = file.toString('hex', at, at + 32).match(/../g);
      if (new Set(bytes.slice(0, 4)).size < 4) continue;
      const gap = 1 + random(12);
      const jump = [`[${gap}]`, `[${random(gap)}-${gap + random(40)}]`][random(2)];
      const [a, b, c] = bytes.slice(4 + gap);
      const tails = [`${a} ${b}`, `( ${a} ${b} | 90 ) ${c}`, `${a[0]}? ( ${b} | E8 ) ?${c[1]}`];
      texts.push(`{ ${bytes.slice(0, 4).join(' ')} ${jump} ${tails[random(3)]} }`);
    }
    const rules = texts.map(
      (text, index) => `rule r${index} { strings: $s${index} = ${text} condition: any of them }`,
    );
    const listing = execFileSync('yara', ['-w', '-L', tempFile(rules.join('\n')), path], {
      encoding: 'latin1',
      maxBuffer: 256 * MiB,
    });
    texts.forEach((text, index) => {
      // yara also lists matches that start inside another.
      let free = 0;
      const expected = [...listing.matchAll(new RegExp(`^(0x\\w+):(\\d+):\\$s${index}$`, 'gm'))]
        .map(([, offset, length]) => ({
          offset: Number(offset),
          length: Number(length),
          patternIndex: 0,
        }))
        .filter(({ offset, length }) => offset >= free && (free = offset + length));
      expect([...file.search(hex(text))], text)
        .to.eql(expected)
        .and.not.eql([]);
    });
  });
});
