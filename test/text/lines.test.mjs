import { expect } from 'chai';
import fc from 'fast-check';
import { mapAnonymous, mapFile } from 'mmapkit';
import { closing, GiB, mapContent, sparseFile, throwsCode } from '../support/fixtures.mjs';

const LINES = ['café €5', '', 'Шерлок 上上 😀', '\ufeffkept', 'last'];
const marked = (text) => `\ufeff${text}`;
const ENCODERS = {
  'UTF-8': (text) => Buffer.from(text),
  'marked UTF-8': (text) => Buffer.from(marked(text)),
  'marked UTF-16LE': (text) => Buffer.from(marked(text), 'utf16le'),
  'marked UTF-16BE': (text) => Buffer.from(marked(text), 'utf16le').swap16(),
};

/** The lines of `content`, on which `lines` and `readLine` must agree. */
function linesOf(content, options) {
  const memory = mapAnonymous(0);
  try {
    memory.append(content);
    const lines = [...memory.lines(options)];
    const cursor = memory.cursor();
    for (const line of [...lines, null])
      if (cursor.readLine(options) !== line) expect.fail(`readLine missed ${line}`);
    return lines;
  } finally {
    memory.close();
  }
}

describe('lines', () => {
  for (const [name, encode] of Object.entries(ENCODERS)) {
    it(`reads ${name} with any line ending, and with or without a last one`, () => {
      for (const ending of ['\n', '\r\n', '\r']) {
        for (const last of ['', ending])
          expect(linesOf(encode(LINES.join(ending) + last))).to.eql(LINES);
      }
      expect([linesOf(encode('')), linesOf(encode('\n')), linesOf(encode('\n\r'))]).to.eql([
        [],
        [''],
        ['', ''],
      ]);
    });

    it(`reads ${name} whose characters and CRLFs straddle a block`, () => {
      const unit = name.includes('16') ? 2 : 1;
      for (const block of [256, 65536]) {
        for (let shift = -12; shift < 3; shift++) {
          const lines = ['x'.repeat(block / unit + shift), '😀é', 'y'.repeat(300_000), 'z'];
          expect(
            linesOf(encode(lines.join('\r\n'))).join('|') === lines.join('|'),
            `shift ${shift}`,
          ).to.equal(true);
        }
      }
    });
  }

  it('agrees with a split of the whole text', () => {
    const piece = fc.constantFrom(
      '\n',
      '\r',
      '\r\n',
      'a',
      'é',
      '😀',
      '\u0a0d',
      '\u2028',
      'b'.repeat(30_000),
    );
    const property = fc.property(
      fc.array(piece, { maxLength: 40, size: 'max' }),
      fc.constantFrom(...Object.values(ENCODERS)),
      (pieces, encode) => {
        const expected = pieces.join('').split(/\r\n|\r|\n/);
        if (expected.at(-1) === '') expected.pop();
        return JSON.stringify(linesOf(encode(pieces.join('')))) === JSON.stringify(expected);
      },
    );
    fc.assert(property, { seed: 5, numRuns: 100 });
  });

  it('ends a long line at the only kind of ending that the text has', () => {
    const lines = ['x'.repeat(600), 'y'.repeat(70_000), 'z'];
    for (const ending of ['\n', '\r'])
      expect(linesOf(lines.join(ending)).map(({ length }) => length)).to.eql([600, 70_000, 1]);
  });

  it('reads legacy code pages and unmarked UTF-16 by their labels', () => {
    const cases = [
      ['windows-1252', '636166e920800d0a', ['café €']],
      ['windows-1251', 'e4e00aede5f2', ['да', 'нет']],
      ['shift_jis', '955c0a8ea6', ['表', '示']],
      ['utf-16be', '0061000a0062', ['a', 'b']],
      ['utf16le', '61000a006200', ['a', 'b']],
    ];
    for (const [encoding, hex, lines] of cases)
      expect(linesOf(Buffer.from(hex, 'hex'), { encoding })).to.eql(lines);
    expect(linesOf(Buffer.from(marked('é')), { encoding: 'latin1' })).to.eql(['é']);
    throwsCode(() => linesOf('', { encoding: 'klingon' }), 'ERR_INVALID_ARG_VALUE');
  });

  it('gives the good lines, and then names the offset of bad bytes and the way out', () => {
    const cases = [
      [Buffer.from('ok\ncaf\xe9\nmore', 'latin1'), 6],
      [Buffer.from('ok\r\xf0\x9f\x98', 'latin1'), 3],
      [Buffer.from(marked('ok\na\ud800b'), 'utf16le'), 10],
      [Buffer.from('fffe6f006b000a0061', 'hex'), 8],
    ];
    for (const [content, offset] of cases) {
      const lines = mapContent(content).lines();
      expect(lines.next().value).to.equal('ok');
      const { message } = throwsCode(() => lines.next(), 'ERR_MMAP_ENCODING');
      expect(message)
        .to.contain(`offset ${offset}.`)
        .and.contain('encoding:')
        .and.contain("errors: 'replace'");
      expect(linesOf(content, { errors: 'replace' })[1]).to.contain('\ufffd');
    }
  });

  it('gives in reverse the good lines after the last bad one, and names that one', () => {
    const content = Buffer.from('first\nbad \xff\ngood\nbad \xff\none\ntwo', 'latin1');
    const lines = mapContent(content).lines({ reverse: true });
    expect([lines.next().value, lines.next().value]).to.eql(['two', 'one']);
    expect(throwsCode(() => lines.next(), 'ERR_MMAP_ENCODING').message).to.contain('offset 21.');
  });

  it('gives no line that it had already decoded once the mapping is closed', () => {
    for (const reverse of [false, true]) {
      const file = mapContent('a\nb\nc');
      const lines = file.lines({ reverse });
      lines.next();
      file.close();
      throwsCode(() => lines.next(), 'ERR_MMAP_CLOSED');
    }
  });

  it("refuses marked UTF-32 with errors: 'replace' too, but not what looks like UTF-16", () => {
    const options = { errors: 'replace' };
    for (const hex of ['fffe000061000000', '0000feff00000061']) {
      const read = () => linesOf(Buffer.from(hex, 'hex'), options);
      expect(throwsCode(read, 'ERR_MMAP_ENCODING').message).to.contain('UTF-32');
    }
    expect(linesOf('a\0b\0c\0', options)).to.eql(['a\0b\0c\0']);
  });

  it('names unmarked UTF-16 and UTF-32 rather than misread them', () => {
    for (const text of ['plain text', 'Шерлок\nХолмс\n']) {
      const bytes = Buffer.from(text, 'utf16le');
      expect(throwsCode(() => linesOf(bytes), 'ERR_MMAP_ENCODING').message).to.contain(
        "'utf-16le'",
      );
      expect(throwsCode(() => linesOf(bytes.swap16()), 'ERR_MMAP_ENCODING').message).to.contain(
        "'utf-16be'",
      );
    }
    expect(
      throwsCode(() => linesOf(Buffer.from('fffe000061000000', 'hex')), 'ERR_MMAP_ENCODING')
        .message,
    ).to.contain('UTF-32');
    expect(linesOf('a\0b\nlog\0\0\0\0\n')).to.eql(['a\0b', 'log\0\0\0\0']);
  });

  it('takes neither a binary body nor letters in mid-file for UTF-16', () => {
    const image = mapContent(
      Buffer.concat([Buffer.from('P5\n50 20\n65535\n'), Buffer.alloc(2000, '\0\n')]),
    );
    expect(image.cursor().readLine()).to.equal('P5');
    const latin = mapContent(Buffer.from('a\nÿþb\nc', 'latin1'));
    expect([...latin.lines({ start: 2, encoding: 'latin1' })]).to.eql(['ÿþb', 'c']);
  });

  it("reads a range, in the encoding of the file's mark", () => {
    expect([...mapContent('one\ntwo\nthree').lines({ start: 4, end: 10 })]).to.eql(['two', 'th']);
    const wide = mapContent(ENCODERS['marked UTF-16BE']('one\ntwo'));
    expect([...wide.lines({ start: 10 })]).to.eql(['two']);
    throwsCode(() => wide.lines({ start: 9 }), 'ERR_INVALID_ARG_VALUE');
  });

  it('names a line that is too long for a string', () => {
    const file = closing(mapFile(sparseFile(GiB), { flags: 'r+' }));
    file.write('short\n');
    const lines = file.lines();
    expect(lines.next().value).to.equal('short');
    expect(throwsCode(() => lines.next(), 'ERR_STRING_TOO_LONG').message).to.contain('offset 6');
  });

  it('reads a line alike however it was reached, whatever it starts with', () => {
    for (const start of [
      '\xff\xfe',
      '\xfe\xff',
      '\xef\xbb\xbf',
      '\xff\xfe\0\0',
      'a\0b\0c\0d\0\n\0',
    ]) {
      const file = mapContent(Buffer.from(`one\n${start}`, 'latin1'));
      for (const options of start[0] === 'a'
        ? [{}]
        : [{ errors: 'replace' }, { errors: 'replace', encoding: 'utf8' }]) {
        const rest = [...file.lines(options)].slice(1);
        expect([...file.lines({ ...options, start: 4 })]).to.eql(rest);
        expect(file.cursor(4).readLine(options)).to.equal(rest[0]);
      }
    }
    expect(linesOf(Buffer.from(marked('\0a'), 'utf16le'), { encoding: 'utf-16le' })).to.eql([
      '\0a',
    ]);
  });

  it('names the real cause of an encoding error', () => {
    const cases = [
      ['aé', { start: 2 }, 'began inside a character'],
      ['aé', { end: 2 }, 'range ends inside a character'],
      [Buffer.from('a€').subarray(0, 3), {}, 'cut short or still being written'],
      [Buffer.from('efbbbf61e962', 'hex'), { encoding: 'latin1' }, 'byte-order mark overrides'],
      [
        Buffer.from('610afffe6100', 'hex'),
        { start: 2 },
        'mark of utf-16le, which counts only at offset 0',
      ],
      [Buffer.from('61e962', 'hex'), {}, 'Pass its real encoding'],
    ];
    for (const [content, options, cause] of cases) {
      const read = () => [...mapContent(content).lines(options)];
      expect(throwsCode(read, 'ERR_MMAP_ENCODING').message).to.contain(cause);
    }
  });

  for (const [name, encode] of Object.entries(ENCODERS)) {
    it(`gives a cursor no extra line when ${name} grows between a CR and its LF, or in its mark`, () => {
      const content = encode('one\r\ntwo\r\rthree\r\n');
      const cuts = [
        1,
        ...['one\r', 'one\r\n', 'one\r\ntwo\r', 'one\r\ntwo\r\rthree\r'].map(
          (text) => encode(text).length,
        ),
      ];
      const memory = closing(mapAnonymous(0));
      const [cursor, lines] = [memory.cursor(), []];
      for (const cut of [...cuts.slice(name === 'UTF-8' ? 1 : 0), content.length]) {
        memory.append(content.subarray(memory.length, cut));
        if (cut === 1) throwsCode(() => cursor.readLine(), 'ERR_MMAP_ENCODING');
        else for (let line; (line = cursor.readLine()) !== null;) lines.push(line);
      }
      expect([lines, cursor.eof]).to.eql([['one', 'two', '', 'three'], true]);
    });
  }
});
