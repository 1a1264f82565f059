import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { hasCode, mmapError } from './errors';
import { PACKAGE_FOLDER } from './reloads';

const PLATFORM = `${process.platform}-${process.arch}`;

// Only a guess, and the one that node-gyp-build makes. The permission model may forbid the look.
function seemsToUseMusl(): boolean {
  try {
    return process.env.LIBC ? process.env.LIBC === 'musl' : existsSync('/etc/alpine-release');
  } catch {
    return false;
  }
}

function ownBuild(): string | undefined {
  const folder = join(PACKAGE_FOLDER, 'build');
  if (!existsSync(folder)) return undefined;
  return ['Release', 'Debug'].map((kind) => join(folder, kind, 'mmapkit.node')).find(existsSync);
}

// A binary for another C library fails to load, so a wrong guess costs only time.
function shippedBinaries(): string[] {
  let tags = [''];
  if (process.platform === 'linux') {
    tags = seemsToUseMusl() ? ['.musl', '.glibc'] : ['.glibc', '.musl'];
  }
  return tags.map((tag) => join(PACKAGE_FOLDER, 'prebuilds', PLATFORM, `mmapkit${tag}.node`));
}

// The install script builds only where a shipped binary will not do, so none stands in for a build.
function usualBinaries(): string[] {
  // Both are settings of node-gyp-build's.
  if (process.env.MMAPKIT_PREBUILD) return [];
  const built = process.env.PREBUILDS_ONLY ? undefined : ownBuild();
  return built === undefined ? shippedBinaries() : [built];
}

/* eslint-disable @typescript-eslint/no-require-imports -- a failure to load must be caught */

// node-gyp-build comes last, since it takes longer to load and to search than the addon to load.
function load(): unknown {
  let failure: unknown;
  for (const binary of usualBinaries()) {
    try {
      return require(binary);
    } catch (error) {
      if (!hasCode(error, 'MODULE_NOT_FOUND')) failure ??= error;
    }
  }
  try {
    return (require('node-gyp-build') as (folder: string) => unknown)(PACKAGE_FOLDER);
  } catch (error) {
    throw failure ?? error;
  }
}

function wayOut(cause: unknown): string {
  if (hasCode(cause, 'ERR_DLOPEN_DISABLED')) {
    return 'Node was started with addons off. Pass --allow-addons if you use the permission model, and leave out --no-addons.';
  }
  if (hasCode(cause, 'ERR_ACCESS_DENIED')) {
    return `Pass --allow-fs-read for ${PACKAGE_FOLDER}, and check that it holds a binary for this platform.`;
  }
  return (
    'Build it from the shipped source: install Python 3, make and a C++17 compiler (Xcode ' +
    "Command Line Tools or Visual Studio's C++ tools), then run `npm rebuild mmapkit` with " +
    'install scripts allowed. With a bundler, keep mmapkit external.'
  );
}

/** Loads the addon, or throws an error that says how to make it load. */
export function loadAddon(): unknown {
  try {
    return load();
  } catch (cause) {
    const reason = (cause as Error).message.trim().split('\n')[0];
    const message = `mmapkit could not load its native addon for ${PLATFORM}: ${reason}\n${wayOut(cause)}`;
    throw Object.assign(mmapError('UNSUPPORTED', message), { cause });
  }
}
