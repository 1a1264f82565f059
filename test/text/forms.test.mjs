// Every way of reading lines, against a plain split of the decoded text.
import { expect } from 'chai';
import fc from 'fast-check';
import { hex, mapAnonymous, mapFile } from 'mmapkit';
import {
  closing,
  GiB,
  mapContent,
  MiB,
  rejectsCode,
  sparseFile,
  throwsCode,
} from '../support/fixtures.mjs';
import { itWith, needs, scaled } from '../support/platform.mjs';

const COMMON = ['\n', '\n', '\r', '\r\n', 'a', 'A', 'b', '|', '\0', ' '];
const UNICODE = ['é', '😀', '𝐀', '\u0301', '\u0a0d', '\u7c00', '\u2028', '→'];
const table = (codes) => (text) =>
  Buffer.from(
    [...text]
      .map((each) => codes[each] ?? each.charCodeAt(0).toString(16).padStart(2, '0'))
      .join(''),
    'hex',
  );
const utf16 = (text) => Buffer.from(text, 'utf16le');
// In the last three, some characters end in the byte of '|' or of 'A'.
const FORMS = [
  { letters: UNICODE, encode: Buffer.from, encoding: 'utf8' },
  { letters: UNICODE, encode: Buffer.from, mark: '\ufeff' },
  { letters: UNICODE, encode: utf16, mark: '\ufeff' },
  { letters: UNICODE, encode: (text) => utf16(text).swap16(), mark: '\ufeff' },
  { letters: UNICODE, encode: utf16, encoding: 'utf-16le' },
  { letters: ['é', '€'], encode: table({ é: 'e9', '€': '80' }), encoding: 'windows-1252' },
  {
    letters: ['ポ', 'ア', '→'],
    encode: table({ ポ: '837c', ア: '8341', '→': '81a8' }),
    encoding: 'shift_jis',
  },
  {
    letters: ['億', '\u0080', '→'],
    encode: table({ 億: '837c', '\u0080': '81308130', '→': 'a1fa' }),
    encoding: 'gb18030',
  },
];

const texts = fc.constantFrom(...FORMS).chain((form) => {
  const piece = fc.oneof(
    { weight: 30, arbitrary: fc.constantFrom(...COMMON, ...form.letters) },
    fc.constantFrom('b'.repeat(700), 'b'.repeat(70_000)),
  );
  const last = form.letters.at(-1);
  return fc.record({
    form: fc.constant(form),
    pieces: fc.array(piece, { maxLength: 50, size: 'max' }),
    separator: fc.constantFrom(
      undefined,
      undefined,
      undefined,
      '\n',
      '\0',
      '\r\n',
      '|',
      '\n\n',
      'a|a',
      last,
    ),
    pattern: fc.constantFrom(
      'a',
      'a|',
      form.letters[0],
      /^a/,
      /b$/,
      /(?<=a)\|/,
      /(a)\1/gi,
      /^$/,
      /^..$/,
      /a[^]*b/,
      /a/y,
      /\s/,
      [last, /A$/],
      /a+ ?|b/u,
      /(?=a)a\|?/,
      ['b', 'ab', ...Array.from({ length: 20 }, (_, index) => `a ${'a'.repeat(index)}`)],
    ),
    ignoreCase: fc.boolean(),
    selection: fc.record(
      {
        invert: fc.boolean(),
        wholeWord: fc.boolean(),
        before: fc.constantFrom(0, 1, 2, Infinity),
        after: fc.constantFrom(0, 1, 3, Infinity),
        reverse: fc.boolean(),
      },
      { requiredKeys: [] },
    ),
    cuts: fc.array(fc.nat(), { maxLength: 4 }),
  });
});

/** Each line, with its offset and whether it has an ending. */
function split({ form, pieces, separator }) {
  const parts = pieces
    .join('')
    .split(
      separator === undefined ? /(\r\n|\r|\n)/ : new RegExp(`(${separator.replace('|', '\\|')})`),
    );
  const lines = [];
  let offset = form.encode(form.mark ?? '').length;
  for (let at = 0; at < parts.length && (at + 1 < parts.length || parts[at] !== ''); at += 2) {
    lines.push({
      text: parts[at],
      offset,
      lineNumber: lines.length + 1,
      ended: at + 1 < parts.length,
    });
    offset += form.encode(parts[at] + (parts[at + 1] ?? '')).length;
  }
  return lines;
}

function isIn(text, pattern, ignoreCase) {
  if (Array.isArray(pattern)) return pattern.some((member) => isIn(text, member, ignoreCase));
  if (pattern instanceof RegExp)
    return new RegExp(pattern, pattern.flags + (ignoreCase && !pattern.ignoreCase ? 'i' : '')).test(
      text,
    );
  const fold = (letters) => (ignoreCase ? letters.replaceAll('A', 'a') : letters);
  return fold(text).includes(fold(pattern));
}

function isWordIn(text, pattern, ignoreCase) {
  if (Array.isArray(pattern)) return pattern.some((member) => isWordIn(text, member, ignoreCase));
  const word = ['a', ...new Set(text.match(/[\p{L}\p{M}\p{Nd}_]/gu))].join('|');
  const { source, flags } = pattern.source ? pattern : new RegExp(pattern.replace('|', '\\|'));
  const whole = `(?<!${word}|[\\ud800-\\udbff])(?:${source})(?!${word}|[\\udc00-\\udfff])`;
  return isIn(text, new RegExp(whole, flags), ignoreCase);
}

/** What `searchLines` yields among `lines`. */
function selectedIn(lines, pattern, options) {
  const { ignoreCase, invert = false, wholeWord, before = 0, after = 0, reverse } = options;
  const selected = lines.map(
    ({ text }) => (wholeWord ? isWordIn : isIn)(text, pattern, ignoreCase) !== invert,
  );
  const found = lines.flatMap(({ text, offset }, index) => {
    const line = { text, offset, lineNumber: reverse ? index - lines.length : index + 1 };
    if (selected[index]) return line;
    const isNear = selected.slice(Math.max(index - after, 0), index + before + 1).includes(true);
    return isNear ? { ...line, isContext: true } : [];
  });
  return reverse ? found.reverse() : found;
}

async function checkSelection(memory, lines, pattern, options) {
  const expected = selectedIn(lines, pattern, options);
  const count = expected.filter(({ isContext }) => !isContext).length;
  same([...memory.searchLines(pattern, options)], expected, 'selected');
  same(await drain(memory.searchLinesAsync(pattern, options)), expected, 'selected, async');
  same(
    [memory.countLines(pattern, options), await memory.countLinesAsync(pattern, options)],
    [count, count],
    'counted',
  );
  same(
    [memory.countLines(undefined, options), await memory.countLinesAsync(undefined, options)],
    [lines.length, lines.length],
    'all counted',
  );
}

async function drain(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

function same(actual, expected, what) {
  if (JSON.stringify(actual) !== JSON.stringify(expected)) expect(actual, what).to.eql(expected);
}

function readGrowing(content, options) {
  const log = mapAnonymous(0);
  const [cursor, lines] = [log.cursor(), []];
  for (let at = 0; at < content.length;) {
    // A byte at a time, except through long runs.
    const step = content[at + 600] === content[at] && content[at + 302] === content[at] ? 299 : 1;
    log.append(content.subarray(at, (at += step)));
    for (let line; (line = cursor.readLine({ ...options, whole: true })) !== null;)
      lines.push(line);
  }
  log.close();
  return lines;
}

describe('every form of reading lines', () => {
  itWith([needs.pastEnd], 'agrees with a split of the decoded text', async () => {
    const property = fc.asyncProperty(texts, async (given) => {
      const { form, pieces, separator, pattern, ignoreCase } = given;
      const [content, lines] = [form.encode((form.mark ?? '') + pieces.join('')), split(given)];
      // A mark and a NUL are UTF-32's mark.
      fc.pre(!content.subarray(0, 4).equals(Buffer.of(0xff, 0xfe, 0, 0)));
      const [all, options] = [
        lines.map(({ text }) => text),
        { encoding: form.encoding, separator },
      ];
      const memory = mapAnonymous(0);
      memory.append(content);

      same([...memory.lines(options)], all, 'forward');
      same([...memory.lines({ ...options, reverse: true })], all.toReversed(), 'reverse');
      same(await drain(memory.linesAsync(options)), all, 'async');
      same(
        await drain(memory.linesAsync({ ...options, reverse: true })),
        all.toReversed(),
        'async, reverse',
      );
      const cursor = memory.cursor();
      same(
        [...all, null].map(() => cursor.readLine(options)),
        [...all, null],
        'cursor',
      );
      same(
        readGrowing(content, options),
        lines.filter(({ ended }) => ended).map(({ text }) => text),
        'growing',
      );

      const found = (within) =>
        within.flatMap(({ text, offset }, index) =>
          isIn(text, pattern, ignoreCase) ? [{ text, offset, lineNumber: index + 1 }] : [],
        );
      same([...memory.searchLines(pattern, { ...options, ignoreCase })], found(lines), 'searched');
      same(
        await drain(memory.searchLinesAsync(pattern, { ...options, ignoreCase })),
        found(lines),
        'searched, async',
      );

      const selection = { ...given.selection, ignoreCase };
      await checkSelection(memory, lines, pattern, { ...options, ...selection });

      const near = (cut) =>
        Math.min(
          (lines[cut % lines.length]?.offset ?? 0) + ((cut >> 8) % 5) + 1,
          content.length + 3,
        ) - 3;
      const cuts = [0, ...given.cuts.map((cut) => Math.max(near(cut), 0)), content.length].sort(
        (a, b) => a - b,
      );
      for (let part = 1; part < cuts.length; part++) {
        const range = { ...options, start: cuts[part - 1], end: cuts[part], whole: true };
        const within = lines.filter(({ offset }) => offset >= range.start && offset < range.end);
        same(
          [...memory.lines(range)],
          within.map(({ text }) => text),
          'a part',
        );
        same(
          [...memory.lines({ ...range, reverse: true })],
          within.map(({ text }) => text).reverse(),
          'a part, reverse',
        );
        same(
          [...memory.searchLines(pattern, { ...range, ignoreCase })],
          found(within),
          'a part, searched',
        );
        await checkSelection(memory, within, pattern, { ...range, ...selection });
      }
      memory.close();
    });
    await fc.assert(property, { seed: 14, numRuns: scaled(200) });
  });

  it('agrees across many rounds and blocks, with every kind of ending', () => {
    for (const endings of [['\n'], ['\r\n'], ['\n', '\r', '\n', '\r\n']]) {
      const lines = Array.from(
        { length: scaled(200_000) },
        (_, index) => `${index} ${'.'.repeat(index % 90)}`,
      );
      const memory = closing(mapAnonymous(0));
      memory.append(lines.map((line, index) => line + endings[index % endings.length]).join(''));
      for (const pattern of ['77777 ', /^\d*[05] /]) {
        const expected = lines.flatMap((line, index) =>
          isIn(line, pattern) ? [index + 1, line] : [],
        );
        same(
          [...memory.searchLines(pattern)].flatMap(({ lineNumber, text }) => [lineNumber, text]),
          expected,
        );
      }
      same([...memory.lines({ reverse: true })], lines.reverse());
    }
  });

  it('selects and counts alike across pieces, rounds and sections', async () => {
    const lines = Array.from({ length: scaled(60_000) }, (_, index) => {
      if (index % 9000 === 5) return `${'x.'.repeat(90_000)} hit`;
      return `${index % 7 ? 'x' : 'é'}${index % 3 ? ' ' : ''}hit`
        .padEnd(index % 80, '.')
        .slice(index % 5 ? 0 : 3);
    });
    for (const [separator, pattern, selection] of [
      [undefined, 'hit', { reverse: true }],
      [undefined, /^..h/, { after: 1 }],
      [undefined, /h.t/, {}],
      [undefined, 'é hit....', { before: 2, after: 1, reverse: true }],
      ['\0', 'hit', { wholeWord: true, invert: true }],
      ['<=>', /t\.{70}|x\. h/, { before: 1 }],
      [';', ['x hit', '.;x'], { invert: true, reverse: true }],
    ]) {
      const file = mapContent(lines.join(separator ?? '\r\n'));
      const all = split({ form: FORMS[0], pieces: [file.toString()], separator });
      await checkSelection(file, all, pattern, { separator, threads: 3, ...selection });
    }
  });

  it('numbers lines alike on threads, and by any separator', async () => {
    const lines = Array.from({ length: scaled(150_000) }, (_, index) =>
      index % 5000 === 0 ? `${'.'.repeat(9000)}far` : `${index}:`.padEnd(index % 70, '.'),
    );
    for (const separator of [undefined, '\0', '<=>', '<ten bytes']) {
      const file = mapContent(lines.join(separator ?? '\r\n'));
      // The second matches far from its line's start, and the third many times in a line.
      for (const pattern of ['777:', /far$/, '.'.repeat(62)]) {
        const expected = lines.flatMap((line, index) => (isIn(line, pattern) ? [index + 1] : []));
        const numbers = (found) => found.map(({ lineNumber }) => lineNumber);
        same(numbers([...file.searchLines(pattern, { separator, threads: 3 })]), expected);
        same(numbers(await drain(file.searchLinesAsync(pattern, { separator }))), expected);
      }
    }
  });
});

describe('searchLines', () => {
  const textsOf = (file, ...args) => [...file.searchLines(...args)].map(({ text }) => text);

  it('matches bytes and signatures inside a line, never across its end', () => {
    const file = mapContent('ab\ncd\r\nxyz');
    expect([
      textsOf(file, hex('62 0A')),
      textsOf(file, [0x64, hex('78 [0-3] 7A')]),
      textsOf(file, hex('61 [1-9] 64')),
      textsOf(file, 'b\nc'),
    ]).to.eql([[], ['cd', 'xyz'], [], []]);
    expect(
      textsOf(mapContent(Buffer.from('\ufeffa\nb', 'utf16le')), Buffer.from('B'), {
        ignoreCase: true,
      }),
    ).to.eql(['b']);
  });

  it('minds bad bytes only in a line that matches, after giving the lines before it', () => {
    const file = mapContent(Buffer.from('hit 1\nbad \xe9\nhit 2\nhit \xe9\nhit 3', 'latin1'));
    for (const pattern of ['hit', /^(?!bad)/]) {
      const lines = file.searchLines(pattern);
      expect([lines.next().value.text, lines.next().value.text]).to.eql(['hit 1', 'hit 2']);
      expect(throwsCode(() => lines.next(), 'ERR_MMAP_ENCODING').message).to.contain('offset 22');
      expect(textsOf(file, pattern, { errors: 'replace' })).to.eql([
        'hit 1',
        'hit 2',
        'hit \ufffd',
        'hit 3',
      ]);
    }
  });

  it('gives no line that it had already found once the mapping is closed', () => {
    const file = mapContent('hit 1\nhit 2\nhit 3\n');
    const lines = file.searchLines('hit');
    lines.next();
    file.close();
    throwsCode(() => lines.next(), 'ERR_MMAP_CLOSED');
  });

  it('reads long lines only a little ahead of the loop', () => {
    const memory = closing(mapAnonymous(4 * MiB)).fill(`${'a'.padEnd(MiB / 16 - 1, '.')};`);
    // One match of the filter runs through every line, so no round's end cuts the batch short.
    const lines = memory.searchLines(/a[^]*\./, { separator: ';' });
    lines.next();
    memory.write('b', 2 * MiB + 1);
    expect([...lines].filter(({ text }) => text.startsWith('ab'))).to.have.lengthOf(1);
  });

  it("leaves a RegExp's lastIndex alone, and refuses what search refuses", () => {
    const [file, expression] = [mapContent('a\na'), Object.assign(/a/g, { lastIndex: 5 })];
    expect([textsOf(file, expression), expression.lastIndex]).to.eql([['a', 'a'], 5]);
    for (const pattern of ['', []])
      throwsCode(() => file.searchLines(pattern), 'ERR_INVALID_ARG_VALUE');
    for (const separator of ['', '\ufffd', '\ud800'])
      throwsCode(() => file.lines({ separator }), 'ERR_INVALID_ARG_VALUE');
    throwsCode(() => file.lines({ separator: 'я', encoding: 'latin1' }), 'ERR_INVALID_ARG_VALUE');
  });

  itWith(
    [needs.linuxCalls, needs.realKernel],
    'numbers lines past 4 GiB, and reads no hole',
    () => {
      const memory = closing(mapAnonymous(5 * GiB));
      memory.write('one\ntwo\r\n');
      memory.write('\nneedle\n', 4 * GiB + 5);
      expect([...memory.searchLines(/ne+dle/)]).to.eql([
        { text: 'needle', offset: 4 * GiB + 6, lineNumber: 4 },
      ]);
      expect(memory.resident()).to.be.below(128 * MiB);
    },
  );

  it('counts the endings in a hole, where they are zeros', () => {
    const file = closing(mapFile(sparseFile(64 * MiB), { flags: 'r+' }));
    file.write('needle', 48 * MiB);
    expect([...file.searchLines('needle', { separator: '\0', encoding: 'utf8' })]).to.eql([
      { text: 'needle', offset: 48 * MiB, lineNumber: 48 * MiB + 1 },
    ]);
  });

  it('reports progress, and can be aborted, as can linesAsync', async () => {
    const memory = closing(mapAnonymous(3 * MiB)).fill('line\n');
    for (const pattern of ['absent', /^(?!line|lin)/]) {
      let last;
      expect(
        await drain(
          memory.searchLinesAsync(pattern, { onProgress: (...report) => (last = report) }),
        ),
      ).to.eql([]);
      expect(last).to.eql([3 * MiB, 3 * MiB]);
    }
    for (const start of [
      (options) => memory.searchLinesAsync('line', options),
      (options) => memory.linesAsync(options),
    ]) {
      const controller = new AbortController();
      const lines = start({ signal: controller.signal });
      await lines.next();
      controller.abort();
      await rejectsCode(lines.next(), 'ABORT_ERR');
      expect((await lines.next()).done).to.equal(true);
    }
  });
});

describe('lines in reverse', () => {
  it('read only as far back as the loop asks', () => {
    const file = closing(mapFile(sparseFile(5 * GiB), { flags: 'r+' }));
    file.write(Buffer.from('\nbad \xff\nlast but one\r\nlast\n', 'latin1'), 5 * GiB - 26);
    file.write('text\n');
    const lines = file.lines({ reverse: true });
    expect([lines.next().value, lines.next().value]).to.eql(['last', 'last but one']);
    expect(throwsCode(() => lines.next(), 'ERR_MMAP_ENCODING').message).to.contain(
      `offset ${5 * GiB - 21}`,
    );
  });
});

describe('linesAsync', () => {
  it('lets the event loop turn in every block, and keeps overlapping calls in order', async () => {
    const memory = closing(mapAnonymous(MiB)).fill('1234567\n');
    let [longestRun, run] = [0, 0];
    const turn = () => ((run = 0), (ticker = setImmediate(turn)));
    let ticker = setImmediate(turn);
    for await (const line of memory.linesAsync())
      longestRun = Math.max(longestRun, (run += line.length + 1));
    clearImmediate(ticker);
    expect(longestRun).to.be.at.most(2 * 64 * 1024);
    const lines = mapContent('a\nb').linesAsync();
    expect(
      (await Promise.all([lines.next(), lines.next(), lines.next()])).map(({ value }) => value),
    ).to.eql(['a', 'b', undefined]);
  });
});
