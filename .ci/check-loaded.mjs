// Fails unless the package loads the prebuilt binary of the platform named, just as it was built.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { root } from './prebuilds/project.mjs';
import { digestOf, problemWith } from './prebuilds/stamps.mjs';
import { targetNamed } from './prebuilds/targets.mjs';

const { path } = targetNamed(process.argv[2]);
assert(!fs.existsSync(join(root, 'build')), 'build/ exists, and would be loaded first');

const binary = join(root, 'prebuilds', path);
const problem = problemWith(binary);
assert(problem === undefined, `${binary} ${problem}`);

const require = createRequire(import.meta.url);
require(root);
const loaded = Object.keys(require.cache).filter((file) => file.endsWith('.node'));
assert.deepEqual(loaded, [binary]);
console.log(`${digestOf(binary)}  ${path}`);
