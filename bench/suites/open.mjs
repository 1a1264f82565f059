// From a path to an answer, with everything that opening and closing cost.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import { mapFile } from 'mmapkit';
import { MiB, NAMES, writeRepeated } from '../data.mjs';
import { indexOfCount, pythonCount, ripgrepCount } from '../peers.mjs';
import { writeSmallFiles } from './open-data.mjs';

const [NEEDLE] = NAMES;
const COMMAND = createRequire(import.meta.url).resolve('../../dist/cli/main.js');

function withFile(path, use) {
  const file = mapFile(path);
  const result = use(file);
  file.close();
  return result;
}

const count = (path, options) => withFile(path, (file) => file.count(NEEDLE, options));

function readThrough(path) {
  const [descriptor, block] = [fs.openSync(path), Buffer.allocUnsafe(MiB)];
  let total = 0;
  for (let read; (read = fs.readSync(descriptor, block)) > 0;) total += read;
  fs.closeSync(descriptor);
  return total;
}

async function smallFiles({ row, text, pathOf }) {
  const [paths, needle] = [writeSmallFiles(pathOf('small-files'), text), Buffer.from(NEEDLE)];
  const total = (countIn) => () => paths.reduce((sum, path) => sum + countIn(path), 0);
  await row({
    title: 'open, count, close; files of 6 KB',
    operations: paths.length,
    contenders: {
      mmapkit: total(count),
      'readFileSync + indexOf': total((path) => indexOfCount(fs.readFileSync(path), needle)),
    },
    goals: [{ over: 'readFileSync + indexOf', atLeast: 0.6 }],
  });
  fs.rmSync(pathOf('small-files'), { recursive: true });
}

// The worker answers each view with its length and its last byte, so it does touch the file.
async function posting({ row, pathOf }) {
  const [operations, GiB] = [500, 1024 * MiB];
  const file = mapFile(pathOf('posted'), { flags: 'w+', length: GiB, sparse: true });
  for (const length of [4096, GiB]) file.writeUInt8(1, length - 1);
  const worker = new Worker(
    `const { parentPort: port } = require('node:worker_threads');
    port.on('message', (view) => port.postMessage(view.length + view[view.length - 1]));`,
    { eval: true },
  );
  const sharing = (length) => ({
    async run() {
      let total = 0;
      for (let round = 0; round < operations; round++) {
        worker.postMessage(file.share(0, length));
        total += (await once(worker, 'message'))[0];
      }
      return total;
    },
    expected: operations * (length + 1),
  });
  await row({
    title: 'share and post 1 GiB to a worker, and get its answer',
    operations,
    contenders: { mmapkit: sharing(GiB), '4 KiB': sharing(4096) },
    goals: [{ over: '4 KiB', atMost: 2 }],
  });
  await worker.terminate();
  file.close();
}

async function largeFiles({ row, size: bytes, text, textFile, pathOf }) {
  const smallPages = writeRepeated(pathOf('small-pages'), text, bytes, 4096);
  for (const [pages, path] of [
    ['large', textFile],
    ['small', smallPages],
  ]) {
    await row({
      title: `open, count, close; ${pages} cached pages`,
      onAllCores: ['mmapkit'],
      chart: {
        heading: `Open a file that is cached in ${pages} pages, count a literal, and close`,
      },
      bytes,
      contenders: {
        mmapkit: () => count(path),
        'one thread': () => count(path, { threads: 1 }),
        ripgrep: ripgrepCount && (() => ripgrepCount(path, NEEDLE)),
        'readFileSync + indexOf': () => indexOfCount(fs.readFileSync(path), Buffer.from(NEEDLE)),
        "Python's mmap.find": pythonCount && (() => pythonCount(path, NEEDLE)),
      },
      goals: [
        { over: 'ripgrep', atLeast: 3 },
        { over: 'ripgrep', subject: 'one thread' },
        { over: 'readFileSync + indexOf', atLeast: 20 },
        { over: "Python's mmap.find", atLeast: 10 },
      ],
    });
  }

  await row({
    title: "the count command, with Node's start-up",
    onAllCores: ['mmapkit'],
    bytes,
    contenders: {
      mmapkit: () =>
        JSON.parse(
          execFileSync(process.execPath, [COMMAND, 'count', '--json', '-e', NEEDLE, textFile]),
        ).count,
      ripgrep: ripgrepCount && (() => ripgrepCount(textFile, NEEDLE)),
    },
    goals: [{ over: 'ripgrep' }],
  });

  const expected = count(smallPages);
  const before = () => withFile(smallPages, (file) => file.advise('dontneed'));
  before();
  const evicts = withFile(smallPages, (file) => file.resident()) < bytes / 100;
  await row({
    title: `open, count, close; uncached${evicts ? '' : ' (this system kept it cached)'}`,
    onAllCores: ['mmapkit'],
    bytes,
    contenders: {
      mmapkit: { before, run: () => count(smallPages), expected },
      'sequential read': { before, run: () => readThrough(smallPages), expected: bytes },
    },
    goals: [{ over: 'sequential read', atLeast: 0.9 }],
  });
  fs.rmSync(smallPages);

  const operations = 5000;
  const opening = (length) => {
    const path = pathOf(`sparse-${length}`);
    mapFile(path, { flags: 'w+', length, sparse: true }).close();
    const run = () => {
      let total = 0;
      for (let round = 0; round < operations; round++)
        total += withFile(path, (file) => file.length);
      return total;
    };
    return { run, expected: operations * length };
  };
  await row({
    title: 'open and close 64 GiB',
    operations,
    contenders: { mmapkit: opening(2 ** 36), '1 MiB': opening(MiB), '4 KiB': opening(4096) },
    // A file of 4 KiB is not mapped until it is used, so it says nothing of what size costs.
    goals: [{ over: '1 MiB', atMost: 2 }, { over: '4 KiB' }],
  });
}

export default async function open(bench) {
  for (const part of [largeFiles, smallFiles, posting]) await part(bench);
}
