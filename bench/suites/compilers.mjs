// The shipped binary, which zig built, against the one that this machine's compiler built from source.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { NAMES, seeded, writeRepeated } from '../data.mjs';

const root = fileURLToPath(new URL('../..', import.meta.url));
const BINARIES = {
  mmapkit: `prebuilds/${process.platform}-${process.arch}`,
  'built from source': 'build/Release/mmapkit.node',
};

// Each copy of the package has its own addon, so both run in this process.
function loadWith(binary, folder) {
  for (const part of ['package.json', 'dist', binary]) {
    fs.cpSync(join(root, part), join(folder, part), { recursive: true });
  }
  fs.symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
  return createRequire(import.meta.url)(folder);
}

function phrasesOf(text, count) {
  const random = seeded(count);
  return Array.from({ length: count }, () => {
    const start = Math.floor(random() * (text.length - 16));
    return text.subarray(start, start + 16);
  });
}

// Between them these reach each kind of matcher.
const patternsFor = (text) => ({
  'A rare literal': NAMES[0],
  'A common byte': 'e',
  'Five names': NAMES,
  '1,000 phrases': phrasesOf(text, 1000),
  'An expression with a literal': /\w+ Holmes/,
  'An expression of classes': /[A-Za-z]{8,13}/,
  'An expression with dense matches': /\b\w+\b/,
  'An expression with no literal': /(?:[A-Z][a-z]+ ){3}/,
  'A long gap': /Sherlock[^]{0,2000}?Watson/,
});

const CALLS = 200_000;

function nearbyLines(file) {
  let at = 0;
  for (let call = 0; call < CALLS; call++) at = file.indexOf('.\n', at) + 1;
  return at;
}

export default async function compilers({ row, size, text, pathOf }) {
  if (!Object.values(BINARIES).every((path) => fs.existsSync(join(root, path)))) {
    return console.log('The compilers suite needs `npm run build` and `npm run prebuilds`.');
  }
  const bytes = size / 4;
  const path = writeRepeated(pathOf('compilers'), text, bytes);
  const files = Object.entries(BINARIES).map(([name, binary], index) => [
    name,
    loadWith(binary, resolve(pathOf(`copy-${index}`))).mapFile(path),
  ]);
  const compare = (details, work) =>
    row({
      ...details,
      contenders: Object.fromEntries(files.map(([name, file]) => [name, () => work(file)])),
      goals: [{ over: 'built from source', atLeast: 0.85 }],
    });
  for (const [title, pattern] of Object.entries(patternsFor(text))) {
    await compare({ title, bytes }, (file) => file.count(pattern, { threads: 1 }));
  }
  const onAllCores = Object.keys(BINARIES);
  await compare({ title: 'A rare literal', bytes, onAllCores }, (file) => file.count(NAMES[0]));
  await compare({ title: '`indexOf`, a line away', operations: CALLS }, nearbyLines);
  for (const [, file] of files) file.close();
  fs.rmSync(path);
}
