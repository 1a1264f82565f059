// A SharedArrayBuffer that shows a file has addresses of its own, and needs neither the mapping nor
// its descriptor. There are two ways to get one. Newer runtimes take outside memory for it, and say
// when they are done with that. Elsewhere we have V8 allocate the buffer and map the file over it,
// which also works where outside memory is forbidden.
import { Access, Exposure } from '../base/addon/mappings';
import { bufferOn, type SharedBuffer } from '../base/buffer-on';
import { explained, hasCode, mmapError, systemError } from '../base/errors';
import { native } from '../base/native';
import { emptySharedBuffer, reservePages } from '../base/page-memory';
import { canMapOverBuffers } from '../base/runtime';
import { checkBufferLength } from './checks';
import type { Core } from './core';

/** Throws unless mapping the file again would show the mapping's own bytes. */
export function checkShareable({ origin }: Core): void {
  if (origin.access !== Access.CopyOnWrite && origin.kind !== 'stream') return;
  const reason =
    origin.kind === 'stream'
      ? 'is a character device, which may show other bytes each time it is mapped'
      : 'is mapped as copy-on-write, so its pages cannot be shown a second time';
  throw mmapError('UNSUPPORTED', `'${origin.label}' ${reason}. Use slice, or copyOf`);
}

function noSafeWay(): Error {
  const message =
    'This runtime has no safe way to show a file in a SharedArrayBuffer, which share needs, and ' +
    'where external buffers are forbidden so do mutexes, channels, queues and caches. On Windows ' +
    'that takes a recent Node 22 or later, and not Electron. copyOf and createReadStream work anywhere';
  return mmapError('UNSUPPORTED', message);
}

// How far `start` lies into its page.
function leadOf(core: Core, start: number): number {
  return (core.origin.offset + start) % native.pageSize;
}

function reserve(core: Core, length: number): SharedArrayBuffer | undefined {
  // The one byte more has V8 reserve a further page, in which the addon leaves its canary.
  const reserved = Math.ceil(length / native.pageSize) * native.pageSize + 1;
  checkBufferLength(reserved);
  try {
    return reservePages(length, reserved);
  } catch (cause) {
    // V8 has collected garbage and tried again by now.
    if ((cause as Error).name !== 'RangeError') throw cause;
    throw Object.assign(systemError('ENOMEM', 'not enough memory', 'mmap', core.origin.label), {
      cause,
    });
  }
}

/** Those bytes, shown in memory that V8 has allocated. */
export function mapOverOwnMemory(
  core: Core,
  start: number,
  length: number,
  exposure: Exposure,
): SharedBuffer {
  const lead = leadOf(core, start);
  const memory = canMapOverBuffers ? reserve(core, lead + length) : undefined;
  if (memory && native.shareOver(core.native, start, length, bufferOn(memory, 0, 1), exposure)) {
    return bufferOn(memory, lead, length);
  }
  throw noSafeWay();
}

/** Those bytes, in a SharedArrayBuffer that the user may keep for as long as they like. */
export function sharedBytes(core: Core, start: number, length: number): SharedBuffer {
  if (length === 0) {
    const empty = emptySharedBuffer();
    if (empty === undefined) throw noSafeWay();
    return bufferOn(empty, 0, 0);
  }
  const lead = leadOf(core, start);
  checkBufferLength(lead + length);
  try {
    const memory = native.shareExternal(core.native, start, length);
    if (memory !== undefined) return bufferOn(memory, lead, length);
    return mapOverOwnMemory(core, start, length, Exposure.User);
  } catch (error) {
    if (!hasCode(error, 'ENOMEM')) throw error;
    const wayOut =
      'If many shared views are in use or were posted to workers, share one larger range and take subarrays';
    throw explained(error, wayOut);
  }
}
