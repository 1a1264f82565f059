import { expect } from 'chai';
import { hex, mapAnonymous, mapFile } from 'mmapkit';
import { inChild } from '../support/children.mjs';
import {
  afterTest,
  closing,
  GiB,
  mapContent,
  MiB,
  rejectsCode,
  sparseFile,
  tempFile,
  throwsCode,
} from '../support/fixtures.mjs';
import internals from '../support/internals.cjs';
import { itWith, kernels, needs, scaled } from '../support/platform.mjs';
import tools from '../support/tools.cjs';
import againstV8 from './against-v8.cjs';

const { checkCase, checkLineFilter, withMatcherOf, withScratchFile } = againstV8;
const spans = (matches) => Array.from(matches, ({ offset, length }) => [offset, length]);
const spansIn = (content, pattern, options) => spans(mapContent(content).search(pattern, options));

/** Returns a function that says how many automata the addon has compiled since. */
function countAutomata() {
  const { native } = internals;
  const { compileAutomaton } = native;
  let compiled = 0;
  native.compileAutomaton = (...args) => compileAutomaton(...args, compiled++);
  afterTest(() => (native.compileAutomaton = compileAutomaton));
  return () => compiled;
}

describe('regular expressions agree with V8', () => {
  for (const [kind, title, cases] of [
    ['alone', 'alone', 600],
    ['mixed', 'in arrays beside literals and signatures', 300],
    ['fixed', 'as do signatures of a fixed length, also overlapping and backward', 150],
  ]) {
    it(title, () =>
      withScratchFile((file) => {
        let matches = 0;
        for (let seed = 0; seed < scaled(cases); seed++) matches += checkCase(seed, kind, file);
        expect(matches).to.be.above(scaled(cases));
      }),
    );
  }

  for (const [index, kernel] of kernels.entries()) {
    it(`with the ${kernel} kernel`, () => {
      internals.native.useKernel(kernel);
      afterTest(() => internals.native.useKernel(process.env.MMAPKIT_KERNEL || kernels[0]));
      withScratchFile((file) => {
        for (let seed = 0; seed < scaled(80); seed++)
          checkCase(1e6 * (index + 1) + seed, 'alone', file);
      });
    });
  }

  it('on every code point', () => {
    const characters = [];
    for (
      let point = 0;
      point <= 0x10ffff;
      point += point < 0x20000 || (point & 0xffff) > 0xfff0 ? 1 : 7
    ) {
      if (point < 0xd800 || point > 0xdfff) characters.push(String.fromCodePoint(point));
    }
    const text = characters.join('');
    const mapping = mapContent(text);
    const classes = [
      /\s+/gu,
      /.+/gu,
      /\p{L}+/gu,
      /\P{Cn}+/gu,
      /\p{DI}+/gu,
      /\p{NChar}+/gu,
      /\p{Lu}+/giu,
      /[^\W]+/giu,
      /[À-ӿ]+/gi,
    ];
    for (const expression of classes) {
      const found = spans(mapping.search(expression)).map(([at, length]) =>
        mapping.toString('utf8', at, at + length),
      );
      expect(found.join('|') === text.match(expression).join('|'), String(expression)).to.equal(
        true,
      );
    }
  });

  it('on megabytes of text, through prefilters, lanes and chunks of their real size', () => {
    const random = tools.seededRandom(7);
    const words = [
      'Sherlock',
      'Holmes',
      'going',
      'a',
      'of',
      'the',
      '2024-01-31',
      'x@y.org',
      '"',
      '\n',
      '.',
    ];
    const sample = Array.from(
      { length: 40_000 },
      () => words[random(1 + random(words.length))],
    ).join(' ');
    const text = sample.repeat(Math.ceil(scaled(5 * MiB) / sample.length));
    const mapping = mapContent(text);
    const expressions = [
      /\w+ Holmes/g,
      /\d{4}-\d\d/g,
      /\b\w{5,6}\b/g,
      /"[^"]*"/g,
      /^.*@.*$/gm,
      /\w+(?:\.\w+)?/g,
    ];
    for (const expression of expressions) {
      const digest = (sum, offset, length) => (sum * 31 + offset + 7 * length) % 2 ** 40;
      let [expected, count, actual] = [0, 0, 0];
      for (const { index, 0: found } of text.matchAll(expression)) {
        expected = digest(expected, index, found.length);
        count++;
      }
      for (const { offset, length } of mapping.search(expression, { threads: 3 }))
        actual = digest(actual, offset, length);
      const counts = [1, 3].map((threads) => mapping.count(expression, { threads }));
      expect([actual, ...counts], String(expression)).to.eql([expected, count, count]);
    }
  });
});

describe('a RegExp', () => {
  it('backtracks as JavaScript does where engines differ', () => {
    expect(spansIn('aaa', /(a*?)*/)).to.eql([
      [0, 3],
      [3, 0],
    ]);
    expect(spansIn('zabb', /.bb|b/)).to.eql([[1, 3]]);
    expect(spansIn('a\u2028b\rc', /^.$/m)).to.eql([
      [0, 1],
      [4, 1],
      [6, 1],
    ]);
    expect([/\bs\b/i, /\bs\b/iu].map((each) => spansIn('ſs ſ', each))).to.eql([[[2, 1]], [[4, 2]]]);
    expect(spansIn('AbC ab', new RegExp('[\\q{ab|abc}x]', 'iv'))).to.eql([
      [0, 3],
      [4, 2],
    ]);
  });

  it('takes whole characters without the u flag, and no bad bytes', () => {
    for (const source of ['.', '[😀x]', '😀', '\\ud83d[\\ude00-\\ude4f]', '[^a]']) {
      expect(spansIn('😀', new RegExp(source)), source).to.eql([[0, 4]]);
    }
    expect(spansIn('😀😀', new RegExp('😀+'))).to.eql([[0, 8]]);
    const bytes = Buffer.from('61ffefbfbdc0af', 'hex');
    expect(spansIn(bytes, /./s)).to.eql([
      [0, 1],
      [2, 3],
    ]);
    expect(spansIn(bytes, /\xff[\xe0-\xef]./, { encoding: 'latin1' })).to.eql([[1, 3]]);
  });

  it('ignores case in a class whatever was compiled before, and whatever strings it holds', () => {
    const mapping = mapContent('😀 a b');
    // eslint-disable-next-line no-misleading-character-class -- The two methods read the halves differently.
    const halves = /[😀x]/i;
    expect([...mapping.searchLines(halves)]).to.have.lengthOf(1);
    expect(spans(mapping.search(halves))).to.eql([[0, 4]]);
    expect(mapping.count(new RegExp('[\\q{a\\nb}A-C]', 'iv'))).to.equal(2);
  });

  it("sees what lies before indexOf's from, but not before a range's start", () => {
    const mapping = mapContent('abab ab');
    expect([mapping.indexOf(/\bab/, 2), mapping.indexOf(/^ab/, 2)]).to.eql([5, -1]);
    expect(spans(mapping.search(/^a|a$/, { start: 2, end: 6 }))).to.eql([
      [2, 1],
      [5, 1],
    ]);
    expect([7, 8, -1].map((from) => mapping.indexOf(/$/, from))).to.eql([7, -1, 7]);
    expect([mapContent('').count(/^$/), mapContent('').includes(/a?/)]).to.eql([1, true]);
  });

  it('keeps its lastIndex, gains i from ignoreCase, and is read afresh after compile', () => {
    const mapping = mapContent('É é b');
    const expression = Object.assign(/é+/g, { lastIndex: 4 });
    expect([mapping.count(expression), mapping.count(expression, { ignoreCase: true })]).to.eql([
      1, 2,
    ]);
    expect([mapping.indexOf(expression), expression.lastIndex]).to.eql([3, 4]);
    expression.compile('b+');
    expect(mapping.indexOf(expression)).to.equal(6);
  });

  it('is compiled once, and to literals if it is no more', async () => {
    const compiled = countAutomata();
    const mapping = mapContent('once 12 color');
    const found = [...mapping.search(['x', /colou?r|ONCE/i, '12'])];
    expect([found.map(({ patternIndex }) => patternIndex), compiled()]).to.eql([[1, 2, 1], 0]);
    const answers = [
      mapping.indexOf(/once \d+/),
      spans(mapping.search(/once \d+/)),
      await mapping.countAsync(/once \d+/g),
    ];
    expect([answers, compiled()]).to.eql([[0, [[0, 7]], 1], 1]);
  });

  it('is refused where a scan cannot give its meaning', () => {
    const mapping = mapContent('abc');
    for (const pattern of [/a/y, ['a', /b/y], /a(?=b)/y]) {
      expect(throwsCode(() => mapping.count(pattern), 'ERR_MMAP_UNSUPPORTED').message).to.contain(
        'searchLines',
      );
    }
    expect(
      throwsCode(() => mapping.indexOf(/a/, 0, 'utf16le'), 'ERR_MMAP_UNSUPPORTED').message,
    ).to.contain('searchLines');
    for (const pattern of [/a/, /a+/, ['b', /a/], /a(?=b)/, ['b', /(a)\1/], /.{5000}/]) {
      throwsCode(() => mapping.search(pattern, { overlapping: true }), 'ERR_MMAP_UNSUPPORTED');
      throwsCode(() => mapping.lastIndexOf(pattern), 'ERR_MMAP_UNSUPPORTED');
    }
  });

  it('is refused when too large or too deep, within a small heap', async () => {
    const codes = await inChild(
      ({ kit, codeOf }) => {
        const nested = (depth, close) =>
          new RegExp(`${'(?:'.repeat(depth)}a${close.repeat(depth)}`);
        const tooMuch = [
          /(?:a{1000}){1000}/,
          /a{2147483647}/,
          /(?:(?:a?){9999}){9999,}/,
          /\p{L}{5000}/u,
          nested(201, ')'),
          nested(5000, ')'),
          nested(40, '){2}'),
          new RegExp('a'.repeat(250_001)),
          Array.from({ length: 100 }, (_, index) => new RegExp(`${index}a{100000}`)),
          [/a+/, Buffer.alloc(8 << 20)],
        ];
        const bearable = [nested(200, '|b)*'), /(?:(?:){99999}){99999}/, /a{1000}/, /\p{L}{100}/u];
        const memory = kit.mapAnonymous(16);
        return [tooMuch, bearable].map((all) => [
          ...new Set(all.map((each) => codeOf(() => memory.count(each)))),
        ]);
      },
      [],
      { flags: ['--max-old-space-size=128'] },
    );
    expect(codes).to.eql([['ERR_OUT_OF_RANGE'], ['no error']]);
  });

  it('loads its parser only when first used', async () => {
    const loaded = await inChild(({ kit, require }) => {
      const isLoaded = () => Object.keys(require.cache).some((path) => path.includes('regexpp'));
      const memory = kit.mapAnonymous(16);
      return [kit.hex('01 [1-2] 02'), /a/].map(
        (pattern) => memory.count(pattern) === 0 && isLoaded(),
      );
    });
    expect(loaded).to.eql([false, true]);
  });
});

describe('a long scan for a RegExp', () => {
  // A backtracking or quadratic search would take days over these.
  itWith([needs.procfs, needs.ownMemory], 'takes linear time and bounded memory', async () => {
    const { counts, growth } = await inChild(({ kit, seededRandom, usage }) => {
      const memory = kit.mapAnonymous(64 << 20).fill('a');
      const random = seededRandom(1);
      const noise = Buffer.alloc(1 << 20).map(() => 0x61 + random(2));
      const before = usage().memory;
      const counts = [/(a+)+b/, /.*.*=.*/, /a[^]*b/, /(a+)+$/].map((each) =>
        memory.count(each, { threads: 4 }),
      );
      counts.push(memory.indexOf(/a[^]*[bc]/), memory.count(kit.hex('61 [1-] 62')));
      // Nearly every byte of the noise leads to a state that the cache does not hold.
      memory
        .fill('ab')
        .fill(noise, 0, 16 << 20)
        .write(`a${'b'.repeat(20)}c`, memory.length - 22);
      counts.push(memory.count(/[ab]*a[ab]{20}c/, { threads: 4 }));
      return { counts, growth: usage().memory - before };
    });
    expect(counts).to.eql([0, 0, 0, 1, -1, 0, 1]);
    expect(growth).to.be.below(100 * MiB);
  });

  itWith([needs.plainLinux], 'finds one match that spans gigabytes', () => {
    const file = closing(mapFile(sparseFile(4 * GiB + MiB), { flags: 'r+' }));
    file.write('a', 2 * GiB);
    file.write('b', 4 * GiB + 9);
    expect(spans(file.search(/a[^]*b/))).to.eql([[2 * GiB, 2 * GiB + 10]]);
  });

  itWith(
    [needs.plainLinux, needs.linuxCalls],
    'skips holes, unless a match can start anywhere in one',
    () => {
      const file = closing(mapFile(sparseFile(64 * GiB), { flags: 'r+' }));
      const places = [8 * MiB, 5 * GiB, 63 * GiB];
      for (const place of places) file.write('key42', place);
      expect(spans(file.search(/\bkey\d+/))).to.eql(places.map((place) => [place, 5]));
      expect(spans(file.search(/\0{2,3}k\w*\0/))).to.eql(places.map((place) => [place - 3, 9]));
      expect(file.lastIndexOf(hex('00 ( 00 | 01 ) ~00'))).to.equal(63 * GiB - 2);
      expect(file.resident(16 * GiB, 17 * GiB)).to.equal(0);
      expect(spans(file.search(/\0*k/, { end: 16 * MiB }))).to.eql([[0, 8 * MiB + 1]]);
    },
  );

  it('stops on abort or close in the middle of one match', async () => {
    // To run to the end would take many minutes, since the cache is of no use.
    const random = tools.seededRandom(2);
    const noise = Buffer.alloc(MiB).map(() => 0x61 + random(2));
    const memory = closing(mapAnonymous(64 * MiB)).fill(noise);
    const slow = /[ab]*a[ab]{3000}$/;
    await rejectsCode(memory.countAsync(slow, { signal: AbortSignal.timeout(50) }), 'ABORT_ERR');
    setTimeout(() => memory.close(), 50);
    await rejectsCode(memory.searchAsync(slow).next(), 'ERR_MMAP_CLOSED');
  });

  it('ends at once if a match can only be at the start', async () => {
    const memory = closing(mapAnonymous(4 * MiB)).fill('foo\n');
    for (const [pattern, count, atOnce] of [
      [/^foo/, 1, true],
      [[/^x/, /(?:^o|\b^)/], 1, true],
      [/^[^]*x/, 0, true],
      [/^foo/m, MiB, false],
      [/^f|\n$/, 2, false],
      [/(?:^f)?oo/, MiB, false],
    ]) {
      const reports = [];
      const found = await memory.countAsync(pattern, { onProgress: (done) => reports.push(done) });
      expect([found, reports[0] === 4 * MiB], String(pattern)).to.eql([count, atOnce]);
    }
  });

  it('reports progress up to the end, where an empty match lies', async () => {
    const progress = [];
    const onProgress = (...figures) => progress.push(figures);
    expect(await mapContent('a\n'.repeat(MiB)).countAsync(/$/m, { onProgress })).to.equal(MiB + 1);
    expect(progress.at(-1)).to.eql([2 * MiB, 2 * MiB]);
  });

  itWith([needs.truncation, needs.posix], 'survives a file that is cut under it', async () => {
    const code = await inChild(
      ({ kit, codeOf, truncateElsewhere }, path) => {
        const file = kit.mapFile(path);
        truncateElsewhere(path, 1 << 20);
        return codeOf(() => file.count(/a[^]*b/));
      },
      [tempFile(Buffer.alloc(8 * MiB, 'a'))],
    );
    expect(code).to.equal('ERR_MMAP_FAULT');
  });
});

describe('the filter for lines', () => {
  it('misses no line that V8 matches, and rules out many others', () =>
    withScratchFile((file) => {
      const counts = Array.from({ length: scaled(600) }, (_, seed) => checkLineFilter(seed, file));
      for (const name of ['passed', 'ruledOut']) {
        expect(
          counts.reduce((sum, each) => sum + each[name], 0),
          name,
        ).to.be.above(scaled(600));
      }
    }));

  it('misses no line that Node 20 itself matches wrongly', () => {
    const texts = ['sbsb', 'sasa', 'a', 'b'];
    const file = mapContent(texts.join('\n'));
    for (const source of ['(?:s[^b]){2}', '^[\\q{b|a}--a]']) {
      const pattern = new RegExp(source, 'v');
      const found = Array.from(file.searchLines(pattern), ({ text }) => text);
      expect(found, source).to.eql(texts.filter((text) => pattern.test(text)));
    }
  });

  // Reading to the end of the text again for each match would take minutes.
  it('takes linear time where a preferred branch runs on and fails', () => {
    const records = 1 << 15;
    const memory = closing(mapAnonymous(256 * records)).fill('ERROR WARN;'.padEnd(256));
    for (const pattern of [/ERROR.*timeout|WARN/, [/ERROR.*?timeout/, 'WARN'], /R(?:.*x)? W/]) {
      const counts = [undefined, ';'].map(
        (separator) => [...memory.searchLines(pattern, { separator })].length,
      );
      expect(counts, String(pattern)).to.eql([1, records]);
    }
  });

  it('is literal search where that will do, and is absent where anything may match', () => {
    const [file, compiled] = [mapContent('a line'), countAutomata()];
    const kindOf = (pattern) => {
      const before = compiled();
      const [, filter] = withMatcherOf('scanLines', () => [...file.searchLines(pattern)]);
      return filter === undefined ? 'none' : compiled() > before ? 'automaton' : 'literal';
    };
    const patterns = [
      'a',
      /.*timeout.*/,
      /^(?=.*\d)(?!x)(?<=timeout)/,
      /(\w+) \1/,
      /^$/,
      /(?:a{1000}){1000}/,
    ];
    expect(patterns.map(kindOf)).to.eql([
      'literal',
      'literal',
      'literal',
      'automaton',
      'none',
      'none',
    ]);
  });
});
