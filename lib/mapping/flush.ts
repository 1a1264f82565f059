import { closeSync, fsyncSync, openSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { type AbortOptions, runJob, signalOf, throwIfAborted } from '../abort';
import { exactRange, optionsOf, type Range } from '../arguments';
import { hasCode } from '../errors';
import { Access, native } from '../native';
import type { Core } from './core';

const durablyNamed = new WeakSet<Core>();

// A new file survives a crash only once its directory is synced too. Windows has no such step.
function unsyncedDirectory(core: Core): string | undefined {
  const { created, location } = core.origin;
  if (!created || durablyNamed.has(core) || process.platform === 'win32') return undefined;
  return location === undefined ? undefined : dirname(location);
}

// The directory has moved, may not be read, or is on a file system that cannot sync one.
const DIRECTORY_OUT_OF_REACH = ['ENOENT', 'EACCES', 'EINVAL', 'ENOTSUP'];

function rangeToFlush(core: Core, start: unknown, end: unknown): Range | undefined {
  core.check();
  const range = exactRange(start, end, core.length);
  const { access, kind } = core.origin;
  if (access !== Access.Write || (kind !== 'file' && kind !== 'device')) return undefined;
  core.checkFileReaches(range.end);
  return range;
}

// The system reports a lost write once. Without this, the next flush would claim success.
function noteLostWrite(core: Core): void {
  if (!core.closed) native.markFaulted(core.native);
}

/** Implements `Mapping.flush`. */
export function flush(core: Core, start: unknown, end: unknown): void {
  const range = rangeToFlush(core, start, end);
  if (range === undefined) return;
  try {
    native.flush(core.native, range.start, range.end - range.start);
  } catch (error) {
    noteLostWrite(core);
    throw error;
  }
  const directory = unsyncedDirectory(core);
  if (directory !== undefined) syncDirectory(directory);
  durablyNamed.add(core);
  core.check();
}

function syncDirectory(directory: string): void {
  let descriptor: number | undefined;
  try {
    fsyncSync((descriptor = openSync(directory, 'r')));
  } catch (error) {
    if (!hasCode(error, ...DIRECTORY_OUT_OF_REACH)) throw error;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

async function syncDirectoryAsync(directory: string): Promise<void> {
  try {
    const handle = await open(directory, 'r');
    await handle.sync().finally(() => handle.close());
  } catch (error) {
    if (!hasCode(error, ...DIRECTORY_OUT_OF_REACH)) throw error;
  }
}

/** Implements `Mapping.flushAsync`. */
export async function flushAsync(
  core: Core,
  start: unknown,
  end: unknown,
  options: AbortOptions | undefined,
): Promise<void> {
  const signal = signalOf(optionsOf(options).signal);
  throwIfAborted(signal);
  const range = rangeToFlush(core, start, end);
  if (range === undefined) return;
  await runJob<undefined>(signal, (done) => {
    native.flushAsync(core.native, range.start, range.end - range.start, (error) => {
      if (error !== undefined) noteLostWrite(core);
      done(error, undefined);
    });
  });
  const directory = unsyncedDirectory(core);
  if (directory !== undefined) await syncDirectoryAsync(directory);
  durablyNamed.add(core);
  if (!core.closed) core.check();
}
