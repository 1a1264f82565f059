// Fills prebuilds/. Each binary is kept with a digest of its sources, and is rebuilt once stale.
//
//   main.mjs [platform...]   linux-x64, linux-arm64 and win32-x64, or those named
//   main.mjs --host          this machine, with its own compiler
//   main.mjs --for-pack      those whose compiler is here; any other that is stale is removed
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { root, sourceDigest } from './project.mjs';
import { buildHost, buildLinux, TRIPLES } from './with-gyp.mjs';
import { buildWindows, MINGW } from './with-mingw.mjs';

const CROSS = {
  'linux-x64': { compiler: `${TRIPLES.x64}-g++`, build: () => buildLinux('x64') },
  'linux-arm64': { compiler: `${TRIPLES.arm64}-g++`, build: () => buildLinux('arm64') },
  'win32-x64': { compiler: MINGW, build: buildWindows },
};

const options = { host: { type: 'boolean' }, 'for-pack': { type: 'boolean' } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const digest = sourceDigest();
const folderOf = (platform) => join(root, 'prebuilds', platform);
const stampOf = (platform) => join(folderOf(platform), 'sources.sha256');

for (const entry of fs.readdirSync(folderOf(''), { withFileTypes: true })) {
  const stamp = stampOf(entry.name);
  if (!entry.isDirectory() || (fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === digest))
    continue;
  console.error(`Removing prebuilds/${entry.name}, which is stale`);
  fs.rmSync(folderOf(entry.name), { recursive: true });
}

async function ensure(platform, { compiler, build }) {
  if (fs.existsSync(stampOf(platform))) return;
  if (compiler !== undefined && spawnSync(compiler, ['--version']).status !== 0) {
    const problem = `prebuilds/${platform} needs ${compiler}, which .ci/install-tools installs`;
    if (values['for-pack']) return console.error(`Packing without it: ${problem}`);
    throw new Error(problem);
  }
  console.error(`Building prebuilds/${platform}`);
  await build();
  fs.writeFileSync(stampOf(platform), digest);
}

if (values.host) {
  await ensure(`${process.platform}-${process.arch}`, { build: buildHost });
} else {
  for (const platform of positionals.length > 0 ? positionals : Object.keys(CROSS)) {
    if (!Object.hasOwn(CROSS, platform))
      throw new Error(`Choose among ${Object.keys(CROSS).join(', ')}`);
    await ensure(platform, CROSS[platform]);
  }
}
