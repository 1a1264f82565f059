import { Access, Allocation, FileEnd } from '../base/addon/mappings';
import { integer } from '../base/arguments';
import { mmapError } from '../base/errors';
import { native } from '../base/native';
import { system } from '../base/system';
import { copyIn } from './bytes';
import { callEach, type Core } from './core';
import { followCopyUp } from './overlay';
import { checkSource } from './view-owners';

// Enough to start a collection. Anonymous memory may be far larger than what it has committed.
const MOST_REPORTED = 128 << 20;

/** Shows `length` bytes, which the file already holds. */
export function setLength(core: Core, length: number, fileEnd = FileEnd.Kept): void {
  const { access, kind } = core.origin;
  const shrinks = length < core.length;
  const detaches = shrinks || access === Access.CopyOnWrite;
  if (detaches) core.releaseAddresses();
  if (shrinks) core.recoveries++;
  let moved = shrinks;
  try {
    if (shrinks) system.retryWhileHeld(() => native.shrink(core.native, length, fileEnd));
    else moved = native.grow(core.native, length);
  } finally {
    core.length = native.length(core.native);
    if (detaches) callEach(core.onDetached);
  }
  if (!moved) return;
  core.hasEarlierViews = core.hasViews && !detaches;
  if (kind === 'private' || kind === 'anonymous')
    native.reportMemoryUse(core.native, Math.min(length, MOST_REPORTED));
  callEach(core.onMoved);
}

/** Whether the mapping's growth sets disk space aside. */
export function allocationOf(core: Core): Allocation {
  return core.origin.sparse ? Allocation.Sparse : Allocation.Reserved;
}

/**
 * Shows `length` bytes, growing the file from `fileSize` if need be. If the file grows and then
 * cannot be mapped, it stays grown, since others may be using the new bytes already.
 */
export function growTo(core: Core, length: number, fileSize: number): void {
  const { offset } = core.origin;
  const needed = offset + integer(length, 'length', 0, Number.MAX_SAFE_INTEGER - offset);
  if (needed > fileSize) native.growFile(core.native, length, allocationOf(core));
  setLength(core, length);
}

/** How many bytes the file holds from the mapping's start. */
export function bytesInFile(core: Core): number {
  return Math.max(native.fileSize(core.native) - core.origin.offset, 0);
}

/** Has a new mapping show all that its file holds, and closes it if that fails. */
export function showWholeFile(core: Core): Core {
  core.orClose(() => setLength(core, bytesInFile(core)));
  return core;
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
  if (kind === 'system') {
    const message = `'${label}' has a system name, so its size is fixed. Create it at its full length`;
    throw mmapError('UNSUPPORTED', message);
  }
  if (kind === 'device' || kind === 'stream') {
    throw mmapError(
      'UNSUPPORTED',
      `'${label}' is a device, whose size is fixed. Map the range you need`,
    );
  }
}

function updateMaxLength(core: Core): void {
  if (core.maxLength !== Infinity) core.maxLength = core.length;
}

/** Implements `Mapping.resize`. */
export function resize(core: Core, length: number): void {
  checkResizable(core);
  const fileSize = core.checkFileReaches(core.length);
  if (length > core.length) growTo(core, length, fileSize);
  else if (length < core.length)
    setLength(
      core,
      length,
      fileSize === core.origin.offset + core.length ? FileEnd.Cut : FileEnd.Kept,
    );
  updateMaxLength(core);
}

/** Writes `bytes` at `offset`, growing the mapping to hold them. */
export function writeGrowing(core: Core, bytes: Uint8Array, offset: number): void {
  core.checkWritable();
  if (bytes.length === 0 || (offset === core.length && appendQuickly(core, bytes))) return;
  checkSource(bytes);
  if (offset + bytes.length > core.length) resize(core, offset + bytes.length);
  copyIn(core, bytes, offset);
}

// One system call both grows the file and fills it, so a kill cannot come between the two.
function appendQuickly(core: Core, bytes: Uint8Array): boolean {
  checkResizable(core);
  checkSource(bytes);
  const whole = native.append(core.native, bytes);
  const length = whole ? core.length + bytes.length : native.length(core.native);
  if (length === core.length) return whole;
  core.length = length;
  updateMaxLength(core);
  return whole;
}

/** Implements `Mapping.append`. */
export function append(core: Core, bytes: Uint8Array): number {
  const start = core.length;
  if (appendQuickly(core, bytes)) return start;
  if (core.checkFileReaches(core.length) > core.origin.offset + core.length) {
    const message =
      `'${core.origin.label}' goes on past the end of this mapping, and append would overwrite ` +
      `that. ${core.maxLength === Infinity ? 'Call refresh()' : 'Map it without a length'} to take ` +
      'those bytes in, or use resize() and write()';
    throw mmapError('UNSUPPORTED', message);
  }
  writeGrowing(core, bytes, start);
  return start;
}

function recover(core: Core, length: number): void {
  core.releaseAddresses();
  // Private pages are carried over to the shorter mapping, so their patches must go first.
  if (length < core.length && core.origin.access !== Access.CopyOnWrite) setLength(core, length);
  core.recoveries++;
  try {
    native.recover(core.native);
  } finally {
    callEach(core.onDetached);
  }
  callEach(core.onMoved);
}

/** Implements `Mapping.refresh`. */
export function refresh(core: Core): number {
  core.checkOpen();
  const length =
    core.origin.kind === 'stream' ? core.length : Math.min(bytesInFile(core), core.maxLength);
  followCopyUp(core);
  if (core.faulted) recover(core, length);
  if (length !== core.length) setLength(core, length);
  return length;
}
