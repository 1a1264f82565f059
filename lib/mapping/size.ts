import { mmapError, outOfRange } from '../errors';
import { Access, native, Placement } from '../native';
import { copyIn } from './bytes';
import type { Core } from './core';

/** Shows `length` bytes, which the file already holds. */
export function setLength(core: Core, length: number, cutFile = false): void {
  const shrinks = length < core.length;
  if (shrinks || core.origin.access === Access.CopyOnWrite) core.releaseDependents();
  let placement = Placement.Detached;
  try {
    if (shrinks) native.shrink(core.native, length, cutFile);
    else placement = native.grow(core.native, length);
  } finally {
    core.length = native.length(core.native);
  }
  if (placement !== Placement.Kept) core.onMoved?.();
}

/** Shows `length` bytes, growing the file from `fileSize` if need be. On failure nothing changes. */
export function growTo(core: Core, length: number, fileSize: number): void {
  const needed = core.origin.offset + length;
  if (needed <= fileSize) return setLength(core, length);
  if (!Number.isSafeInteger(needed)) throw tooLong(core, length);
  native.growFile(core.native, fileSize, needed, core.origin.sparse !== true);
  try {
    setLength(core, length);
  } catch (error) {
    native.truncateFile(core.native, fileSize);
    throw error;
  }
}

function tooLong(core: Core, length: number): Error {
  return outOfRange('length', `<= ${Number.MAX_SAFE_INTEGER - core.origin.offset}`, length);
}

/** How many bytes the file holds from the mapping's start. */
export function available(core: Core): number {
  return Math.max(native.fileSize(core.native) - core.origin.offset, 0);
}

function checkResizable(core: Core): void {
  core.checkWritable();
  const { access, kind, label } = core.origin;
  if (access === Access.CopyOnWrite) {
    throw mmapError(
      'UNSUPPORTED',
      `A copy-on-write mapping cannot be resized. Open '${label}' with flags 'r+'`,
    );
  }
  if (kind === 'device' || kind === 'stream') {
    throw mmapError(
      'UNSUPPORTED',
      `'${label}' is a device, whose size is fixed. Map the range you need`,
    );
  }
}

function followCeiling(core: Core): void {
  if (core.ceiling !== Infinity) core.ceiling = core.length;
}

/** Implements `Mapping.resize`. */
export function resize(core: Core, length: number): void {
  checkResizable(core);
  const fileSize = core.checkFileReaches(core.length);
  if (length > core.length) growTo(core, length, fileSize);
  else if (length < core.length)
    setLength(core, length, fileSize === core.origin.offset + core.length);
  followCeiling(core);
}

/** Writes `bytes` at `offset`, growing the mapping to hold them. */
export function writeGrowing(core: Core, bytes: Uint8Array, offset: number): void {
  core.checkWritable();
  if (bytes.length === 0 || (offset === core.length && appendQuickly(core, bytes))) return;
  if (offset + bytes.length > core.length) resize(core, offset + bytes.length);
  copyIn(core, bytes, offset);
}

// One system call both grows the file and fills it, so a kill cannot come between the two.
function appendQuickly(core: Core, bytes: Uint8Array): boolean {
  checkResizable(core);
  if (!native.append(core.native, bytes)) return false;
  core.length += bytes.length;
  followCeiling(core);
  return true;
}

/** Implements `Mapping.append`. */
export function append(core: Core, bytes: Uint8Array): number {
  const start = core.length;
  if (appendQuickly(core, bytes)) return start;
  if (core.checkFileReaches(start) > core.origin.offset + start) {
    const message =
      `'${core.origin.label}' goes on past the end of this mapping, and append would overwrite ` +
      'that. Call refresh() to take those bytes in, or use resize() and write()';
    throw mmapError('UNSUPPORTED', message);
  }
  writeGrowing(core, bytes, start);
  return start;
}

/** Implements `Mapping.refresh`. */
export function refresh(core: Core): number {
  core.checkOpen();
  const length =
    core.origin.kind === 'stream' ? core.length : Math.min(available(core), core.ceiling);
  if (core.faulted) {
    core.releaseDependents();
    // Private pages are carried over to the shorter mapping, so their patches must go first.
    if (length < core.length && core.origin.access !== Access.CopyOnWrite) setLength(core, length);
    native.recover(core.native);
    core.onMoved?.();
  }
  if (length !== core.length) setLength(core, length);
  return length;
}
