// Patterns that make the scan change its method on the way, against V8.
import { expect } from 'chai';
import { compile, hex, mapAnonymous } from 'mmapkit';
import { afterTest, closing, MiB } from '../support/fixtures.mjs';
import internals from '../support/internals.cjs';
import { scaled } from '../support/platform.mjs';
import tools from '../support/tools.cjs';

const holding = (text) => closing(mapAnonymous(text.length)).fill(text, 'latin1');

function withLimits(limits) {
  const before = { ...internals.automatonLimits };
  afterTest(() => Object.assign(internals.automatonLimits, before));
  Object.assign(internals.automatonLimits, limits);
}

// The members have no groups of their own, so the group that took part is the member that won.
function matchesInV8(text, sources) {
  const all = new RegExp(sources.map((source) => `(${source})`).join('|'), 'gm');
  return Array.from(text.matchAll(all), (match) => ({
    offset: match.index,
    length: match[0].length,
    patternIndex: match.findLastIndex((group) => group !== undefined) - 1,
  }));
}

function check(text, sources, context) {
  const [memory, expected] = [holding(text), matchesInV8(text, sources)];
  const pattern = sources.map((source) => new RegExp(source, 'm'));
  for (const threads of [1, 3]) {
    const options = { threads, encoding: 'latin1' };
    const found = [...memory.search(pattern, options)];
    if (JSON.stringify(found) !== JSON.stringify(expected)) expect(found, context).to.eql(expected);
    expect(memory.count(pattern, options), context).to.equal(expected.length);
  }
  const any = new RegExp(sources.join('|'));
  const lines = text.split('\n').flatMap((line, index) => (any.test(line) ? index + 1 : []));
  const numbers = Array.from(memory.searchLines(pattern), ({ lineNumber }) => lineNumber);
  const ended = text.endsWith('\n')
    ? lines.filter((line) => line < text.split('\n').length)
    : lines;
  expect(numbers.join(), context).to.equal(ended.join());
  memory.close();
  return expected.length;
}

function generatorFor(seed) {
  const random = tools.seededRandom(Math.imul(seed + 1, 0x9e3779b1));
  const pick = (...options) => options[random(options.length)];
  const times = (count, make) => Array.from({ length: count }, make);
  const words = times(2 + random(12), () =>
    times(1 + random(5), () => pick(...'abcXYZ09')).join(''),
  );
  const word = () => pick(...words);
  const gap = () => {
    const least = pick(0, 0, 1, 3, 12);
    const most = pick(least, least + 2, least + 9, least + 40, least + 300);
    return `${pick('.', '[^]', '\\w', '[a-c ]', '\\s', '(?:ab|c)')}{${least},${most}}${pick('', '?')}`;
  };
  const part = () =>
    pick(
      word,
      word,
      word,
      () => `(?:${word()}|${word()}|${word()})`,
      () => pick('\\b', '$', '\\d+', ' +'),
    )();
  const rule = () => `${random(2) ? gap() : ''}${part()}${random(2) ? gap() : ''}${part()}`;
  const filler = () => pick(' ', ' ', '\n', '-', 'q', '.'.repeat(random(200)));
  const text = (length) => times(length, () => (random(3) ? filler() : word())).join('');
  return { random, rule, text, times, pick };
}

describe('the planner, against V8', () => {
  it('with gaps, alone and in arrays, in chunks and caches of any size', () => {
    withLimits({});
    let matches = 0;
    for (let seed = 0; seed < scaled(Number(process.env.MMAPKIT_TEST_CASES ?? 200)); seed++) {
      const { random, rule, text, times, pick } = generatorFor(seed);
      Object.assign(internals.automatonLimits, {
        chunkSize: pick(64, 1024, 16384, 2 * MiB),
        cacheSize: pick(0, 4000, 4 * MiB),
      });
      const sources = times(pick(1, 1, 2, 3, 20), rule);
      matches += check(
        `${text(1 + random(1500))}.`,
        sources,
        `seed ${seed}: ${sources.join(' , ')}`,
      );
    }
    expect(matches).to.be.above(scaled(2000));
  });

  it('on megabytes, where rules leave the shared filter and come back', () => {
    withLimits({ chunkSize: 32768 });
    const { text, rule, times } = generatorFor(1e6);
    const quiet = 'nothing to see here\n'.repeat(scaled(60_000));
    const sources = [...times(20, rule), 'nothing to sea', 'e\\w{0,9}!', '[g-i]{3}\\d'];
    expect(check(`${quiet}${text(5000)}${quiet}${text(5000)}.`, sources)).to.be.above(100);
  });

  it('where one rule is undecided at the very start, and an anchored one matches there', () => {
    withLimits({ chunkSize: 64 });
    const memory = closing(mapAnonymous(240)).fill('2eeda080634263f4908080ff', 'hex');
    // What a scan has learned changes its method, so each run compiles afresh.
    for (let run = 0; run < 20; run++) {
      const pattern = closing(compile([/.+c\w/su, /^c/]));
      expect(memory.count(pattern, { start: 6, end: 231, threads: 3 })).to.equal(1);
    }
  });

  it('where alternatives share their beginnings, in their order of preference', () => {
    let matches = 0;
    for (let seed = 0; seed < scaled(200); seed++) {
      const { random, times, pick } = generatorFor(seed);
      const atom = () => pick('a', 'a', 'b', 'b', 'c', '[ab]', '[bc]', '\\b', 'a?', 'b+');
      const source = times(2 + random(8), () => times(1 + random(4), atom).join('')).join('|');
      const text = times(300, () => pick(...'aabbc \n')).join('');
      matches += check(
        `${text}.`,
        [`(?:${source})${pick('', '', 'c', '$')}`],
        `seed ${seed}: ${source}`,
      );
    }
    expect(matches).to.be.above(scaled(2000));
  });
});

// Each of these would take many minutes if the scan read the text again and again.
describe('the planner takes linear time', () => {
  const size = scaled(40 * MiB);

  it('where a word is absent after a gap, and still finds it at the very end', () => {
    const memory = closing(mapAnonymous(size)).fill('some words on a long line; ');
    const patterns = [
      /.{0,1000}NEEDLE/,
      /w[^]{0,3000}?NEEDLE/,
      hex('77 [0-20000] 4E 45 45 44 4C 45'),
    ];
    expect(patterns.map((pattern) => memory.count(pattern))).to.eql([0, 0, 0]);
    memory.write('NEEDLE', size - 6);
    for (const pattern of [...patterns, /w.*NEEDLE/]) {
      const ends = Array.from(memory.search(pattern), ({ offset, length }) => offset + length);
      expect(ends, String(pattern)).to.eql([size]);
    }
  });

  it('where nothing ends the gap, and a word is absent or far away', () => {
    const random = tools.seededRandom(5);
    const noise = Buffer.alloc(MiB).map(() => 0x61 + random(2));
    const memory = closing(mapAnonymous(8 * size)).fill(noise);
    // Their DFAs have millions of states.
    const patterns = [/[ab]*a[ab]{20}c/, /a[ab]{20}b[^]*?NEEDLE/, [/a[ab]{20}b.*NEEDLE/s, /x\d/]];
    expect(
      patterns.flatMap((pattern) => [1, 2].map((threads) => memory.count(pattern, { threads }))),
    ).to.eql([0, 0, 0, 0, 0, 0]);
    memory.write('NEEDLE', 8 * size - 6);
    const offset = memory.indexOf(/a[ab]{20}b/);
    expect([...memory.search(patterns[1])]).to.eql([
      { offset, length: 8 * size - offset, patternIndex: 0 },
    ]);
  });

  it("where one rule's long match is ruled out again and again", () => {
    const memory = closing(mapAnonymous(size / 8)).fill('a'.padEnd(16));
    memory.write('z', size / 8 - 1);
    expect(memory.count([/a\b/, /a[^]*z/])).to.equal(size / 8 / 16);
  });

  it('where a rule looks far ahead in vain, beside one that matches often', () => {
    const memory = closing(mapAnonymous(size)).fill('ab 1'.padEnd(64));
    let count = 0;
    for (const { patternIndex } of memory.search([/\d\b/, /a[^]*\d{3}/])) count += 1 - patternIndex;
    expect(count).to.equal(size / 64);
  });
});
