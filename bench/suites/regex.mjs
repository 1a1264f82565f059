// Regular expressions: against ripgrep from a path to a count, against literal search and Hyperscan
// in memory, and what the first use of one costs.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { mapAnonymous, mapFile } from 'mmapkit';
import { MiB, NAMES, seeded, writeRepeated } from '../data.mjs';
import { hyperscanExpressions, ripgrepCountExpression } from '../peers.mjs';
import { secrets } from '../secrets.mjs';

// ripgrep matches within lines, so none of these may span two in the text.
const LATIN = [
  /Sherlock\s\w+/,
  /\w+ Holmes/,
  /\d{4}-\d{2}-\d{2}/,
  /[A-Za-z]{8,13}/,
  /(?:[A-Z][a-z]+ ){3}/,
  /\b[0-9A-Za-z_]{12,}\b/,
  /[a-z]+ing\b/,
  /[\w.+-]+@[\w-]+\.[\w.-]+/,
  /\b(?:\d{1,3}\.){3}\d{1,3}\b/,
  /\b(?:murder|police|doctor|inspector)s?\b/i,
  /^.*Watson.*$/m,
  /"[^"\n]{10,40}"/,
  /[a-q][^u-z\n]{13}x/,
  /\w+ \w+ \w+ \w+ \w+ \w+ \w+ \w+ \w+ \w+/,
  /\b\w+\b/,
];
const CYRILLIC = [/Шерлок Холмс/iu, /\p{L}{8,13}/u, /\p{Lu}\p{Ll}+ \p{Lu}\p{Ll}+/u, /[а-я]+ость/u];
const HAN = [/\p{Script=Han}{12,}/u, /[0-9]+[年月日]/u];

function expressionsFor(sample) {
  const head = sample.toString('utf8', 0, 65536);
  const share = (expression) => (head.match(expression)?.length ?? 0) / head.length;
  if (share(/\ufffd|\0/g) > 0.01 || share(/\n/g) === 0) return [];
  if (share(/\p{Script=Cyrillic}/gu) > 0.2) return CYRILLIC;
  return share(/\p{Script=Han}/gu) > 0.2 ? HAN : LATIN;
}

function count(path, pattern, options) {
  const file = mapFile(path);
  const result = file.count(pattern, options);
  file.close();
  return result;
}

async function againstRipgrep({ row, size, kinds, pathOf }) {
  const measured = [];
  for (const [kind, makeSample] of Object.entries(kinds)) {
    const sample = makeSample();
    const expressions = expressionsFor(sample);
    if (expressions.length === 0) continue;
    const path = writeRepeated(pathOf('regex'), sample, size / 4);
    for (const expression of expressions) {
      const result = await row({
        title: `${kind}, \`${String(expression).replaceAll('|', '\\|')}\``,
        onAllCores: ['mmapkit'],
        bytes: size / 4,
        contenders: {
          mmapkit: () => count(path, expression),
          'one thread': () => count(path, expression, { threads: 1 }),
          ripgrep: ripgrepCountExpression && (() => ripgrepCountExpression(path, expression)),
        },
        goals: [
          { over: 'ripgrep', atLeast: 1 },
          { over: 'ripgrep', subject: 'one thread' },
        ],
      });
      measured.push(result.times);
    }
    fs.rmSync(path);
  }
  const meanOf = (name) => {
    if (measured.some((times) => times[name] === undefined)) return undefined;
    const logs = measured.reduce((sum, times) => sum + Math.log(times[name].median), 0);
    return () => ({ answer: measured.length, milliseconds: Math.exp(logs / measured.length) });
  };
  if (measured.length === 0) return;
  await row({
    title: `geometric mean of those ${measured.length}`,
    onAllCores: ['mmapkit'],
    chart: {
      heading: `Open, count a regular expression, and close: geometric mean of ${measured.length}`,
    },
    bytes: size / 4,
    contenders: Object.fromEntries(
      ['mmapkit', 'one thread', 'ripgrep'].map((name) => [name, meanOf(name)]),
    ),
    goals: [
      { over: 'ripgrep', atLeast: 2.5 },
      { over: 'ripgrep', subject: 'one thread', atLeast: 1.3 },
    ],
  });
}

async function againstLiterals({ row, size, textFile }) {
  const file = mapFile(textFile);
  for (const [title, names, ignoreCase] of [
    ['an expression that is one literal', NAMES.slice(0, 1), false],
    ['an expression that is five literals', NAMES, false],
    ['the same, ignoring case', NAMES, true],
  ]) {
    const expression = new RegExp(names.join('|'), ignoreCase ? 'i' : '');
    await row({
      title,
      bytes: size,
      contenders: {
        mmapkit: () => file.count(expression, { threads: 1 }),
        'literal search': () => file.count(names, { threads: 1, ignoreCase }),
      },
      goals: [{ over: 'literal search', atLeast: 0.9 }],
    });
  }
  file.close();
}

// Hyperscan reports every end of every match. Each secret has just one, so the counts agree.
async function againstHyperscan({ row, size, text, pathOf }) {
  const all = secrets();
  const planted = Buffer.from(`\n${all.map(({ sample }) => sample).join('\n')}\n`);
  const sample = Buffer.concat([text, planted]);
  const file = mapFile(writeRepeated(pathOf('secrets'), sample, size / 4));
  const expressions = all.map(({ expression }) => expression);
  const hyperscan = hyperscanExpressions?.(expressions.map(({ source }) => source));
  await row({
    title: `${all.length} secret-scanning expressions`,
    bytes: size / 4,
    contenders: {
      mmapkit: () => file.count(expressions, { threads: 1 }),
      Hyperscan: hyperscan && (() => hyperscan(file.buffer)),
    },
    goals: [{ over: 'Hyperscan', atLeast: 1 }],
  });
  file.close();
  fs.rmSync(file.path);
}

// Four times the bytes should take four times as long, whatever the expression.
async function worstCases({ row, size }) {
  const bytes = size / 64;
  const random = seeded(1);
  const noise = Buffer.alloc(MiB).map(() => (random() < 0.5 ? 0x61 : 0x62));
  const memory = mapAnonymous(bytes);
  for (const [expression, data, filling] of [
    [/(a+)+b/, 'a run of `a`', 'a'],
    [/.*.*=.*/, 'a run of `a`', 'a'],
    [/[ab]*a[ab]{20}c/, 'random `a` and `b`', noise],
    [/[ab]*a[ab]{20}\b[ab]/, 'random `a` and `b`', noise],
  ]) {
    memory.fill(filling);
    const countTo = (end) => memory.count(expression, { end, threads: 1 });
    await row({
      title: `\`${expression}\` on ${data}`,
      bytes,
      rounds: 1,
      contenders: {
        mmapkit: () => countTo(bytes),
        'a quarter, four times': () => [1, 2, 3, 4].reduce((sum) => sum + countTo(bytes / 4), 0),
      },
      goals: [{ over: 'a quarter, four times', atMost: 1.5 }],
    });
  }
  memory.close();
}

// In a new process, so that loading the parser and asking for Unicode's tables both count.
function firstUse(expression, text) {
  const script = `
    const memory = require(process.argv[1]).mapAnonymous(4096).fill(process.argv[2]);
    const start = performance.now();
    const answer = memory.count(${expression});
    console.log(JSON.stringify({ answer, milliseconds: performance.now() - start }));`;
  const library = createRequire(import.meta.url).resolve('mmapkit');
  return JSON.parse(execFileSync(process.execPath, ['-e', script, library, text]));
}

async function compiling({ row }) {
  const text = 'Sherlock Holmes wrote to john.watson@example.com. ';
  for (const [expression, milliseconds] of [
    [/[\w.+-]+@[\w-]+\.[\w.-]+/, 30],
    [/sherlock\s+[a-z]+/i, 30],
    [/\p{L}{8,13}/u, 100],
  ]) {
    const answer = Buffer.alloc(4096, text)
      .toString()
      .match(new RegExp(expression, `g${expression.flags}`)).length;
    await row({
      title: `first use of \`${expression}\``,
      contenders: {
        mmapkit: () => firstUse(expression, text),
        'the budget': () => ({ answer, milliseconds }),
      },
      goals: [{ over: 'the budget', atMost: 1 }],
    });
  }
}

export default async function regex(bench) {
  await againstRipgrep(bench);
  await againstLiterals(bench);
  await againstHyperscan(bench);
  await worstCases(bench);
  await compiling(bench);
}
