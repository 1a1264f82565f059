// Opening, naming and removing files, in the ways that all systems share.
import { closeSync, constants, openSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Access, type NativeMapping, type Opening, Sharing } from './addon/mappings';
import { hasCode } from './errors';
import { native } from './native';

/**
 * `openSync`, but a pipe or a terminal at `path` neither blocks nor becomes this process's. A file
 * that someone holds a lease on, as Samba and NFS servers do, is waited for as in `fs`.
 */
export function openWithoutBlocking(path: string | Buffer, flags: number, mode?: number): number {
  const { O_NONBLOCK = 0, O_NOCTTY = 0 } = constants;
  try {
    return openSync(path, flags | O_NOCTTY | O_NONBLOCK, mode);
  } catch (error) {
    if (!hasCode(error, 'EAGAIN') || !statSync(path).isFile()) throw error;
    return openSync(path, flags | O_NOCTTY, mode);
  }
}

/** Hands the addon a descriptor that mmapkit has opened, and closes it. The addon keeps a copy. */
export function takeDescriptor(descriptor: number, opening: Opening): NativeMapping {
  try {
    return native.openDescriptor(opening, descriptor, Sharing.Unshared);
  } finally {
    closeSync(descriptor);
  }
}

/** Opens `path`, unless it is not the kind of file that is expected: opening a device can have effects. */
export function openIfOfKind(path: string, opening: Opening): NativeMapping | undefined {
  const status = statSync(path);
  if (!(opening.kind === 'device' ? status.isBlockDevice() : status.isFile())) return undefined;
  const flags = opening.access === Access.Write ? constants.O_RDWR : constants.O_RDONLY;
  return takeDescriptor(openWithoutBlocking(path, flags), opening);
}

/** A name that no one can guess. */
export function randomName(): string {
  return globalThis.crypto.randomUUID();
}

/** A fresh, hidden path in the directory of `path`. */
export function draftBeside(path: string): string {
  return join(dirname(path), `.mmapkit-${randomName()}`);
}

/** The file name for named memory where the file system may fold case. Capitals get a mark. */
export function caseProofFileName(name: string): string {
  return `mmapkit.${name.replace(/[A-Z]/g, '+$&')}.shm`;
}

/** Removes a file if it can. */
export function removeQuietly(path: string): void {
  try {
    rmSync(path, { force: true });
  } catch {
    // Only ever tidying up after something that has already succeeded or failed.
  }
}
