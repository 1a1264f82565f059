import { expect } from 'chai';
import { compile, hex, mapAnonymous } from 'mmapkit';
import { inChild } from '../support/children.mjs';
import {
  afterTest,
  closing,
  mapContent,
  MiB,
  rejectsCode,
  throwsCode,
} from '../support/fixtures.mjs';
import internals from '../support/internals.cjs';
import { itWith, needs } from '../support/platform.mjs';

/** Returns a function that says how often the addon has compiled anything since. */
function countCompiles() {
  const { native } = internals;
  let calls = 0;
  for (const name of ['compile', 'compileAutomaton']) {
    const original = native[name];
    native[name] = (...args) => original(...args, calls++);
    afterTest(() => (native[name] = original));
  }
  return () => calls;
}

async function everyUse(file, pattern) {
  const later = [];
  for await (const each of file.searchAsync(pattern)) later.push(each);
  for await (const each of file.searchLinesAsync(pattern)) later.push(each);
  return [
    [file.indexOf(pattern), file.includes(pattern), file.count(pattern)],
    [...file.search(pattern), ...file.searchLines(pattern)],
    [await file.countAsync(pattern), ...later],
  ];
}

describe('a compiled pattern', () => {
  it('gives what its pattern gives, in every method and on any mapping', async () => {
    const files = [mapContent('MZ one 12\nnone\nKey=7\n'), mapContent('Key=88 MZ')];
    const patterns = [
      'one',
      0x4d,
      Buffer.from('MZ'),
      /key=\d+/i,
      hex('4D [0-2] 20'),
      ['on', /\d+/],
    ];
    for (const pattern of patterns) {
      const compiled = closing(compile(pattern));
      for (const file of files) {
        expect(await everyUse(file, compiled)).to.eql(await everyUse(file, pattern));
      }
    }
    expect(files[0].lastIndexOf(compile('one'))).to.equal(11);
  });

  it('is a snapshot', () => {
    const [bytes, expression] = [Buffer.from('ab'), /c+/];
    const members = [bytes, expression];
    const compiled = compile(members);
    bytes.fill('x');
    expression.compile('y');
    members.push('z');
    const file = mapContent('xx y z\nab cc');
    expect([...file.search(compiled)].map(({ offset }) => offset)).to.eql([7, 10]);
    expect([...file.searchLines(compiled)].map(({ lineNumber }) => lineNumber)).to.eql([2]);
  });

  it('lends its options to each call, which reads them as its own and may override them', () => {
    const file = mapContent(Buffer.from('caf\xe9 CAF\xe9 \x80', 'latin1'));
    const compiled = compile('café', { encoding: 'latin1', ignoreCase: true });
    expect([
      file.count(compiled),
      file.indexOf(compiled, 1),
      file.count(compiled, { ignoreCase: false }),
      file.count(compiled, { encoding: 'utf8' }),
      file.count(compiled, { ignoreCase: undefined, encoding: undefined }),
      file.count(compile(compiled, { ignoreCase: false })),
      // For lines, that label means windows-1252.
      [...file.searchLines(compiled)][0].text,
    ]).to.eql([2, 5, 1, 0, 2, 1, 'café CAFé €']);

    const forLines = compile('€', { encoding: 'windows-1252' });
    expect([...file.searchLines(forLines)]).to.have.lengthOf(1);
    throwsCode(() => file.count(forLines), 'ERR_INVALID_ARG_VALUE');

    const wide = mapContent(Buffer.from('\0a\0\0a\0', 'latin1'));
    const found = ['a', 0x61].map((each) => wide.indexOf(compile(each, { encoding: 'utf16le' })));
    expect(found).to.eql([4, 1]);
  });

  it('throws at once what every use would, and later what only some would', () => {
    for (const [args, code] of [
      [[''], 'ERR_INVALID_ARG_VALUE'],
      [[[]], 'ERR_INVALID_ARG_VALUE'],
      [[{}], 'ERR_INVALID_ARG_TYPE'],
      [[[compile('a')]], 'ERR_INVALID_ARG_TYPE'],
      [[256], 'ERR_OUT_OF_RANGE'],
      [['a', { encoding: 'klingon' }], 'ERR_INVALID_ARG_VALUE'],
      [['xyz', { encoding: 'hex' }], 'ERR_INVALID_ARG_VALUE'],
      [['a', { ignoreCase: 1 }], 'ERR_INVALID_ARG_TYPE'],
      [['a', 'utf8'], 'ERR_INVALID_ARG_TYPE'],
    ]) {
      throwsCode(() => compile(...args), code);
    }
    const [file, sticky] = [mapContent('ab\nba'), compile(/a/y)];
    throwsCode(() => file.count(sticky), 'ERR_MMAP_UNSUPPORTED');
    expect([...file.searchLines(sticky)].map(({ text }) => text)).to.eql(['ab']);
    throwsCode(() => file.count(['a', sticky]), 'ERR_INVALID_ARG_TYPE');
  });

  it('is never compiled again, whatever else is used in between', async () => {
    const [file, compiled] = [mapContent('é 12\n'), compile([/é.\d+/, 'x'])];
    const before = await everyUse(file, compiled);
    for (let index = 0; index < 40; index++) file.count(Buffer.alloc(MiB, index));
    const compiles = countCompiles();
    expect([await everyUse(file, compiled), compiles()]).to.eql([before, 0]);
  });

  it('is refused once closed, but lets the scans that have begun finish', async () => {
    const memory = closing(mapAnonymous(4 * MiB)).fill('é12'.padEnd(62, '.') + '\n');
    const compiled = compile(/é.\d/);
    const scans = [memory.search(compiled), memory.searchLines(compiled)];
    const counting = memory.countAsync(compiled);
    compiled.close();
    compiled.close();
    throwsCode(() => memory.indexOf(compiled), 'ERR_MMAP_CLOSED');
    throwsCode(() => memory.searchLines(compiled), 'ERR_MMAP_CLOSED');
    await rejectsCode(memory.countAsync(compiled), 'ERR_MMAP_CLOSED');
    const counts = [...scans.map((scan) => [...scan].length), await counting];
    expect(counts).to.eql(Array(3).fill(65536));
  });

  itWith([needs.procfs, needs.ownMemory], 'is freed by close, and by collection', async () => {
    const growths = await inChild(async ({ kit, usage, sleep }) => {
      const [memory, bytes] = [kit.mapAnonymous(4 << 20), Buffer.alloc(1 << 20, 1)];
      const growths = [];
      for (const closes of [true, false]) {
        const [before, kept] = [usage().memory, []];
        for (let round = 0; round < 80; round++) {
          const compiled = kit.compile(bytes);
          memory.count(compiled);
          if (closes) kept.push((compiled.close(), compiled));
          if (round % 5 === 0) await sleep(1, globalThis.gc());
        }
        growths.push(usage().memory - before + kept.length);
      }
      return growths;
    });
    expect(Math.max(...growths)).to.be.below(64 * MiB);
  });
});

describe('the patterns that calls were given', () => {
  it('stay compiled by the hundred, for matches and for lines', () => {
    const file = mapContent('key7 = value\nother');
    const patterns = Array.from({ length: 100 }, (_, index) => [
      new RegExp(`key${index}\\s*=`),
      `key${index}`,
      ['#', `key${index}`, '%'],
    ]).flat();
    const useAll = () =>
      patterns.map((each) => file.count(each) + [...file.searchLines(each)].length);
    const before = useAll();
    const compiles = countCompiles();
    expect([useAll(), compiles(), before.slice(21, 25)]).to.eql([before, 0, [2, 2, 2, 0]]);
  });

  itWith(
    [needs.procfs, needs.ownMemory],
    'hold bounded memory, whatever their threads learned',
    async () => {
      const growth = await inChild(
        async ({ kit, usage, seededRandom, sleep }) => {
          const [memory, random] = [kit.mapAnonymous(4 << 20).fill(' '), seededRandom(1)];
          const noise = Buffer.alloc(20_000).map(() => 0x61 + random(2));
          for (let at = 0; at < memory.length; at += 1 << 19) memory.write(noise, at);
          const before = usage().memory;
          for (let bound = 20; bound < 50; bound++) {
            memory.count(new RegExp(`[ab]*a[ab]{${bound}}\\b`), { threads: 4 });
            memory.count(Buffer.alloc(2 << 20, bound));
            await sleep(1, globalThis.gc());
          }
          return usage().memory - before;
        },
        [],
        { env: { MALLOC_MMAP_THRESHOLD_: '65536' } },
      );
      expect(growth).to.be.below(80 * MiB);
    },
  );

  itWith(
    [needs.procfs, needs.ownMemory],
    'do not keep the strings that they were cut from',
    async () => {
      const heap = await inChild(({ kit }) => {
        const memory = kit.mapAnonymous(4096);
        for (let round = 0; round < 50; round++) {
          memory.count(
            `${round}`
              .padEnd(4 << 20, 'x')
              .toUpperCase()
              .slice(0, 40),
          );
        }
        globalThis.gc();
        return process.memoryUsage().heapUsed;
      });
      expect(heap).to.be.below(40 * MiB);
    },
  );
});
