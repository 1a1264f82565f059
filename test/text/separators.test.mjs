// Separators whose bytes alone do not show where a line ends. Each text is long enough that
// reading has to start, or stop, in the middle of the doubtful bytes.
import { expect } from 'chai';
import { KiB, mapContent, throwsCode } from '../support/fixtures.mjs';
import { scaled } from '../support/platform.mjs';

/** Asserts that `content` has `lines`, read forward, in reverse and in adjacent ranges. */
function expectLines(content, options, lines) {
  const file = mapContent(content);
  const cuts = [0, 1001, 1002, 1003, 1004, content.length - 1001, content.length];
  const ways = {
    forward: [...file.lines(options)],
    reverse: [...file.lines({ ...options, reverse: true })].reverse(),
    'in ranges': cuts
      .slice(1)
      .flatMap((end, at) => [...file.lines({ ...options, start: cuts[at], end, whole: true })]),
  };
  for (const [way, found] of Object.entries(ways)) {
    const firstWrong = lines.findIndex((line, at) => line !== found[at]);
    expect({ count: found.length, firstWrong }, way).to.eql({
      count: lines.length,
      firstWrong: -1,
    });
  }
}

describe('a separator', () => {
  for (const [separator, period] of [
    ['\n\n', '\n'],
    ['---', '-'],
    ['\r\n\r\n', '\r\n'],
    ['a|a', 'a|'],
  ]) {
    it(`${JSON.stringify(separator)} is counted from the left of a long run of itself`, () => {
      for (const encoding of ['utf8', 'utf16le']) {
        const repeats = Math.ceil((65 * KiB) / Buffer.byteLength(period, encoding));
        for (let shift = 0; shift < 3; shift++) {
          const text = `first${'.'.repeat(shift)}${period.repeat(repeats + shift)}last`;
          expectLines(Buffer.from(text, encoding), { separator, encoding }, text.split(separator));
        }
      }
    });
  }

  // To find each line from the start of its run would take hours.
  it('that overlaps itself leaves context linear in a long run of itself', () => {
    const [separator, before] = ['\n\n', scaled(100_000)];
    const text = `hit${'\n'.repeat(3 * before + 1)}hit${'\n'.repeat(1000)}end`;
    const file = mapContent(text);
    const lines = text.split(separator);
    for (const reverse of [false, true]) {
      const options = { separator, reverse, before };
      const found = [...file.searchLines('\nhit', options)];
      if (reverse) found.reverse();
      expect(found.map((line) => line.text)).to.eql(lines.slice(before / 2, 1.5 * before + 1));
      expect(found.every(({ offset }, index) => offset === before + 3 + 2 * index)).to.equal(true);
    }
  });

  it('may vanish ahead of a search with context, which then still ends', () => {
    for (const separator of [undefined, ';']) {
      const lines = ['a', 'b', `hit${'x'.repeat(20_000)}`, 'e', 'f', 'g', 'h', 'hit', 'z'];
      const file = mapContent(lines.join(separator ?? '\n'), { flags: 'r+' });
      const selected = [];
      for (const line of file.searchLines('hit', { before: 2, separator })) {
        if (!line.isContext && selected.push(line.offset) === 1) file.fill('y', 20_008, 20_015);
      }
      expect(selected).to.eql([4, 20_016]);
    }
  });

  // The separator's bytes occur in the character, or where two of the character meet.
  for (const [encoding, character, characterHex, separator, separatorHex] of [
    ['utf-16le', '\u7c41\u4100', '417c0041', '|', '7c00'],
    ['utf-16be', '\u4100\u7c41', '41007c41', '|', '007c'],
    ['shift_jis', 'ポ', '837c', '|', '7c'],
    ['gbk', '億', '837c', '|', '7c'],
    ['big5', '弋', 'a47c', '|', '7c'],
    ['gb18030', '\u0080', '81308130', '0', '30'],
    ['gb18030', '\u0080|', '813081307c', '0|', '307c'],
    ['euc-jp', 'あ', 'a4a2', '△', 'a2a4'],
    ['euc-kr', '가', 'b0a1', '“', 'a1b0'],
  ]) {
    it(`${separatorHex} in ${encoding} is not found among the bytes of other characters`, () => {
      const lengths = Array.from({ length: 400 }, (_, index) => 1 + (index % 5));
      const hex = lengths.map((length) => characterHex.repeat(length)).join(separatorHex);
      const lines = lengths.map((length) => character.repeat(length));
      expectLines(Buffer.from(hex, 'hex'), { separator, encoding }, lines);
    });
  }

  it('may have up to 256 characters', () => {
    const separator = '<'.padEnd(256, '=');
    const file = mapContent(`a${separator}b`);
    expect([...file.lines({ separator })]).to.eql(['a', 'b']);
    throwsCode(() => file.lines({ separator: `${separator}=` }), 'ERR_INVALID_ARG_VALUE');
  });

  it('may hold only CR and LF in iso-2022-jp', () => {
    const [file, encoding] = [mapContent('\x1b$B0|\x1b(B\r\nb'), 'iso-2022-jp'];
    expect([...file.lines({ encoding, separator: '\r\n' })]).to.eql(['淫', 'b']);
    throwsCode(() => file.lines({ encoding, separator: '|' }), 'ERR_MMAP_UNSUPPORTED');
  });
});
