// Copies between a mapping and other memory. They go through the addon, not a Buffer: a Buffer's own
// methods go wrong past 2 GiB, and a large one makes V8 collect garbage.
import { Buffer } from 'node:buffer';
import { native } from '../base/native';
import type { Core } from './core';
import { moveInBlocks, overlapShift } from './overlap';
import { checkSource } from './view-owners';

/** Copies `length` bytes from `start` into `target`, by default a new Buffer. */
export function copyOut(core: Core, start: number, length: number): Buffer;
export function copyOut<Target extends Uint8Array>(
  core: Core,
  start: number,
  length: number,
  target: Target,
): Target;
export function copyOut(
  core: Core,
  start: number,
  length: number,
  target: Uint8Array = Buffer.allocUnsafe(length),
): Uint8Array {
  if (length > 0) {
    core.smallReads.expect(start, length);
    native.copyOut(core.native, start, length, target);
  }
  core.check();
  return target;
}

function copyInBlocks(core: Core, bytes: Uint8Array, offset: number, shift: number): void {
  moveInBlocks(bytes.length, shift, (at, block) => {
    block.set(bytes.subarray(at, at + block.length));
    native.copyIn(core.native, offset + at, block.length, block);
  });
}

/** Copies `bytes` to `offset`. */
export function copyIn(core: Core, bytes: Uint8Array, offset: number): void {
  checkSource(bytes);
  if (bytes.length > 0) {
    core.smallReads.expect(offset, bytes.length);
    const shift = overlapShift(core, offset, bytes, bytes.length);
    if (shift === 0) native.copyIn(core.native, offset, bytes.length, bytes);
    else copyInBlocks(core, bytes, offset, shift);
  }
  checkSource(bytes);
  core.check();
}
