// A view can show a mapping's own pages at other addresses: it was made by `share`, before the
// mapping moved, or by another mapping of the file. memmove cannot see that overlap, so such a copy
// goes in blocks.
import { Buffer } from 'node:buffer';
import { types } from 'node:util';
import { native } from '../base/native';
import { type Core, perCore } from './core';
import { viewOwners } from './view-owners';

const BLOCK = 64 * 1024;
/** The addon copies this much through a block of its own, which is quicker than asking whose view it is. */
const LONGEST_SAFE_COPY = 4096;
let scratch: Buffer | undefined;

// Memory under a system name has no identity. Taking two for one costs only time.
const fileOf = perCore((core) =>
  core.origin.kind === 'system' ? 'system' : native.identity(core.native),
);

/**
 * How far `offset` lies after `bytes` in the mapping's file, if `length` bytes from each overlap
 * there. It is 0 if they do not, or if a plain copy is safe all the same.
 */
export function overlapShift(
  core: Core,
  offset: number,
  bytes: Uint8Array,
  length: number,
): number {
  if (length <= LONGEST_SAFE_COPY) return 0;
  if (types.isSharedArrayBuffer(bytes.buffer)) {
    const position = native.positionOfShared(core.native, bytes);
    const shift = core.origin.offset + offset - position;
    return position !== -1 && Math.abs(shift) < length ? shift : 0;
  }
  const owner = viewOwners.get(bytes.buffer);
  if (owner === undefined || owner.core.closed) return 0;
  const shift =
    core.origin.offset + offset - (owner.core.origin.offset + owner.start + bytes.byteOffset);
  if (Math.abs(shift) >= length) return 0;
  if (owner.core === core) return core.hasEarlierViews ? shift : 0;
  return fileOf(owner.core) === fileOf(core) ? shift : 0;
}

/**
 * Has `move` carry each part of `length` bytes through a block, in an order that is safe if the
 * target lies `shift` bytes after the source.
 */
export function moveInBlocks(
  length: number,
  shift: number,
  move: (at: number, block: Buffer) => void,
): void {
  scratch ??= Buffer.allocUnsafeSlow(BLOCK);
  for (let done = 0; done < length; done += BLOCK) {
    const size = Math.min(BLOCK, length - done);
    move(shift > 0 ? length - done - size : done, scratch.subarray(0, size));
  }
}
