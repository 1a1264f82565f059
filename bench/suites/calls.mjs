// Calls that stand in for a Buffer's, and loading the package.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { mapFile } from 'mmapkit';
import { MiB, seeded, writeRepeated } from '../data.mjs';

const operations = 1e6;

// Each contender gets a function of its own, so that V8 does not see two kinds of object in one loop.
function repeated(bytes, step) {
  const loop = new Function(
    'bytes',
    'target',
    `let sum = 0;
    for (let round = 0; round < ${operations}; round++) {
      const at = 1000 + (round & 63) * 1000;
      sum += ${step};
    }
    return sum;`,
  );
  const target = Buffer.alloc(128);
  return () => loop(bytes, target);
}

async function besideBuffer({ row, textFile }) {
  const file = mapFile(textFile, { copyOnWrite: true });
  file.fill('plain text, ', 0, 70_000);
  for (let place = 1; place <= 64; place++) file.write('<needle-marker>', place * 1000 - 100);
  const steps = {
    'lastIndexOf, a match 100 bytes away': "bytes.lastIndexOf('<needle-marker>', at)",
    'lastIndexOf, a byte 100 bytes away': 'bytes.lastIndexOf(0x3c, at)',
    'a 16-byte toString': "bytes.toString('utf8', at, at + 16).charCodeAt(15)",
    'a 16-byte write': "bytes.write('sixteen letters.', at)",
  };
  for (const [title, step] of Object.entries(steps)) {
    await row({
      title,
      operations,
      contenders: { mmapkit: repeated(file, step), Buffer: repeated(file.buffer, step) },
      goals: [{ over: 'Buffer', atMost: 1.5 }],
    });
  }
  for (const length of [16, 64]) {
    const range = `at, at + ${length}`;
    const reads = {
      copy: `bytes.copy(target, 8, ${range}) + target[${length + 7}]`,
      'toString as hex': `bytes.toString('hex', ${range}).charCodeAt(${2 * length - 1})`,
      'toString as ASCII': `bytes.toString('ascii', ${range}).charCodeAt(${length - 1})`,
    };
    for (const [name, step] of Object.entries(reads)) {
      await row({
        title: `a ${length}-byte ${name}`,
        operations,
        contenders: { mmapkit: repeated(file, step), Buffer: repeated(file.buffer, step) },
        goals: [{ over: 'Buffer', atLeast: 0.9 }],
      });
    }
  }
  file.close();
}

const [KEY, VALUE] = [20, 6];

function sumOfValues(table, keys, keyLength, valueLength) {
  const record = keyLength + valueLength;
  let sum = 0;
  for (const key of keys) {
    for (let low = 0, high = table.length / record; low < high;) {
      const middle = Math.floor((low + high) / 2);
      const at = middle * record;
      const order = table.compare(key, 0, keyLength, at, at + keyLength);
      if (order === 0) {
        sum += table.readUIntLE(at + keyLength, valueLength);
        break;
      }
      if (order < 0) low = middle + 1;
      else high = middle;
    }
  }
  return sum;
}

// Records as in an index of hashes: a key, and a number. Half of the keys asked for are missing.
async function binarySearch({ row, pathOf }) {
  const [random, records, record] = [seeded(11), 2 ** 21, KEY + VALUE];
  const bytes = Buffer.alloc(records * record);
  for (let index = 0, at = 0; index < records; index++, at += record) {
    bytes.writeUInt32BE(Math.floor(((index + random()) / records) * 2 ** 32), at);
    for (let word = 4; word < KEY; word += 4) bytes.writeUInt32BE(random() * 2 ** 32, at + word);
    bytes.writeUIntLE(index, at + KEY, VALUE);
  }
  const keys = Array.from({ length: 50_000 }, (_, index) => {
    const at = Math.floor(random() * records) * record;
    const key = Buffer.from(bytes.subarray(at, at + KEY));
    key[KEY - 1] ^= index & 1;
    return key;
  });
  fs.writeFileSync(pathOf('sorted'), bytes);
  const file = mapFile(pathOf('sorted'));
  const searching = (table) => {
    const search = new Function(`return ${sumOfValues} // ${table.constructor.name}`)();
    return () => search(table, keys, KEY, VALUE);
  };
  await row({
    title: 'a binary search with compare and readUIntLE',
    operations: keys.length,
    contenders: { mmapkit: searching(file), Buffer: searching(bytes) },
    goals: [{ over: 'Buffer', atLeast: 1 }],
  });
  file.close();
  fs.rmSync(file.path);
}

async function everyLine({ row, size, text, pathOf }) {
  const sample = Buffer.from(text.toString('utf8', 0, 4 * MiB));
  const file = mapFile(
    writeRepeated(pathOf('calls'), sample, Math.ceil(size / 16 / sample.length) * sample.length),
  );
  const { buffer } = file;
  const lines = file.count('\n');
  await row({
    title: 'search for every newline',
    operations: lines,
    contenders: {
      mmapkit() {
        let sum = 0;
        for (const { offset } of file.search(0x0a)) sum += offset;
        return sum;
      },
      'a Buffer.indexOf loop'() {
        let sum = 0;
        for (let at = -1; (at = buffer.indexOf(0x0a, at + 1)) !== -1;) sum += at;
        return sum;
      },
    },
    goals: [{ over: 'a Buffer.indexOf loop', atMost: 1 }],
  });
  await row({
    title: 'cursor.readLine',
    operations: lines,
    contenders: {
      mmapkit() {
        let characters = 0;
        for (let cursor = file.cursor(), line; (line = cursor.readLine()) !== null;)
          characters += line.length;
        return characters;
      },
      lines() {
        let characters = 0;
        for (const line of file.lines()) characters += line.length;
        return characters;
      },
    },
    goals: [{ over: 'lines', atMost: 3 }],
  });
  file.close();
  fs.rmSync(file.path);
}

async function loading({ row, pathOf }) {
  const runs = 10;
  const running = (name, source) => {
    fs.writeFileSync(pathOf(name), source);
    return () => {
      // Variables such as NODE_EXTRA_CA_CERTS slow every start, which would flatter the ratio.
      for (let run = 0; run < runs; run++)
        execFileSync(process.execPath, [pathOf(name)], { env: {} });
      return runs;
    };
  };
  const entry = createRequire(import.meta.url).resolve('mmapkit');
  await row({
    title: 'a script that only loads mmapkit',
    operations: runs,
    contenders: {
      mmapkit: running('load.cjs', `require(${JSON.stringify(entry)});`),
      'an empty script': running('empty.cjs', ''),
    },
    goals: [{ over: 'an empty script', atMost: 1.25 }],
  });
}

export default async function calls(bench) {
  for (const part of [besideBuffer, binarySearch, everyLine, loading]) await part(bench);
}
