// For each optional layer, the change to the package's code that switches it off, and work that it helps.
import { MiB, NAMES, seeded } from '../data.mjs';

function closed(mapping, result) {
  mapping.close();
  return result;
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
  return {
    'the pattern cache: a nearby indexOf': {
      off: ['index < crowd.length', 'false'],
      operations: 1e5,
      work: eachPlace((file, at) => file.indexOf(' ', at & 0xffff), 1e5),
    },
    'a Buffer for nearby bytes: indexOf of a byte': {
      off: ['USES_BEFORE_BUFFER = 32', 'USES_BEFORE_BUFFER = Infinity'],
      operations: 1e6,
      work: eachPlace((file, at) => file.indexOf(0x20, at & 0xffff)),
    },
    'tiles: a 64-byte slice': {
      off: ['SLICES_BEFORE_TILING = 16', 'SLICES_BEFORE_TILING = Infinity'],
      operations: 1e5,
      work: eachPlace((file, at) => file.slice(at, at + 64)[0], 1e5),
    },
    'number zones: a random readUInt32LE': {
      off: ['FEWEST_USES = 16', 'FEWEST_USES = Infinity'],
      operations: 1e6,
      work: eachPlace((file, at) => file.readUInt32LE(at)),
    },
    'copies: a first scan of small pages': {
      off: ['SMALLEST_COPIED = 16 << 20', 'SMALLEST_COPIED = Infinity'],
      bytes: size,
      work(kit) {
        const file = kit.mapFile(smallPages);
        return closed(file, file.count(NAMES[0]));
      },
    },
    'putting off: open, count and close a small file': {
      off: ['LARGEST_PUT_OFF = 64 * 1024', 'LARGEST_PUT_OFF = 0'],
      operations: smallFiles.length,
      work(kit) {
        const countIn = (file) => closed(file, file.count(NAMES[0]));
        return smallFiles.reduce((sum, path) => sum + countIn(kit.mapFile(path)), 0);
      },
    },
    'skipping holes backward: the last byte of sparse memory': {
      off: ['const skips = maySkip', 'const skips = false'],
      work(kit) {
        const memory = kit.mapAnonymous(size).fill(1, 0, 100);
        return closed(memory, memory.lastIndexOfNot(0));
      },
    },
    "Buffer's own subclass: a slice in a tile": {
      off: ['Direct === undefined', 'true'],
      operations: 1e6,
      work: eachPlace((file, at) => file.slice(at & 0xfff, (at & 0xfff) + 64)[0]),
    },
    'transcoding: lines of Russian-like text': {
      off: ['bytes.length > 1024', 'false'],
      work(kit) {
        const memory = kit.mapAnonymous(30 * MiB).fill('Шерлок Холмс, Дж\n');
        let characters = 0;
        for (const line of memory.lines({ errors: 'replace' })) characters += line.length;
        return closed(memory, characters);
      },
    },
  };
}
