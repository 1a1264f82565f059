// Scans and small reads, with default options, of a file four times the size that is not in RAM.
import fs from 'node:fs';
import { mapFile } from 'mmapkit';
import { MiB, NAMES, seeded, writeRepeated } from '../data.mjs';

const PLACES = 2000;
const RECORD = 64;
const record = Buffer.alloc(RECORD);

const firstWordOf = (text) =>
  (text.charCodeAt(0) |
    (text.charCodeAt(1) << 8) |
    (text.charCodeAt(2) << 16) |
    (text.charCodeAt(3) << 24)) >>>
  0;

// Each way of reading gives a record's first four bytes as a number.
const READS = {
  readUInt32LE: (file, at) => file.readUInt32LE(at),
  toString: (file, at) => firstWordOf(file.toString('latin1', at, at + RECORD)),
  copy: (file, at) => file.copy(record, 0, at, at + RECORD) && record.readUInt32LE(),
  slice: (file, at) => file.slice(at, at + RECORD).readUInt32LE(),
};

function withFile(path, use) {
  const file = mapFile(path);
  const result = use(file);
  file.close();
  return result;
}

function withDescriptor(path, use) {
  const descriptor = fs.openSync(path);
  const result = use(descriptor);
  fs.closeSync(descriptor);
  return result;
}

async function atRandom({ row, path, length, before, note }) {
  const random = seeded(5);
  const places = Array.from(
    { length: PLACES },
    () => Math.floor((random() * length) / RECORD) * RECORD,
  );
  const sumOf = (read) => places.reduce((sum, at) => sum + read(at), 0);
  const ours = (read) => ({
    before,
    run: () => withFile(path, (file) => sumOf((at) => read(file, at))),
  });
  const prefetched = (file) => {
    file.prefetch(places.map((at) => [at, at + RECORD]));
    return sumOf((at) => file.readUInt32LE(at));
  };
  const theirs = (descriptor) =>
    sumOf((at) => fs.readSync(descriptor, record, 0, RECORD, at) && record.readUInt32LE());
  await row({
    title: `uncached${note}, at random`,
    chart: {
      heading: `Random reads in a file that is not in RAM${note}`,
      labels: {
        readUInt32LE: 'mmapkit',
        'prefetch, then read': 'mmapkit, with prefetch',
        'fs.readSync': 'fs.readSync',
      },
    },
    operations: PLACES,
    contenders: {
      ...Object.fromEntries(Object.entries(READS).map(([name, read]) => [name, ours(read)])),
      'prefetch, then read': { before, run: () => withFile(path, prefetched) },
      'fs.readSync': { before, run: () => withDescriptor(path, theirs) },
    },
    goals: [
      ...Object.keys(READS).map((subject) => ({ subject, over: 'fs.readSync', atLeast: 0.7 })),
      { subject: 'prefetch, then read', over: 'fs.readSync', atLeast: 2.5 },
    ],
  });
}

// One record in every `step` bytes. With a short step the calls cost more than the disk does.
async function inOrder({ row, path, before, note }, bytes, step) {
  const ours = (read) => (file) => {
    let sum = 0;
    for (let at = 0; at < bytes; at += step) sum += read(file, at);
    return sum;
  };
  const theirs = (descriptor) => {
    const block = Buffer.allocUnsafe(MiB);
    let sum = 0;
    for (let start = 0; start < bytes; start += MiB) {
      fs.readSync(descriptor, block, 0, MiB, start);
      for (let at = 0; at < MiB; at += step) sum += block.readUInt32LE(at);
    }
    return sum;
  };
  await row({
    title: `uncached${note}, every ${step} bytes in order`,
    bytes,
    contenders: {
      ...Object.fromEntries(
        Object.entries(READS).map(([name, read]) => [
          name,
          { before, run: () => withFile(path, ours(read)) },
        ]),
      ),
      'sequential read': { before, run: () => withDescriptor(path, theirs) },
    },
    goals: Object.keys(READS).map((subject) => ({
      subject,
      over: 'sequential read',
      atLeast: 0.5,
    })),
  });
}

// Only reading is the most that any scan of a file on a disk can hope for.
async function scans({ row, path, before, note }, bytes) {
  const read = (descriptor) => {
    const block = Buffer.allocUnsafe(MiB);
    let total = 0;
    while (total < bytes)
      total += fs.readSync(descriptor, block, 0, Math.min(MiB, bytes - total), total);
    return total;
  };
  const [pattern, range] = [NAMES[2], { end: bytes, errors: 'replace' }];
  const work = {
    count: (file) => file.count(pattern, range),
    searchLines: (file) => [...file.searchLines(pattern, range)].length,
  };
  const ours = Object.entries(work).map(([name, use]) => [
    name,
    { before, run: () => withFile(path, use), expected: withFile(path, use) },
  ]);
  await row({
    title: `uncached${note}, scanned`,
    onAllCores: Object.keys(work),
    bytes,
    contenders: {
      ...Object.fromEntries(ours),
      'only reading': { before, run: () => withDescriptor(path, read), expected: bytes },
    },
    goals: Object.keys(work).map((subject) => ({ subject, over: 'only reading', atLeast: 0.9 })),
  });
}

export default async function uncached({ row, size, text, pathOf }) {
  const length = 4 * size;
  const path = writeRepeated(pathOf('uncached'), text, length);
  const before = () => withFile(path, (file) => file.advise('dontneed'));
  before();
  const evicts = withFile(path, (file) => file.resident()) < length / 100;
  const setting = {
    row,
    path,
    length,
    before,
    note: evicts ? '' : ' (this system kept it cached)',
  };
  await scans(setting, 2 * size);
  await atRandom(setting);
  for (const step of [512, 4096]) await inOrder(setting, size, step);
  fs.rmSync(path);
}
