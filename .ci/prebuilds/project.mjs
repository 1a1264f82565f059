import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The package's folder. */
export const root = fileURLToPath(new URL('../..', import.meta.url));

/** Runs a command and returns what it prints. */
export function run(command, args, options) {
  const stdio = ['ignore', 'pipe', 'inherit'];
  return execFileSync(command, args, { cwd: root, encoding: 'utf8', stdio, ...options }).trim();
}

/** The files below a folder of the package, as sorted paths from `root` with forward slashes. */
export function filesIn(folder) {
  return fs
    .readdirSync(join(root, folder), { recursive: true })
    .map((name) => `${folder}/${name.replaceAll('\\', '/')}`)
    .filter((path) => fs.statSync(join(root, path)).isFile())
    .sort();
}

/** A digest of everything that goes into a binary. */
export function sourceDigest() {
  const hash = createHash('sha256');
  for (const path of ['binding.gyp', ...filesIn('native'), ...filesIn('.ci/prebuilds')]) {
    // Line endings are left out, since a Windows checkout may have changed them.
    hash.update(`${path}\0${fs.readFileSync(join(root, path), 'latin1').replaceAll('\r', '')}\0`);
  }
  const lock = JSON.parse(fs.readFileSync(join(root, 'package-lock.json')));
  return hash.update(lock.packages['node_modules/node-addon-api'].version).digest('hex');
}

/** An empty folder to build in. */
export function workFolder(name) {
  const folder = join(root, '.cache', `prebuild-${name}`);
  fs.rmSync(folder, { recursive: true, force: true });
  fs.mkdirSync(folder, { recursive: true });
  return folder;
}
