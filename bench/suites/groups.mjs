// `matchAll` on an access log, against V8 on blocks of whole lines that `fs` reads and decodes.
import fs from 'node:fs';
import { mapFile } from 'mmapkit';
import { writeRepeated } from '../data.mjs';
import { lateness } from '../measure.mjs';
import { records, wholeCopies } from '../records.mjs';

const V8 = 'V8 on decoded blocks';
const BLOCK = 64 << 10;

// Each captures a number last. The second of a pair is the same without its lookaround.
const RARE = [
  [/(?<![\d.])(\d+(?:\.\d+){3}) .*?" (5\d\d) /, /(\d+(?:\.\d+){3}) .*?" (5\d\d) /],
  [/(?<=" )503 (\d+)(?= ")/, /" 503 (\d+) "/],
];
const EVERY_LINE = {
  'the request': /"(GET|POST) (\S+) HTTP\/1\.1" (\d{3}) (\d+)/,
  'all fields, by name':
    /^(?<address>\S+) \S+ \S+ \[(?<time>[^\]]+)\] "(?<method>\w+) (?<path>\S+) [^"]*" (?<status>\d+) (?<size>\d+)/m,
  'no bound on a match': /\[([^]*?)\] "[^]*?" (\d+)/,
};

function sumInV8(path, expression) {
  const regExp = new RegExp(expression, `${expression.flags}g`);
  const [descriptor, block] = [fs.openSync(path), Buffer.alloc(BLOCK)];
  let sum = 0;
  for (let position = 0, read; (read = fs.readSync(descriptor, block, 0, BLOCK, position));) {
    const end = block.lastIndexOf('\n', read - 1) + 1;
    const text = block.toString('utf8', 0, end);
    for (let match; (match = regExp.exec(text));) sum += Number(match[match.length - 1]);
    position += end;
  }
  fs.closeSync(descriptor);
  return sum;
}

function sumOf(path, expression, options) {
  const file = mapFile(path);
  let sum = 0;
  for (const match of file.matchAll(expression, options)) sum += Number(match[match.length - 1]);
  file.close();
  return sum;
}

function searched(path, expression) {
  const file = mapFile(path);
  let count = 0;
  for (const { length } of file.search(expression)) if (length > 0) count++;
  file.close();
  return count;
}

async function rare({ row }, { path, bytes, sample }, [expression, plain]) {
  const expected = (sample.toString().match(new RegExp(plain, 'g')).length * bytes) / sample.length;
  await row({
    title: `matchAll, one line in 300, \`${expression}\``,
    onAllCores: ['mmapkit', 'search without the lookaround'],
    bytes,
    contenders: {
      mmapkit: () => sumOf(path, expression),
      'one thread': () => sumOf(path, expression, { threads: 1 }),
      [V8]: () => sumInV8(path, expression),
      'search without the lookaround': { run: () => searched(path, plain), expected },
    },
    goals: [
      { over: V8, atLeast: 10 },
      { over: 'search without the lookaround', atLeast: 0.7 },
    ],
  });
}

// The most that is live at ten points of the loop.
function heapDuring(path, expression, end) {
  const file = mapFile(path);
  globalThis.gc();
  const before = process.memoryUsage().heapUsed;
  let [most, next] = [0, 0];
  for (const { offset } of file.matchAll(expression, { end })) {
    if (offset < next) continue;
    next += end / 10;
    globalThis.gc();
    most = Math.max(most, process.memoryUsage().heapUsed - before);
  }
  file.close();
  return Math.round(most / 1024);
}

async function inBackground({ row }, { path }, expression) {
  const sumAsync = async () => {
    const file = mapFile(path);
    let sum = 0;
    for await (const match of file.matchAllAsync(expression)) sum += Number(match.at(-1));
    file.close();
    return sum;
  };
  await row({
    title: 'the latest timer during matchAllAsync',
    onAllCores: ['mmapkit', 'matchAll'],
    contenders: {
      mmapkit: () => lateness(sumAsync),
      matchAll: () => lateness(() => sumOf(path, expression)),
    },
    goals: [{ over: 'matchAll', withinMilliseconds: 20 }],
  });
}

export default async function groups(bench) {
  const sample = records('access log');
  const logOf = (size) => {
    const bytes = wholeCopies(sample, size);
    return { sample, bytes, path: writeRepeated(bench.pathOf(`access-${size}`), sample, bytes) };
  };
  const [large, small] = [logOf(bench.size), logOf(bench.size / 8)];
  for (const pair of RARE) await rare(bench, large, pair);
  for (const [title, expression] of Object.entries(EVERY_LINE)) {
    const heaps = [10, 1].map((part) =>
      heapDuring(small.path, expression, (small.bytes / part) | 0),
    );
    await bench.row({
      title: `matchAll, every line, ${title}`,
      onAllCores: ['mmapkit'],
      note: `heap +${heaps[1]} KiB, against +${heaps[0]} for a tenth`,
      bytes: small.bytes,
      contenders: {
        mmapkit: () => sumOf(small.path, expression),
        [V8]: () => sumInV8(small.path, expression),
      },
      goals: [{ over: V8, atLeast: title.startsWith('no bound') ? undefined : 0.8 }],
    });
  }
  await inBackground(bench, small, EVERY_LINE['the request']);
  for (const { path } of [large, small]) fs.rmSync(path);
}
