// What the property test of all forms cannot reach: bad bytes, size, laziness and refusals.
import { expect } from 'chai';
import { execFileSync } from 'node:child_process';
import { deflateSync, gzipSync } from 'node:zlib';
import { compile, hex, mapAnonymous, mapFile } from 'mmapkit';
import {
  closing,
  GiB,
  mapContent,
  MiB,
  rejectsCode,
  sparseFile,
  throwsCode,
} from '../support/fixtures.mjs';
import { itWith, needs } from '../support/platform.mjs';

const textsOf = (file, ...args) => Array.from(file.searchLines(...args), ({ text }) => text);

function untilError(lines) {
  const texts = [];
  const error = throwsCode(() => {
    for (const { text } of lines) texts.push(text);
  }, 'ERR_MMAP_ENCODING');
  return [texts, Number(/offset (\d+)/.exec(error.message)[1])];
}

describe('selecting lines', () => {
  it('minds bad bytes only in a line that it yields, and in its turn', () => {
    const file = mapContent(Buffer.from('a\nhit 1\n\xe9\nb\nhit 2\nhit \xe9\nc\nd', 'latin1'));
    expect([
      untilError(file.searchLines('hit', { reverse: true, after: 2 })),
      untilError(file.searchLines('hit', { after: 1 })),
      untilError(file.searchLines('hit 2', { before: 1, after: 1 })),
      untilError(file.searchLines('hit', { invert: true, reverse: true })),
      untilError(file.searchLines(/^[ab]|hit \d/, { invert: true })),
    ]).to.eql([
      [['d', 'c'], 22],
      [['hit 1'], 8],
      [['b', 'hit 2'], 22],
      [['d', 'c', 'b'], 8],
      [[], 8],
    ]);
    expect(textsOf(file, /hit|\ufffd/, { invert: true })).to.eql(['a', 'b', 'c', 'd']);
    expect([file.countLines(), file.countLines('hit'), file.countLines(/t .$/)]).to.eql([8, 3, 3]);
  });

  it('takes bytes and signatures as whole words, by the characters beside them', () => {
    const lines = ['ab', 'éab', 'ab\u0301', 'abab ab', '→ab→', '𝐀ab', 'ab_', 'ab٣', 'a-b!', 'abc'];
    const words = ['ab', 'abab ab', '→ab→'];
    const file = mapContent(lines.join('\n'));
    expect([
      textsOf(file, Buffer.from('ab'), { wholeWord: true }),
      textsOf(file, hex('61 [0-1] 62'), { wholeWord: true }),
      textsOf(file, [Buffer.from('ab'), Buffer.from('abc')], { wholeWord: true }),
    ]).to.eql([words, [...words, 'a-b!'], [...words, 'abc']]);
    const wide = mapContent(Buffer.from(`\ufeff${lines.join('\n')}`, 'utf16le').swap16());
    expect(textsOf(wide, hex('61 00 62'), { wholeWord: true })).to.eql(words);
    const legacy = mapContent(Buffer.from('\x83\x7cab\n\x81\xa8ab', 'latin1'));
    expect(textsOf(legacy, hex('61 62'), { wholeWord: true, encoding: 'shift_jis' })).to.eql([
      '→ab',
    ]);
  });

  it('finds whole words in linear time', () => {
    const run = 'a'.repeat(60);
    const file = mapContent(`${run}bc\né${run}b\né ${run}b!\n${run}! ab`);
    expect(file.countLines(/(?:a+)+b/, { wholeWord: true })).to.equal(2);
  });

  it('reads only about as far as the loop asks, in both directions', () => {
    const memory = closing(mapAnonymous(64 * MiB)).fill('nothing\n');
    memory.write('the hit\n', 8);
    memory.write('the hit\n', 64 * MiB - 16);
    for (const reverse of [false, true]) {
      const lines = memory.searchLines('hit', { reverse, before: 1, after: 1 });
      expect([lines.next(), lines.next(), lines.next()].map(({ value }) => value.text)).to.eql([
        'nothing',
        'the hit',
        'nothing',
      ]);
      memory.write('hit', 32 * MiB);
      expect([...lines].map(({ offset }) => offset)).to.include(32 * MiB);
      memory.write('not', 32 * MiB);
    }
  });

  itWith(
    [needs.linuxCalls, needs.realKernel],
    'goes back over a hole, and counts through one',
    () => {
      const file = closing(mapFile(sparseFile(5 * GiB), { flags: 'r+' }));
      file.write('one hit\ntwo\r\n');
      file.write('\nlast hit\nend', 5 * GiB - 13);
      expect([...file.searchLines('hit', { reverse: true })]).to.eql([
        { text: 'last hit', offset: 5 * GiB - 12, lineNumber: -2 },
        { text: 'one hit', offset: 0, lineNumber: -5 },
      ]);
      file.write('hit', 2 * GiB);
      expect([
        file.countLines(),
        file.countLines('hit'),
        file.countLines('hit', { invert: true }),
      ]).to.eql([5, 3, 2]);
      expect(file.resident()).to.be.below(256 * MiB);
    },
  );

  itWith(
    [needs.linuxCalls, needs.realKernel, needs.ownMemory],
    'names the start of a line that is too long',
    () => {
      const memory = closing(mapAnonymous(600e6));
      memory.write('first\n');
      memory.write('needle\nlast', 600e6 - 11);
      for (const read of [
        () => memory.searchLines('needle'),
        () => memory.lines({ reverse: true }),
        () => memory.searchLines('last', { before: 1 }),
      ]) {
        expect(throwsCode(() => [...read()], 'ERR_STRING_TOO_LONG').message).to.contain(
          'offset 6 ',
        );
      }
    },
  );

  it('reports progress to its end, and can be aborted', async () => {
    const memory = closing(mapAnonymous(3 * MiB)).fill('line\n');
    for (const [pattern, options] of [
      [undefined, {}],
      [undefined, { encoding: 'utf-16le', separator: '\u0a65' }],
      ['line', { invert: true }],
    ]) {
      const reports = [];
      await memory.countLinesAsync(pattern, {
        ...options,
        onProgress: (done) => reports.push(done),
      });
      expect(reports).to.eql(reports.toSorted((a, b) => a - b));
      expect(reports.at(-1)).to.equal(3 * MiB);
      const signal = AbortSignal.abort();
      await rejectsCode(memory.countLinesAsync(pattern, { ...options, signal }), 'ABORT_ERR');
    }
    let last;
    const onProgress = (...report) => (last = report);
    await memory.searchLinesAsync('absent', { reverse: true, onProgress }).next();
    expect(last).to.eql([3 * MiB, 3 * MiB]);
  });

  it("checks its options at once, and takes a compiled pattern's", () => {
    const file = mapContent('A\nb');
    throwsCode(() => file.searchLines('a', { before: -1 }), 'ERR_OUT_OF_RANGE');
    throwsCode(() => file.searchLines('a', { after: '1' }), 'ERR_INVALID_ARG_TYPE');
    throwsCode(() => file.countLines('a', { wholeWord: 1 }), 'ERR_INVALID_ARG_TYPE');
    throwsCode(() => file.countLines(''), 'ERR_INVALID_ARG_VALUE');
    throwsCode(() => file.countLines(null), 'ERR_INVALID_ARG_TYPE');
    const pattern = compile('a', { ignoreCase: true });
    const lines = file.searchLines(pattern, { reverse: true });
    expect(file.countLines(pattern)).to.equal(1);
    pattern.close();
    expect([...lines]).to.eql([{ text: 'A', offset: 0, lineNumber: -2 }]);
  });
});

describe('a compressed file', () => {
  const text = Array.from({ length: 2000 }, (_, index) => `ERROR ${index ** 3}\n`).join('');

  function expectRefused(bytes, name) {
    const file = mapContent(bytes);
    for (const read of [
      () => [...file.lines()],
      () => [...file.lines({ reverse: true })],
      () => [...file.lines({ start: 100 })],
      () => [...file.searchLines('ERROR 1')],
      () => [...file.searchLines('ERROR 1', { start: 100 })],
      () => file.countLines(),
      () => file.countLines('ERROR', { start: 100, whole: true }),
      () => file.cursor().readLine(),
    ]) {
      expect(throwsCode(read, 'ERR_MMAP_ENCODING').message).to.contain(`compressed (${name})`);
    }
    for (const options of [{ errors: 'replace' }, { encoding: 'latin1' }])
      expect([...file.lines(options)]).to.have.lengthOf(file.countLines(undefined, options));
  }

  it('is called that when it is read as text', () => {
    expectRefused(gzipSync(text), 'gzip');
    expectRefused(deflateSync(text), 'zlib');
  });

  itWith([needs.python], 'is known in other formats too', () => {
    for (const [name, call] of [
      ['xz', 'lzma.compress(text)'],
      ['lzma', 'lzma.compress(text, lzma.FORMAT_ALONE)'],
      ['bzip2', 'bz2.compress(text)'],
    ]) {
      const script = `import bz2, lzma, sys; text = sys.stdin.buffer.read(); sys.stdout.buffer.write(${call})`;
      expectRefused(execFileSync('python3', ['-c', script], { input: text }), name);
    }
  });

  it('is not confused with text that starts alike, or that an archive stores as it is', () => {
    for (const start of ['BZh9 is text', 'PK', 'LZIP', 'xڀ'])
      expect([...mapContent(start).lines()]).to.eql([start]);
    const archive = mapContent('PK\x03\x04one\ntwo');
    expect([[...archive.lines({ start: 4 })], textsOf(archive, 'w', { start: 4 })]).to.eql([
      ['one', 'two'],
      ['two'],
    ]);
  });
});
