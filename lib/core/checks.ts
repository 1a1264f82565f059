// Checks of offsets, lengths and element types against a mapping.
import { Buffer } from 'node:buffer';
import { integer } from '../base/arguments';
import { coded, invalidType, outOfRange } from '../base/errors';
import { LONGEST_BUFFER } from '../base/runtime';
import type { Core } from './core';

/** Throws unless `size` bytes at `offset` lie inside the mapping. */
export function checkFits(core: Core, offset: unknown, size: number): number {
  if (core.length >= size) return integer(offset, 'offset', 0, core.length - size);
  throw outOfRange('offset', `where ${size} bytes fit, and the mapping has ${core.length}`, offset);
}

/** Throws unless `offset` lies at a multiple of `size` in memory, as typed access needs. */
export function checkAligned(core: Core, offset: number, size: number, wayOut = ''): void {
  const { offset: origin } = core.origin;
  if ((origin + offset) % size === 0) return;
  const added = origin % size === 0 ? '' : ` once the mapping's own offset, ${origin}, is added`;
  throw outOfRange('offset', `a multiple of ${size}${added}${wayOut}`, offset);
}

/** Throws unless one Buffer can hold `length` bytes. */
export function checkBufferLength(length: number): void {
  if (length <= LONGEST_BUFFER) return;
  const message =
    `${length} bytes are more than this runtime's Buffers hold (${LONGEST_BUFFER}). ` +
    "Take smaller slices, or use the mapping's own methods, which have no limit";
  throw coded(new RangeError(message), 'ERR_BUFFER_TOO_LARGE');
}

/** Where `count` elements of `size` bytes start, and how many they are: by default all that fit. */
export function elementsAt(
  core: Core,
  size: number,
  offset: unknown,
  count: unknown,
): { start: number; length: number } {
  const start = offset === undefined ? 0 : integer(offset, 'offset', 0, core.length);
  const room = Math.floor((core.length - start) / size);
  return { start, length: count === undefined ? room : integer(count, 'count', 0, room) };
}

/** The bytes in an element of `Type`, which is checked. */
export function elementSize(Type: unknown): number {
  // By name, so that another realm's constructors work too.
  if (typeof Type === 'function') {
    if (Type.name === 'DataView') return 1;
    const size = (Type as { BYTES_PER_ELEMENT?: unknown }).BYTES_PER_ELEMENT;
    if (Type !== Buffer && (size === 1 || size === 2 || size === 4 || size === 8)) return size;
  }
  throw invalidType('Type', "a typed array's constructor, or DataView", Type);
}
