// Prints the digests of the binaries in prebuilds/, or in the folder named.
// Fails unless they are all the shipped ones and no other, each just as it was built.
import fs from 'node:fs';
import { join } from 'node:path';
import { root } from './prebuilds/project.mjs';
import { digestOf, problemWith } from './prebuilds/stamps.mjs';
import { TARGETS } from './prebuilds/targets.mjs';

const [folder = join(root, 'prebuilds')] = process.argv.slice(2);
const shipped = Object.values(TARGETS).map(({ path }) => path);
const found = fs
  .readdirSync(folder, { recursive: true })
  .map((name) => name.replaceAll('\\', '/'))
  .filter((name) => name.endsWith('.node'));

for (const name of new Set([...shipped, ...found])) {
  const binary = join(folder, name);
  const problem = shipped.includes(name) ? problemWith(binary) : 'is not a shipped binary';
  if (problem === undefined) {
    console.log(`${digestOf(binary)}  ${name}`);
  } else {
    console.error(`${binary} ${problem}`);
    process.exitCode = 1;
  }
}
