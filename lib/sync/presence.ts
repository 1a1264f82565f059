// Proof of life. A mapping picks a random id and holds the file lock of that number. The system
// frees the lock when the process dies, and we free it when the mapping or its thread ends.
// Unlike a pid, it is never reused by an unrelated process, and means the same in every container.
import { explained, mmapError, systemError } from '../base/errors';
import { native } from '../base/native';
import { oncePerThread } from '../base/reloads';
import { type Core, perCore } from '../core/core';

/** Ids run from 1 to this. */
export const HIGHEST_ID = 2 ** 30 - 1;

/** The mappings of this thread that have an id. Being here also keeps them from being collected. */
const present = oncePerThread('present', () => new Map<string, Core>());

/** A string that is equal for all mappings of one file. Memory that is no file has only its name. */
export const identityOf = perCore(({ origin, native: file }) =>
  origin.kind === 'system' ? `system:${origin.location}` : native.identity(file),
);

/** A string that is equal for all mappings of one byte of a file. */
export function placeOf(core: Core, offset: number): string {
  return `${identityOf(core)}/${core.origin.offset + offset}`;
}

/** The error for memory under a system name, on which no id can be held. */
export function lacksLocks(core: Core): Error {
  const message =
    `A handle or mutex needs a file lock, and '${core.origin.label}' is not a file on this system. ` +
    'Open it by name, and keep the mutex in memory that was created without system: true';
  return mmapError('UNSUPPORTED', message);
}

function claim(core: Core, id: number): boolean {
  try {
    return native.claim(core.native, id);
  } catch (error) {
    const needs =
      (error as NodeJS.ErrnoException).syscall === 'open'
        ? 'opens the file again for its lock. Map it by its path, not by a descriptor'
        : 'needs a file lock, which this file system or sandbox refuses. Use a local file or createShared';
    throw explained(error, `A handle, mutex or channel ${needs}`);
  }
}

/** The mapping's id, which lasts until it closes. */
export const presenceOf = perCore((core) => {
  if (core.origin.kind === 'system') throw lacksLocks(core);
  for (const random of globalThis.crypto.getRandomValues(new Uint32Array(8))) {
    const id = 1 + (random % HIGHEST_ID);
    if (!claim(core, id)) continue;
    const key = `${identityOf(core)}/${id}`;
    present.set(key, core);
    core.onClosed.push(() => present.delete(key));
    return id;
  }
  const reason = 'another program has locked the whole file, so try again once it is done';
  throw systemError('EAGAIN', reason, 'fcntl', core.origin.label);
});

/** Whether `id` belongs to a mapping of `core`'s file in this thread. */
export function isThisThread(core: Core, id: number): boolean {
  return present.has(`${identityOf(core)}/${id}`);
}

/** Whether `id` belongs to an open mapping of `core`'s file, anywhere. */
export function isAlive(core: Core, id: number): boolean {
  return id > 0 && (isThisThread(core, id) || native.isClaimed(core.native, id));
}
