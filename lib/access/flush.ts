import { closeSync, openSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';
import { type AbortOptions, runJob, signalOf, throwIfAborted } from '../base/abort';
import { Access, Sharing } from '../base/addon/mappings';
import { exactRange, optionsOf, type Range } from '../base/arguments';
import { hasCode } from '../base/errors';
import { lazily } from '../base/lazy';
import { native } from '../base/native';
import { system } from '../base/system';
import { Core, type Origin } from '../core/core';

const durablyNamed = new WeakSet<Core>();

// A new file survives a crash only once its directory is synced too.
function unsyncedDirectory(core: Core): string | undefined {
  const { created, location } = core.origin;
  if (!created || durablyNamed.has(core) || !system.syncsDirectories) return undefined;
  // The system's answer first, since `location` takes no account of links.
  const path = native.currentPath(core.native) || location;
  return path === undefined ? undefined : dirname(path);
}

// The directory has moved, may not be read, or is on a file system that cannot sync one.
const DIRECTORY_OUT_OF_REACH = ['ENOENT', 'EACCES', 'ERR_ACCESS_DENIED', 'EINVAL', 'ENOTSUP'];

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
    const directory = unsyncedDirectory(core);
    if (directory !== undefined) syncDirectory(directory);
  } catch (error) {
    noteLostWrite(core);
    throw error;
  }
  durablyNamed.add(core);
  core.check();
}

// Flushed as a mapping of no bytes, since Node's permission model switches fs.fsync off.
function wrapDirectory(descriptor: number, label: string): Core {
  const origin: Origin = { kind: 'file', access: Access.Read, offset: 0, label };
  return new Core(native.openDescriptor(origin, descriptor, Sharing.Unshared), origin);
}

function syncDirectory(path: string): void {
  let descriptor: number | undefined;
  let directory: Core | undefined;
  try {
    directory = wrapDirectory((descriptor = openSync(path, 'r')), path);
    native.flush(directory.native, 0, 0);
  } catch (error) {
    if (!hasCode(error, ...DIRECTORY_OUT_OF_REACH)) throw error;
  } finally {
    directory?.close();
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

// A failure faults `owner`, also if it comes after an abort.
function flushInBackground(
  owner: Core,
  flushed: Core,
  { start, end }: Range,
  signal: AbortSignal | undefined,
): Promise<void> {
  return runJob<undefined>(signal, (done) =>
    native.flushAsync(flushed.native, start, end - start, (error) => {
      const harmless = flushed !== owner && hasCode(error, ...DIRECTORY_OUT_OF_REACH);
      if (error !== undefined && !harmless) noteLostWrite(owner);
      done(error, undefined);
    }),
  );
}

async function syncDirectoryAsync(
  core: Core,
  path: string,
  signal: AbortSignal | undefined,
): Promise<void> {
  let handle: FileHandle | undefined;
  let directory: Core | undefined;
  try {
    handle = await lazily('node:fs/promises').open(path, 'r');
    directory = wrapDirectory(handle.fd, path);
    await flushInBackground(core, directory, { start: 0, end: 0 }, signal);
  } catch (error) {
    if (!hasCode(error, ...DIRECTORY_OUT_OF_REACH)) throw error;
  } finally {
    directory?.close();
    await handle?.close();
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
  const directory = unsyncedDirectory(core);
  await flushInBackground(core, core, range, signal);
  if (directory !== undefined && !durablyNamed.has(core))
    await syncDirectoryAsync(core, directory, signal);
  durablyNamed.add(core);
  if (!core.closed) core.check();
}
