// Fills prebuilds/. Each binary is kept with a digest of its sources, and is rebuilt once stale.
//
//   main.mjs [platform...]   all eight, or those named
//   main.mjs --for-pack      the same if it can, and otherwise says which the package will lack
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { parseArgs } from 'node:util';
import { build } from './build.mjs';
import { problemsOf } from './checks.mjs';
import { filesIn, root } from './project.mjs';
import { problemWith, stamp } from './stamps.mjs';
import { targetNamed, TARGETS } from './targets.mjs';

const pathOf = (target) => join(root, 'prebuilds', target.path);

function removeStale() {
  for (const path of filesIn('prebuilds').filter((path) => path.endsWith('.node'))) {
    const binary = join(root, path);
    const problem = problemWith(binary);
    if (problem === undefined) continue;
    console.error(`Removing ${path}, which ${problem}`);
    for (const file of [binary, `${binary}.json`]) fs.rmSync(file, { force: true });
  }
}

/** Why this machine cannot build the binaries, or undefined if it can. */
function obstacle() {
  if (process.platform !== 'linux') return 'Prebuilds are made on Linux.';
  if (spawnSync('zig', ['version']).status === 0) return undefined;
  return 'Prebuilds need zig 0.15.2 on the PATH, from conda-forge or ziglang.org.';
}

async function make(target) {
  console.error(`Building prebuilds/${target.path}`);
  const built = await build(target);
  const problems = problemsOf(built, target);
  if (problems.length > 0) throw new Error(`${built}\n  ${problems.join('\n  ')}`);
  fs.mkdirSync(dirname(pathOf(target)), { recursive: true });
  fs.copyFileSync(built, pathOf(target));
  stamp(pathOf(target));
}

function warnOfLacking(targets) {
  const lines = [
    `This package lacks ${targets.length} of its ${Object.keys(TARGETS).length} binaries:`,
    ...targets.map(({ name }) => `  ${name}`),
    'On those platforms, installing it needs Python 3, make and a C++17 compiler.',
    `\`npm run prebuilds\` makes them. ${obstacle() ?? ''}`,
  ];
  console.error(lines.join('\n').trim());
}

function fail(error) {
  console.error(error.message);
  process.exitCode = 1;
}

async function main() {
  const options = { 'for-pack': { type: 'boolean' } };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const wanted = positionals.length > 0 ? positionals.map(targetNamed) : Object.values(TARGETS);
  removeStale();
  const lacking = wanted.filter((target) => !fs.existsSync(pathOf(target)));
  if (lacking.length === 0) return;
  const reason = obstacle();
  if (values['for-pack']) {
    // pnpm and Yarn run prepack to install from a git URL, which should not build eight binaries.
    const isPacking = ['pack', 'publish'].includes(process.env.npm_command);
    if (reason !== undefined || !isPacking) return warnOfLacking(lacking);
  }
  if (reason !== undefined) throw new Error(reason);
  // One that fails does not keep the others from being built and tested.
  for (const target of lacking) await make(target).catch(fail);
}

main().catch(fail);
