// Small operations, where the cost of a call is all that counts, and a sum of every value.
import fs from 'node:fs';
import { mapFile } from 'mmapkit';
import { MiB, seeded, writeRepeated } from '../data.mjs';

/** The number of primes below 10⁹. */
const VALUES = 50_847_534;

async function nearMatch({ row, textFile }) {
  const operations = 1e6;
  const file = mapFile(textFile, { copyOnWrite: true });
  const { buffer } = file;
  for (let place = 0; place < 64; place++) file.write('<needle-marker>', place * 1000 + 100);
  await row({
    title: 'indexOf, a match 100 bytes away',
    operations,
    contenders: {
      mmapkit() {
        let sum = 0;
        for (let round = 0; round < operations; round++)
          sum += file.indexOf('<needle-marker>', (round & 63) * 1000);
        return sum;
      },
      'Buffer.indexOf'() {
        let sum = 0;
        for (let round = 0; round < operations; round++)
          sum += buffer.indexOf('<needle-marker>', (round & 63) * 1000);
        return sum;
      },
    },
    goals: [{ over: 'Buffer.indexOf', atMost: 1.5 }],
  });
  file.close();
}

async function slices({ row, size, textFile }) {
  const operations = 1e6;
  const file = mapFile(textFile);
  const { buffer } = file;
  const random = seeded(3);
  const orders = {
    'in order': (_, index) => (index * 64) % (size - 64),
    'at random': () => random() * (size - 64),
  };
  for (const [order, next] of Object.entries(orders)) {
    const offsets = Int32Array.from({ length: operations }, next);
    await row({
      title: `a 64-byte slice, ${order}`,
      operations,
      contenders: {
        mmapkit: () => offsets.reduce((sum, at) => sum + file.slice(at, at + 64)[0], 0),
        'Buffer.subarray': () =>
          offsets.reduce((sum, at) => sum + buffer.subarray(at, at + 64)[0], 0),
      },
      goals: [{ over: 'Buffer.subarray', atMost: 2 }],
    });
  }
  file.close();
}

async function appends({ row, size, pathOf }) {
  const operations = size / 8192;
  const [record, path] = [Buffer.alloc(100, 'record'), pathOf('append')];
  const before = () => fs.rmSync(path, { force: true });
  const ours = () => {
    const file = mapFile(path, { flags: 'w+' });
    for (let round = 0; round < operations; round++) file.append(record);
    file.close();
    return fs.statSync(path).size;
  };
  const theirs = () => {
    const descriptor = fs.openSync(path, 'w');
    for (let round = 0; round < operations; round++) fs.writeSync(descriptor, record);
    fs.closeSync(descriptor);
    return fs.statSync(path).size;
  };
  await row({
    title: 'a 100-byte append',
    operations,
    contenders: { mmapkit: { before, run: ours }, 'fs.writeSync': { before, run: theirs } },
    goals: [{ over: 'fs.writeSync', atLeast: 0.8 }],
  });
}

function sumOf(bytes, start = 0n) {
  const values = new BigUint64Array(bytes.buffer, bytes.byteOffset, bytes.length / 8);
  // Kept in a typed array, where V8 adds without making a BigInt for each step.
  const sum = BigUint64Array.of(start);
  for (let index = 0; index < values.length; index++) sum[0] += values[index];
  return sum[0];
}

function sumOneByOne(path) {
  const [descriptor, block, sum] = [
    fs.openSync(path),
    Buffer.alloc(64 * 1024),
    new BigUint64Array(1),
  ];
  for (let read; (read = fs.readSync(descriptor, block)) > 0;) {
    for (let at = 0; at < read; at += 8) sum[0] += block.readBigUInt64LE(at);
  }
  fs.closeSync(descriptor);
  return sum[0];
}

async function sums({ row, size, text, pathOf }) {
  const count = Math.round((VALUES * size) / (1024 * MiB));
  const path = writeRepeated(pathOf('values'), text, count * 8);
  const peers = ['readFileSync', 'a read stream', 'a buffered read a value'];
  await row({
    title: `open and sum ${count.toLocaleString('en-US')} uint64`,
    rounds: 3,
    contenders: {
      mmapkit() {
        const file = mapFile(path);
        const sum = sumOf(file.buffer);
        file.close();
        return sum;
      },
      [peers[0]]: () => sumOf(fs.readFileSync(path)),
      [peers[1]]: () => fs.createReadStream(path).reduce((sum, chunk) => sumOf(chunk, sum), 0n),
      [peers[2]]: () => sumOneByOne(path),
    },
    goals: peers.map((over) => ({ over })),
  });
  fs.rmSync(path);
}

export default async function access(bench) {
  for (const part of [nearMatch, slices, appends, sums]) await part(bench);
}
