import { expect } from 'chai';
import fs from 'node:fs';
import { compile, hex, mapAnonymous, mapFile } from 'mmapkit';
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
import groupsAgainstV8 from './groups-against-v8.cjs';

const { asMatch, checkGroups, expectedMatches } = groupsAgainstV8;
const places = (matches) => Array.from(matches, ({ offset, byteLength }) => [offset, byteLength]);
const placesIn = (content, pattern, options) =>
  places(mapContent(content).matchAll(pattern, options));
const EMOJI = new RegExp('\\p{RGI_Emoji}', 'v');

async function listed(iterator) {
  const all = [];
  for await (const each of iterator) all.push(each);
  return all;
}

describe('matchAll', () => {
  it('agrees with V8 on generated expressions, however the text is cut', () =>
    againstV8.withScratchFile((file) => {
      let matches = 0;
      for (let seed = 0; seed < scaled(500); seed++) matches += checkGroups(seed, file);
      expect(matches).to.be.above(scaled(500));
    }));

  it('yields the array of exec, with its place in bytes', () => {
    const [match, ...others] = mapContent('é=1 ключ=').matchAll(/(?<key>\p{L}{2,})=(\d)?/dgu);
    expect([[...match], others]).to.eql([['ключ=', 'ключ', undefined], []]);
    expect(Object.keys(match).slice(3)).to.eql(['groups', 'offset', 'byteLength', 'patternIndex']);
    expect({ ...match.groups }).to.eql({ key: 'ключ' });
    expect([match.offset, match.byteLength, match.patternIndex]).to.eql([5, 9, 0]);
  });

  it('neither reads nor changes lastIndex', () => {
    const regExp = Object.assign(/a/g, { lastIndex: 2 });
    expect([placesIn('aaa', regExp).length, regExp.lastIndex]).to.eql([3, 2]);
  });

  it('takes the leftmost match of an array, and then the earliest member', () => {
    const matches = mapContent('ab abc').matchAll([/b(c)/, /(a)b(?! )/, /a/, /(b)/]);
    expect(Array.from(matches, (match) => [match.patternIndex, ...match])).to.eql([
      [2, 'a'],
      [3, 'b', 'b'],
      [1, 'ab', 'a'],
    ]);
  });

  it('takes a compiled pattern with its options, and latin1', () => {
    const compiled = closing(compile([/É(.)/], { ignoreCase: true, encoding: 'latin1' }));
    const [match] = mapContent(Buffer.from('xéÿ', 'latin1')).matchAll(compiled);
    expect([...match, match.offset, match.byteLength]).to.eql(['éÿ', 'ÿ', 1, 2]);
  });

  it('sees nothing outside its range', () => {
    const range = { start: 1, end: 3 };
    expect(placesIn('abbc', /(?<=a)b|b(?=c)/, range)).to.eql([]);
    expect(placesIn('abbc', /(?<!.)bb(?!.)/, range)).to.eql([[1, 2]]);
    expect(placesIn('abbc', /(?:)/, { start: 2, end: 2 })).to.eql([[2, 0]]);
    expect(placesIn('', /^$/)).to.eql([[0, 0]]);
  });

  it('reads bad bytes as U+FFFD, and covers the whole of a character that it cuts', () => {
    const bytes = Buffer.from('61ffe28262f09f9880', 'hex');
    expect(placesIn(bytes, /\ufffd/)).to.eql([
      [1, 1],
      [2, 2],
    ]);
    expect(placesIn(bytes, /b.|\ude00/)).to.eql([
      [4, 5],
      [5, 4],
    ]);
  });

  it('looks across megabytes of lines, on any number of threads', async () => {
    const lines = 'a line of no interest\n'.repeat(150_000);
    const text = `<x>${lines}needle 1\n${lines}</x>${lines}needle 2\n<y>needle 3`;
    const file = mapContent(text);
    const shown = (matches) =>
      Array.from(matches, (match) => [match.offset ?? match.index, ...match]);
    for (const regExp of [
      /needle(?<=<(\w)>[^<]*) (\d)/,
      /needle (\d)(?=[^<]*<\/(\w)>)/,
      /<(\w)>(?=[^]*?<\/\1>)/,
    ]) {
      const expected = shown(text.matchAll(new RegExp(regExp, 'g')));
      expect(expected).to.not.eql([]);
      for (const threads of [1, 3])
        expect(shown(file.matchAll(regExp, { threads }))).to.eql(expected);
      expect(shown(await listed(file.matchAllAsync(regExp)))).to.eql(expected);
    }
  });

  it('finds a match that lies across 4 GiB', async () => {
    const file = closing(mapFile(sparseFile(4 * GiB + MiB), { flags: 'r+' }));
    file.write('id=77;', 4 * GiB - 4);
    file.write('id=8;', 4 * GiB + 100);
    const regExp = /(?<![a-z])id=(\d+)(?=;)/;
    for (const matches of [[...file.matchAll(regExp)], await listed(file.matchAllAsync(regExp))]) {
      expect(matches.map((match) => [match[1], match.offset])).to.eql([
        ['77', 4 * GiB - 4],
        ['8', 4 * GiB + 100],
      ]);
    }
    expect(file.indexOf(regExp, 4 * GiB)).to.equal(4 * GiB + 100);
  });

  it('refuses at once what it cannot do', () => {
    const file = mapContent('abc');
    for (const method of ['matchAll', 'matchAllAsync']) {
      for (const pattern of ['a', 97, hex('61'), [/a/, 'b'], closing(compile('a'))]) {
        throwsCode(() => file[method](pattern), 'ERR_INVALID_ARG_TYPE');
      }
      throwsCode(() => file[method](/a/y), 'ERR_MMAP_UNSUPPORTED');
      throwsCode(() => file[method](/a/, { overlapping: true }), 'ERR_MMAP_UNSUPPORTED');
      throwsCode(() => file[method](/a/, { encoding: 'utf16le' }), 'ERR_MMAP_UNSUPPORTED');
    }
  });

  itWith(
    [needs.realKernel, needs.ownMemory],
    'names the offset of a match that no string can hold, after those before it',
    () => {
      const file = closing(mapFile(sparseFile(600 * MiB), { flags: 'r+' }));
      file.write('<a> <');
      file.write('>', file.length - 1);
      const matches = file.matchAll(/<[^>]*>/);
      expect(matches.next().value[0]).to.equal('<a>');
      expect(throwsCode(() => matches.next(), 'ERR_STRING_TOO_LONG').message).to.contain(
        'offset 4',
      );
    },
  );

  for (const [title, regExp] of [
    ['a filter', /(?<=line )(\d)/],
    ['none', /(?=(\d))/],
  ]) {
    it(`stops when the mapping is closed in mid-loop, with ${title}`, async () => {
      const memory = closing(mapAnonymous(8 * MiB)).fill('line 1\n');
      const [matches, later] = [memory.matchAll(regExp), memory.matchAllAsync(regExp)];
      expect([matches.next().value[1], (await later.next()).value[1]]).to.eql(['1', '1']);
      memory.close();
      throwsCode(() => matches.next(), 'ERR_MMAP_CLOSED');
      await rejectsCode(later.next(), 'ERR_MMAP_CLOSED');
    });

    itWith([needs.truncation], `reports a file that is cut in mid-loop, with ${title}`, () => {
      const path = tempFile(Buffer.alloc(8 * MiB, `line 1${' '.repeat(500)}\n`));
      const matches = closing(mapFile(path)).matchAll(new RegExp(`${regExp.source}|\\0`));
      matches.next();
      fs.truncateSync(path, MiB);
      throwsCode(() => {
        for (const match of matches) expect(match[1]).to.equal('1');
      }, 'ERR_MMAP_FAULT');
    });
  }

  it('keeps little of the file alive in a result', async () => {
    const bytesEach = await inChild(
      ({ kit }) => {
        const memory = kit.mapAnonymous(16 << 20);
        const retained = (line, regExp, every) => {
          memory.fill(line);
          const kept = [];
          globalThis.gc();
          const { heapUsed, external } = process.memoryUsage();
          let count = 0;
          for (const match of memory.matchAll(regExp)) if (count++ % every === 0) kept.push(match);
          globalThis.gc();
          const now = process.memoryUsage();
          return (now.heapUsed + now.external - heapUsed - external) / kept.length;
        };
        const line = 'user=somebody-with-a-long-name';
        return [
          retained(`${line}\n`, /user=(?<name>.+)/, 500),
          retained(`${line}${' '.repeat(30_000)}\n`, /user=(?<name>\S+)(?= *\n)/, 1),
        ];
      },
      [],
      { flags: ['--expose-gc'] },
    );
    for (const bytes of bytesEach) expect(bytes).to.be.below(6000);
  });
});

describe('matchAllAsync', () => {
  const lines = () => closing(mapAnonymous(16 * MiB)).fill('some words 12\n');

  it('lets timers run, also while nothing matches, and reports progress to the end', async () => {
    const memory = lines();
    const reports = [];
    let ticks = 0;
    const timer = setInterval(() => ticks++, 1);
    const onProgress = (done, total) => reports.push([done, total]);
    const matches = await listed(memory.matchAllAsync(/(?=(\w)\1\1)/, { onProgress }));
    clearInterval(timer);
    expect([matches, reports.at(-1)]).to.eql([[], [16 * MiB, 16 * MiB]]);
    expect(ticks).to.be.above(1);
    expect(reports).to.eql(reports.toSorted(([a], [b]) => a - b));
  });

  it('is aborted before it starts, between matches and while it finds none', async () => {
    const memory = lines();
    await rejectsCode(
      memory.matchAllAsync(/\d/, { signal: AbortSignal.abort() }).next(),
      'ABORT_ERR',
    );
    const controller = new AbortController();
    const { signal } = controller;
    const matches = memory.matchAllAsync(/\d/, { signal });
    await matches.next();
    const fruitless = memory.matchAllAsync(/(?=(\w)\1\1)/, {
      signal,
      onProgress: () => controller.abort(),
    });
    await rejectsCode(fruitless.next(), 'ABORT_ERR');
    await rejectsCode(matches.next(), 'ABORT_ERR');
  });
});

describe('search, for an expression that only V8 can match', () => {
  const text = 'aa ab 👍🏽 1️⃣ 🇺🇦 é😀 bb';

  it("gives matchAll's matches in every call", async () => {
    const file = mapContent(text);
    for (const regExp of [
      /a(?=b)/,
      /(?<!a)b/,
      /(\w)\1/,
      /(?<x>b)\k<x>/,
      EMOJI,
      /\ud83d/,
      /[\u0080-\uffff]+/,
      /\ud83d(?:\ude00|\udc4d)/,
    ]) {
      const expected = expectedMatches([regExp], Buffer.from(text)).map(asMatch);
      expect([...file.search(regExp)], String(regExp)).to.eql(expected);
      expect(await listed(file.searchAsync(regExp))).to.eql(expected);
      expect([file.count(regExp), await file.countAsync(regExp)]).to.eql([
        expected.length,
        expected.length,
      ]);
      expect([file.indexOf(regExp), file.includes(regExp)]).to.eql([expected[0].offset, true]);
    }
    expect(Array.from(file.matchAll(EMOJI), ([emoji]) => emoji)).to.eql(['👍🏽', '1️⃣', '🇺🇦', '😀']);
  });

  it('leaves the other members of its array their meaning and their linear time', () => {
    const file = mapContent(Buffer.concat([Buffer.alloc(5000, 'a'), Buffer.from('ff3131', 'hex')]));
    const matches = file.search([/(?:a+)+b/, /[^a1]/, /(\d)\1/, 0xff]);
    expect([...matches]).to.eql([
      { offset: 5000, length: 1, patternIndex: 3 },
      { offset: 5001, length: 2, patternIndex: 2 },
    ]);
  });
});
