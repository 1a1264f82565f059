import { expect } from 'chai';
import fs from 'node:fs';
import {
  expectBytes,
  mapContent,
  patterned,
  rejectsCode,
  throwsCode,
} from '../support/fixtures.mjs';

describe('a cursor', () => {
  it('reads lines of every short length, with every ending', () => {
    const lines = Array.from({ length: 1100 }, (_, length) => 'x'.repeat(length));
    for (const ending of ['\n', '\r', '\r\n']) {
      const cursor = mapContent(lines.join(ending) + ending).cursor();
      expect(lines.map(() => cursor.readLine())).to.eql(lines);
      expect([cursor.readLine(), cursor.eof]).to.eql([null, true]);
    }
  });

  it('reads slices and lines, short at the end', () => {
    const mapping = mapContent('P5\r\n\xff\x00rest', { flags: 'r+' });
    const cursor = mapping.cursor();
    expect([cursor.readLine(), cursor.position, cursor.read(3).toString('hex')]).to.eql([
      'P5',
      4,
      'c3bf00',
    ]);
    cursor.read(1).write('R');
    expect([cursor.eof, String(cursor.read(99)), cursor.eof]).to.eql([false, 'est', true]);
    expect([cursor.read().length, cursor.readLine(), String(mapping.cursor(7).read())]).to.eql([
      0,
      null,
      'Rest',
    ]);
  });

  /** A cursor that has read one line of the bytes in `latin1`, with `options`. */
  function afterOneLine(latin1, options) {
    const cursor = mapContent(Buffer.from(latin1, 'latin1')).cursor();
    cursor.readLine(options);
    return cursor;
  }

  it('reads each line with the errors of that call', () => {
    const [content, replace] = ['one\ncaf\xe9\nlast', { errors: 'replace' }];
    expect(afterOneLine(content).readLine(replace)).to.equal('caf\ufffd');
    const cursor = afterOneLine(content, replace);
    throwsCode(() => cursor.readLine(), 'ERR_MMAP_ENCODING');
    expect([cursor.readLine(replace), cursor.readLine()]).to.eql(['caf\ufffd', 'last']);
  });

  it('reads each line with the encoding of that call', () => {
    const [content, latin1] = ['one\n\xc3\xa9\nlast', { encoding: 'latin1' }];
    expect(afterOneLine(content).readLine(latin1)).to.equal('Ã©');
    expect(afterOneLine(content, latin1).readLine()).to.equal('é');
  });

  it('refuses unmarked UTF-16 again once a call leaves out the option that allowed it', () => {
    for (const options of [{ encoding: 'utf8' }, { errors: 'replace' }]) {
      const cursor = afterOneLine('a\0b\0\n\0c\0d\0\n\0e\0', options);
      throwsCode(() => cursor.readLine(), 'ERR_MMAP_ENCODING');
    }
  });

  it('reads each line with the separator of that call', () => {
    const [content, comma] = ['a\nb,c\nd,e', { separator: ',' }];
    const cursor = afterOneLine(content);
    expect([cursor.readLine(comma), cursor.readLine(comma)]).to.eql(['b', 'c\nd']);
    expect(afterOneLine(content, comma).readLine()).to.equal('c');
    // That CR was a separator, so the LF after it ends a line of its own.
    expect(afterOneLine('a\r\nb', { separator: '\r' }).readLine()).to.equal('');
  });

  it('seeks from the start, the position and the end, within the mapping', () => {
    const cursor = mapContent('0123456789').cursor();
    expect([cursor.seek(4), cursor.seek(-1, 'current'), cursor.seek(-2, 'end')]).to.eql([4, 3, 8]);
    throwsCode(() => cursor.seek(3, 'current'), 'ERR_OUT_OF_RANGE');
    throwsCode(() => cursor.seek(0, 'middle'), 'ERR_INVALID_ARG_VALUE');
    throwsCode(() => (cursor.position = -1), 'ERR_OUT_OF_RANGE');
    throwsCode(() => cursor.write('x'), 'ERR_MMAP_READ_ONLY');
    expect(cursor.position).to.equal(8);
  });

  it('moves on by the bytes that it wrote, not the characters or elements', () => {
    const mapping = mapContent('', { flags: 'r+' });
    const cursor = mapping.cursor();
    expect(['€', Uint16Array.of(0x6968), '!'].map((data) => cursor.write(data))).to.eql([3, 2, 1]);
    expect([mapping.toString(), cursor.position]).to.eql(['€hi!', 6]);
  });

  it('writes over and past the end', () => {
    const mapping = mapContent('abc', { flags: 'r+' });
    const cursor = mapping.cursor(1);
    expect([
      cursor.write('B'),
      cursor.write('CD'),
      cursor.write('45', 'hex'),
      cursor.position,
    ]).to.eql([1, 2, 1, 5]);
    expect(fs.readFileSync(mapping.path, 'utf8')).to.equal('aBCDE');
    mapping.close();
    for (const call of ['read', 'readLine']) throwsCode(() => cursor[call](), 'ERR_MMAP_CLOSED');
  });
});

describe('a read stream', () => {
  it('gives what fs gives', async () => {
    const mapping = mapContent(patterned(200_000));
    for (const options of [
      {},
      { start: 5, end: 5 },
      { end: 0 },
      { start: 7, end: 1e9, highWaterMark: 1000 },
      { start: 200_000 },
      { start: 1e9 },
    ]) {
      const [ours, theirs] = await Promise.all(
        [mapping.createReadStream(options), fs.createReadStream(mapping.path, options)].map(
          (stream) => stream.toArray(),
        ),
      );
      expectBytes(Buffer.concat(ours), Buffer.concat(theirs));
    }
  });

  it('gives chunks that outlive the mapping', async () => {
    const mapping = mapContent('abcdef');
    const chunks = [];
    await new Promise((resolve) =>
      mapping
        .createReadStream({ highWaterMark: 4 })
        .on('data', (chunk) => chunks.push(chunk))
        .on('end', resolve),
    );
    mapping.close();
    expect(chunks.map(String)).to.eql(['abcd', 'ef']);
  });

  it('decodes as fs does, with no character split', async () => {
    const mapping = mapContent('é€😀'.repeat(50));
    for (const options of [
      'utf8',
      ...['utf8', 'base64', 'hex', 'utf16le'].map((encoding) => ({ encoding, highWaterMark: 7 })),
    ]) {
      const streams = [
        mapping.createReadStream(options),
        fs.createReadStream(mapping.path, options),
      ];
      const [ours, theirs] = await Promise.all(streams.map((stream) => stream.toArray()));
      expect(ours).to.eql(theirs);
    }
    throwsCode(() => mapping.createReadStream({ encoding: 'klingon' }), 'ERR_INVALID_ARG_VALUE');
  });

  it('ends on its signal', async () => {
    const controller = new AbortController();
    const stream = mapContent('abcdef').createReadStream({
      highWaterMark: 1,
      signal: controller.signal,
    });
    await rejectsCode(
      stream.forEach(() => controller.abort()),
      'ABORT_ERR',
    );
  });
});
