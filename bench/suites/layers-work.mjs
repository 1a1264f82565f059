// For each optional layer, the change to the package's code that switches it off, and work that it helps.
import { MiB, NAMES, seeded } from '../data.mjs';

function closed(mapping, result) {
  mapping.close();
  return result;
}

const WITH_FILTER = { 'DENSE = 384': 'DENSE = 0' };
const LENIENT = { errors: 'replace', threads: 1 };

function sizeOf(results) {
  let count = 0;
  for (const result of results) if (result.offset >= 0) count++;
  return count;
}

function throughQueue(kit, count) {
  const name = `mmapkit-bench-layers-${process.pid}`;
  const [queue, message] = [kit.openQueue(name), Buffer.alloc(64, 1)];
  kit.unlinkShared(name);
  let sum = 0;
  for (let index = 0; index < count; index++) {
    queue.send(message);
    sum += queue.receive()[63];
  }
  return closed(queue, sum);
}

/** The layers, by the title of their row. */
export function layersFor({ size, textFile }, smallPages, smallFiles) {
  const random = seeded(7);
  const places = Int32Array.from({ length: 1e6 }, () => random() * (64 * MiB - 64));
  const eachPlace =
    (step, count = places.length) =>
    (kit) => {
      const file = kit.mapFile(textFile);
      let sum = 0;
      for (let index = 0; index < count; index++) sum += step(file, places[index] % (size - 64));
      return closed(file, sum);
    };
  const end = size / 16;
  const onText = (off, use, usesAllCores = false) => ({
    off,
    bytes: end,
    usesAllCores,
    work(kit) {
      const file = kit.mapFile(textFile);
      return closed(file, use(file));
    },
  });
  const linesWith = (pattern, options) => (file) =>
    sizeOf(file.searchLines(pattern, { ...LENIENT, end, ...options }));
  const matchesOf = (expression) => (file) =>
    sizeOf(file.matchAll(expression, { end, threads: 1 }));
  return {
    'the pattern cache: a nearby indexOf': {
      off: {
        'index < crowd.length': 'false',
        ' !== undefined && isSame(last': ' === null && isSame(last',
      },
      operations: 1e5,
      work: eachPlace((file, at) => file.indexOf(' ', at & 0xffff), 1e5),
    },
    'a Buffer for nearby bytes: indexOf of a byte': {
      off: { 'USES_BEFORE_BUFFER = 32': 'USES_BEFORE_BUFFER = Infinity' },
      operations: 1e6,
      work: eachPlace((file, at) => file.indexOf(0x20, at & 0xffff)),
    },
    'tiles: a 64-byte slice': {
      off: { 'SLICES_BEFORE_TILING = 16': 'SLICES_BEFORE_TILING = Infinity' },
      operations: 1e5,
      work: eachPlace((file, at) => file.slice(at, at + 64)[0], 1e5),
    },
    'DataViews: a random readUInt32LE': {
      off: { 'FEWEST_USES = 16': 'FEWEST_USES = Infinity' },
      operations: 1e6,
      work: eachPlace((file, at) => file.readUInt32LE(at)),
    },
    'copies: a first scan of small pages': {
      off: { 'SMALLEST_COPIED = 16 << 20': 'SMALLEST_COPIED = Infinity' },
      bytes: size,
      usesAllCores: true,
      work(kit) {
        const file = kit.mapFile(smallPages);
        return closed(file, file.count(NAMES[0]));
      },
    },
    'deferred mapping: open, count and close a small file': {
      off: { 'LARGEST_DEFERRED = 64 * 1024': 'LARGEST_DEFERRED = 0' },
      operations: smallFiles.length,
      work(kit) {
        const countIn = (file) => closed(file, file.count(NAMES[0]));
        return smallFiles.reduce((sum, path) => sum + countIn(kit.mapFile(path)), 0);
      },
    },
    'skipping holes backward: the last byte of sparse memory': {
      off: { 'const skips = maySkip': 'const skips = false' },
      usesAllCores: true,
      work(kit) {
        const memory = kit.mapAnonymous(size).fill(1, 0, 100);
        return closed(memory, memory.lastIndexOfNot(0));
      },
    },
    "Buffer's own subclass: a slice in a tile": {
      off: { 'Direct === undefined': 'true' },
      operations: 1e6,
      work: eachPlace((file, at) => file.slice(at & 0xfff, (at & 0xfff) + 64)[0]),
    },
    'transcoding: lines of Russian-like text': {
      off: { 'bytes.length > 1024': 'false' },
      work(kit) {
        const memory = kit.mapAnonymous(30 * MiB).fill('Шерлок Холмс, Дж\n');
        let characters = 0;
        for (const line of memory.lines({ errors: 'replace' })) characters += line.length;
        return closed(memory, characters);
      },
    },
    'reusing the last large window: a slice to the end': {
      off: { 'const fits = covers(last': 'const fits = false && covers(last' },
      operations: 200,
      work(kit) {
        const file = kit.mapFile(textFile);
        let sum = 0;
        for (let index = 0; index < 200; index++) sum += file.slice(index * 64)[0];
        return closed(file, sum);
      },
    },
    "the addon's readLine: a cursor": onText(
      { 'const line = native.readLine(core.native, start, takenBytes)': 'const line = undefined' },
      (file) => {
        let characters = 0;
        for (const cursor = file.cursor(); cursor.position < end;)
          characters += cursor.readLine(LENIENT).length;
        return characters;
      },
    ),
    'decoding a batch at once: searchLines': onText(
      { 'end < 0 || end > start +': 'true || end > start +' },
      linesWith('the'),
    ),
    'a round ahead: searchLines': onText(
      { '!this.hasOneThread': 'false' },
      linesWith('the', { threads: undefined }),
      true,
    ),
    'a spare buffer for results: search': onText(
      { 'this.roundsWithResults > 0 ?': 'false ?' },
      (file) => sizeOf(file.search(' ', { end, threads: 1 })),
    ),
    'counting endings in the addon: countLines': onText(
      { 'return canScanLines(text)': 'return false' },
      (file) => file.countLines(undefined, { ...LENIENT, end }),
    ),
    'leaving a dense filter off: matchAll of every line': onText(
      WITH_FILTER,
      matchesOf(/^(.)(.*)/m),
    ),
    'leaving a dense filter off: matchAll of a common word': onText(
      WITH_FILTER,
      matchesOf(/(\w+) the/),
    ),
    'slabs: a 64-byte message': {
      off: { 'Math.max(size * PARTS_PER_SLAB, SMALLEST_SLAB)': 'size' },
      operations: 2e5,
      work: (kit) => throughQueue(kit, 2e5),
    },
    'copying by words: a 64-byte message': {
      off: { 'LARGEST_COPIED_BY_WORD = 256': 'LARGEST_COPIED_BY_WORD = -1' },
      operations: 2e5,
      work: (kit) => throughQueue(kit, 2e5),
    },
  };
}
