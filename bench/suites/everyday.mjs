// Whole jobs on logs, NDJSON, CSV and source code, from a path to the last result.
import fs from 'node:fs';
import { mapFile } from 'mmapkit';
import { MiB, writeRepeated } from '../data.mjs';
import { ripgrepCountExpression, ripgrepLineCount } from '../peers.mjs';
import { records, wholeCopies } from '../records.mjs';

const EMAIL = /[\w.+-]+@[\w-]+\.[\w.-]+/;
const UUID = /[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}/;
const [RARE, COMMON] = [2, 1.2];

// For each kind: what `searchLines` looks for, with its goal, and what `count` does.
const WORK = {
  'application log': {
    lines: [
      ['ERROR', RARE],
      ['WARN', COMMON],
      ['id='],
      [EMAIL, COMMON],
      [/.{0,20}timeout.{0,20}/, COMMON],
    ],
    counts: [
      UUID,
      EMAIL,
      /[A-Za-z0-9+/]{40,}={0,2}/,
      /ERROR.*timeout/,
      /\b\d+ ms$/m,
      /(?:warn|error) id=\w+/i,
    ],
  },
  'access log': {
    lines: [
      [/" 5\d\d /, RARE],
      ['POST', COMMON],
    ],
    counts: [
      /\b(?:\d{1,3}\.){3}\d{1,3}\b/,
      /"(?:GET|POST) [^ \n]+ HTTP\/1\.[01]" 404/,
      /Chrome\/\d+/,
    ],
  },
  NDJSON: {
    lines: [
      ['"level":"ERROR"', RARE],
      [/"took":8\d\d/, COMMON],
    ],
    counts: [/"message":"[^"\n]*timeout[^"\n]*"/, /"\w+":\d+/],
  },
  CSV: {
    lines: [
      [/,NZ$/m, RARE],
      [',DE', COMMON],
    ],
    counts: [/\d{4}-\d\d-\d\d/, /,\d+\.\d\d,/],
  },
  'source code': {
    lines: [
      ['TODO', RARE],
      ['return', COMMON],
    ],
    counts: [/[ \t]+$/m, /\b[A-Z][A-Z_]{9,}\b/, /\w+\([^()\n]*\);/, /[^\x00-\x7f]/u], // eslint-disable-line no-control-regex
  },
};

const shown = (pattern) => `\`${String(pattern).replaceAll('|', '\\|')}\``;

function withFile(path, use) {
  const file = mapFile(path);
  const result = use(file);
  file.close();
  return result;
}

function sizeOf(results) {
  let count = 0;
  for (const result of results) if (result.offset >= 0) count++;
  return count;
}

async function lines({ row, pathOf }, { title, path, bytes }, pattern, atLeast) {
  const ours = (options) => () =>
    withFile(path, (file) => sizeOf(file.searchLines(pattern, options)));
  await row({
    title: `${title}, searchLines, ${Array.isArray(pattern) ? `${pattern.length} ids` : shown(pattern)}`,
    onAllCores: ['mmapkit'],
    bytes,
    contenders: {
      mmapkit: ours(),
      'one thread': ours({ threads: 1 }),
      'rg -n': ripgrepLineCount && (() => ripgrepLineCount(path, pattern, pathOf)),
    },
    goals: [
      { over: 'rg -n', atLeast },
      { over: 'rg -n', subject: 'one thread' },
    ],
  });
}

async function counts({ row }, { title, path, bytes }, expression) {
  const ours = (options) => () => withFile(path, (file) => file.count(expression, options));
  await row({
    title: `${title}, count, ${shown(expression)}`,
    onAllCores: ['mmapkit'],
    bytes,
    contenders: {
      mmapkit: ours(),
      'one thread': ours({ threads: 1 }),
      ripgrep: ripgrepCountExpression && (() => ripgrepCountExpression(path, expression)),
    },
    goals: [{ over: 'ripgrep', atLeast: 1.1 }],
  });
}

async function onLog(bench, log, sample) {
  const ids = sample.toString().match(new RegExp(UUID, 'g'));
  const blocklist = ids
    .slice(0, 10_000)
    .map((id, index) => (index % 100 ? id.replace(/.$/, 'x') : id));
  await lines(bench, log, blocklist, 3);
  const ours = (options) => () => withFile(log.path, (file) => sizeOf(file.search(UUID, options)));
  await bench.row({
    title: `${log.title}, search, a UUID in every line`,
    onAllCores: ['mmapkit'],
    bytes: log.bytes,
    contenders: { mmapkit: ours(), 'one thread': ours({ threads: 1 }) },
    goals: [{ over: 'one thread', atLeast: 1.5 }],
  });
}

export default async function everyday(bench) {
  for (const [title, work] of Object.entries(WORK)) {
    const sample = records(title);
    const bytes = wholeCopies(sample, Math.max(bench.size / 4, 16 * MiB));
    const data = { title, bytes, path: writeRepeated(bench.pathOf('records'), sample, bytes) };
    for (const [pattern, atLeast] of work.lines) await lines(bench, data, pattern, atLeast);
    for (const expression of work.counts) await counts(bench, data, expression);
    if (title === 'application log') await onLog(bench, data, sample);
    fs.rmSync(data.path);
  }
}
