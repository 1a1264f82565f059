// Which lines the scan vouches for, and which are judged again.
import { expect } from 'chai';
import { hex, mapAnonymous } from 'mmapkit';
import { closing, KiB, mapContent, MiB } from '../support/fixtures.mjs';
import { scaled } from '../support/platform.mjs';

const numbersOf = (file, ...args) =>
  Array.from(file.searchLines(...args), (line) => line.lineNumber);

describe('searchLines judges a line once', () => {
  // V8 would not finish any of these.
  it('and in linear time, wherever search takes linear time', () => {
    const run = 'a'.repeat(60);
    const lines = [`${run}! ab`, `é${run}! ab`, `${run}!`, `${run.repeat(2000)}! ab`, 'ab'];
    for (const [pattern, expected] of [
      [/(?:a+)+b/, [1, 2, 4, 5]],
      [/(?:a+)+.b$/, []],
      [/(?:a|aa)+[^!]$/, [1, 2, 4, 5]],
      [/^(?:a*)*b?$/, [5]],
      [
        [/(?<=x)y/, /(?:a+)+b/, 'nothing'],
        [1, 2, 4, 5],
      ],
    ]) {
      for (const [encoding, separator] of [['utf8'], ['utf8', ';'], ['utf8', '<>'], ['utf16le']]) {
        const file = mapContent(Buffer.from(lines.join(separator ?? '\n'), encoding));
        const context = `${pattern} ${encoding} ${separator}`;
        expect(numbersOf(file, pattern, { encoding, separator }), context).to.eql(expected);
      }
    }
  });

  it('whatever the length of a list of words', () => {
    const words = Array.from({ length: scaled(50_000) }, (_, index) => `<${index * 7}>`);
    const text = words.map((word, index) => `line ${index % 2 ? word : '<x>'}\n`).join('');
    for (const encoding of ['utf8', 'utf16le']) {
      const file = mapContent(Buffer.from(text.repeat(4), encoding));
      expect(numbersOf(file, words, { encoding })).to.have.lengthOf(2 * words.length);
    }
  });

  it("but keeps V8's meaning where that of the bytes differs", () => {
    const content = Buffer.concat([
      Buffer.from('a😀b\naéb\na\u2028b\nab\n'),
      Buffer.from('a\xffb\na\xf0\x9f\x98b\n', 'latin1'),
    ]);
    const [file, lines] = [mapContent(content), content.toString().split('\n').slice(0, -1)];
    for (const pattern of [
      ...[/a.b/, /a..b/, /a.b/u, /a.b/s, /^b/, /a$/, /^b/m, /a\ufffdb/, /\ud83d/, /\ude00b/],
      ...[/a[^\ud800-\uffff]b/, /a😀?b/, /a😀*b/u, /a\B/, /\B/u, /^(?:a.b)?$/, /b/y],
    ]) {
      const expected = lines.flatMap((line, index) =>
        new RegExp(pattern).test(line) ? index + 1 : [],
      );
      expect(numbersOf(file, pattern, { errors: 'replace' }), String(pattern)).to.eql(expected);
    }
  });

  it('wherever pieces, chunks and rounds cut the lines', () => {
    const lengths = [
      0,
      1,
      63,
      64,
      64 * KiB - 2,
      64 * KiB,
      64 * KiB + 1,
      5,
      128 * KiB,
      3,
      3 * MiB,
      9,
    ];
    for (const ending of ['\n', '\r\n', '\r', '=>']) {
      const lines = lengths.flatMap((length) => [
        'xy'.padEnd(length, '.'),
        'xy'.padStart(length, '.'),
        '.'.repeat(length % 5000),
        'xy.'.repeat(length / 3),
      ]);
      const memory = closing(mapAnonymous(0));
      memory.append(lines.join(ending));
      let offset = 0;
      const expected = lines.flatMap((line, index) => {
        offset += line.length + ending.length;
        return line.includes('xy')
          ? `${index + 1} ${offset - line.length - ending.length} ${line.length}`
          : [];
      });
      for (const pattern of ['xy', /x+y\b/, [hex('78 [0-1] 79'), 'absent']]) {
        for (const threads of [1, 3]) {
          const found = memory.searchLines(pattern, {
            threads,
            separator: ending === '=>' ? ending : undefined,
          });
          const shown = Array.from(
            found,
            (line) => `${line.lineNumber} ${line.offset} ${line.text.length}`,
          );
          expect(shown, `${pattern} ${JSON.stringify(ending)}`).to.eql(expected);
        }
      }
    }
  });
});
