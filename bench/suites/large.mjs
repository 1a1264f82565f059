// A cached file of eight times the size: random reads, and how a scan grows.
import fs from 'node:fs';
import { mapFile } from 'mmapkit';
import { MiB, NAMES, seeded, writeRepeated } from '../data.mjs';
import { indexOfCount } from '../peers.mjs';

const operations = 1e6;
const sizeName = (bytes) => `${bytes / 1024 / MiB} GiB`;

function randomOffsets(length) {
  const random = seeded(11);
  return Float64Array.from({ length: operations }, () => Math.floor(random() * (length / 4)) * 4);
}

async function randomReads(row, path, goals) {
  const [file, descriptor, word] = [mapFile(path), fs.openSync(path), Buffer.alloc(4)];
  const offsets = randomOffsets(file.length);
  await row({
    title: `a random readUInt32LE in ${sizeName(file.length)}`,
    operations,
    contenders: {
      mmapkit() {
        let sum = 0;
        for (let index = 0; index < operations; index++) sum += file.readUInt32LE(offsets[index]);
        return sum;
      },
      'fs.readSync'() {
        let sum = 0;
        for (let index = 0; index < operations; index++) {
          fs.readSync(descriptor, word, 0, 4, offsets[index]);
          sum += word.readUInt32LE();
        }
        return sum;
      },
    },
    goals,
  });
  file.close();
  fs.closeSync(descriptor);
}

// In parts, since no typed array of Node 20 holds it all.
async function throughViews(row, file, partBytes) {
  const indexes = Int32Array.from(randomOffsets(file.length), (offset) => offset / 4);
  const partLength = partBytes / 4;
  const views = Array.from({ length: file.length / partBytes }, (_, part) =>
    file.view(Uint32Array, part * partBytes, partLength),
  );
  const copies = views.map((view) => view.slice());
  const sumOf = (parts) => {
    let sum = 0;
    for (let at = 0; at < operations; at++)
      sum += parts[(indexes[at] / partLength) | 0][indexes[at] % partLength];
    return sum;
  };
  await row({
    title: `a random read through view in ${sizeName(file.length)}`,
    operations,
    contenders: { mmapkit: () => sumOf(views), 'plain typed arrays': () => sumOf(copies) },
    goals: [{ over: 'plain typed arrays', atMost: 1.1 }],
  });
}

async function tenTimes(row, { path, length }, text) {
  const needle = Buffer.from(NAMES[0]);
  const copies = Math.max(Math.floor(length / 10 / text.length), 1);
  const counting = (times) => {
    const run = () => {
      const file = mapFile(path, { length: times * copies * text.length });
      const count = file.count(needle);
      file.close();
      return count;
    };
    return { run, expected: times * copies * indexOfCount(text, needle) };
  };
  if (10 * text.length > length) return;
  const contenders = { mmapkit: counting(10), 'a tenth': counting(1) };
  const [large, small] = Object.values(contenders).map(({ run }) => {
    globalThis.gc();
    const before = process.memoryUsage().heapUsed;
    run();
    return Math.round((process.memoryUsage().heapUsed - before) / 1024);
  });
  await row({
    title: 'open, count, close ten times the size',
    onAllCores: Object.keys(contenders),
    note: `heap +${large} KiB against +${small}`,
    contenders,
    goals: [{ over: 'a tenth', atMost: 11 }],
  });
}

export default async function large({ row, size, text, textFile, pathOf }) {
  await randomReads(row, textFile, [{ over: 'fs.readSync', atLeast: 15 }]);
  const file = mapFile(writeRepeated(pathOf('large'), text, 8 * size));
  await randomReads(row, file.path, [{ over: 'fs.readSync', atLeast: 20 }]);
  await tenTimes(row, file, text);
  await throughViews(row, file, size);
  file.close();
  fs.rmSync(file.path);
  globalThis.gc();
}
