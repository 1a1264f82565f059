// Copying bytes out of a mapping, and comparing them with others.
import { Buffer } from 'node:buffer';
import { bytesOf, integer, lengthIfBytes } from '../base/arguments';
import type { PlainBuffer } from '../base/buffer-on';
import { invalidType, outOfRange } from '../base/errors';
import { copyIn, copyOut } from '../core/bytes';
import { checkBufferLength, elementSize, elementsAt } from '../core/checks';
import { Core } from '../core/core';
import { moveInBlocks, overlapShift } from '../core/overlap';
import { checkSource } from '../core/view-owners';
import type { ViewConstructor } from '../core/views';
import { LONGEST_DIRECT, type DataViews } from './data-views';
import { compareShort, copyShort } from './short-ranges';

const BLOCK = 64 * 1024;
// Blocks start small, since most comparisons end early.
const FIRST_BLOCK = 256;
let blocks: [Buffer, Buffer] | undefined;

function scratchBlocks(): [Buffer, Buffer] {
  return (blocks ??= [Buffer.allocUnsafeSlow(BLOCK), Buffer.allocUnsafeSlow(BLOCK)]);
}

/** Implements `Mapping.valueOf`. */
export function copyOfAll(core: Core): PlainBuffer {
  core.check();
  checkBufferLength(core.length);
  return copyOut(core, 0, core.length, Buffer.allocUnsafeSlow(core.length));
}

function* bytesUpTo(core: Core, end: number): Generator<number, undefined> {
  const block = Buffer.allocUnsafe(Math.min(end, 4096));
  for (let start = 0; start < end; start += block.length) {
    core.checkReaches(end);
    const length = Math.min(block.length, end - start);
    copyOut(core, start, length, block);
    for (let at = 0; at < length; at++) yield block[at];
  }
}

/** Implements iteration over a `Mapping`. */
export function eachByte(core: Core): IterableIterator<number> {
  core.check();
  return bytesUpTo(core, core.length);
}

/** Implements `Mapping.copyOf`. */
export function copyOf<View extends ArrayBufferView>(
  core: Core,
  Type: ViewConstructor<View>,
  offset: unknown,
  count: unknown,
): View {
  const size = elementSize(Type);
  core.check();
  const { start, length } = elementsAt(core, size, offset, count);
  checkBufferLength(length * size);
  const memory = new ArrayBuffer(length * size);
  copyOut(core, start, length * size, Buffer.from(memory));
  return new Type(memory);
}

/** The other side of a copy or a comparison. A mapping comes as its `Core`. */
type Other = Core | Uint8Array;

// For one that has been checked. Far quicker than `instanceof`.
const isMapping = (other: Other): other is Core => !ArrayBuffer.isView(other);

// Checks `other` too.
function lengthOf(other: Other, name: string): number {
  const length = lengthIfBytes(other);
  if (length !== -1) return length;
  if (!(other instanceof Core)) throw invalidType(name, 'a Buffer, Uint8Array or Mapping', other);
  other.check();
  return other.length;
}

// As Buffer's `copy` reads an index: rounded down, with NaN as 0.
function copyIndex(value: unknown, name: string, fallback: number): number {
  if (value === undefined) return fallback;
  if (typeof value !== 'number') throw invalidType(name, 'a number', value);
  const index = Math.floor(value) || 0;
  if (index < 0) throw outOfRange(name, '>= 0', value);
  return index;
}

function copyToMapping(source: Core, from: number, target: Core, to: number, length: number): void {
  // As a whole, since block after block would look like the start of a long read.
  source.smallReads.expect(from, length);
  target.smallReads.expect(to, length);
  // The two may show the same bytes of one file.
  const shift = target.origin.offset + to - (source.origin.offset + from);
  moveInBlocks(length, shift, (at, block) =>
    copyIn(target, copyOut(source, from + at, block.length, block), to + at),
  );
}

function copyToBytes(
  source: Core,
  from: number,
  given: Uint8Array,
  to: number,
  length: number,
): void {
  const whole = bytesOf(given, undefined);
  const target = to === 0 ? whole : whole.subarray(to);
  source.checkReaches(from + length); // A subclass's getters may have run.
  const shift = -overlapShift(source, from, target, length);
  if (shift === 0) copyOut(source, from, length, target);
  else copyOutInBlocks(source, from, target, length, shift);
  checkSource(target);
}

function copyOutInBlocks(
  source: Core,
  from: number,
  target: Uint8Array,
  length: number,
  shift: number,
): void {
  moveInBlocks(length, shift, (at, block) =>
    target.set(copyOut(source, from + at, block.length, block), at),
  );
}

/** Implements `Mapping.copy`. */
export function copy(
  views: DataViews,
  target: Other,
  targetStart: unknown,
  sourceStart: unknown,
  sourceEnd: unknown,
): number {
  const { core } = views;
  const room = lengthOf(target, 'target');
  core.check();
  if (isMapping(target)) target.checkWritable();
  const to = copyIndex(targetStart, 'targetStart', 0);
  const from = copyIndex(sourceStart, 'sourceStart', 0);
  if (from > core.length)
    throw outOfRange('sourceStart', `>= 0 and <= ${core.length}`, sourceStart);
  const end = Math.min(copyIndex(sourceEnd, 'sourceEnd', core.length), core.length);
  const length = Math.min(end - from, room - to);
  if (length <= 0) return 0;
  if (isMapping(target)) {
    copyToMapping(core, from, target, to, length);
  } else if (length > LONGEST_DIRECT) {
    copyToBytes(core, from, target, to, length);
  } else {
    copyShort(views, from, target, to, length);
    core.check();
    checkSource(target);
  }
  return length;
}

function compareInBlocks(
  core: Core,
  from: number,
  target: Other,
  to: number,
  length: number,
): number {
  const [ours, theirs] = scratchBlocks();
  const source = isMapping(target) ? target : bytesOf(target, undefined);
  if (length > 0) core.checkReaches(from + length); // A subclass's getters may have run.
  for (let at = 0, size = FIRST_BLOCK; at < length; at += size, size = Math.min(4 * size, BLOCK)) {
    const part = Math.min(size, length - at);
    const other = isMapping(source)
      ? copyOut(source, to + at, part, theirs)
      : source.subarray(to + at, to + at + part);
    const order = copyOut(core, from + at, part, ours).compare(other, 0, part, 0, part);
    checkSource(other);
    if (order !== 0) return order;
  }
  return 0;
}

/** Implements `Mapping.compare`. */
export function compare(
  views: DataViews,
  target: Other,
  targetStart?: unknown,
  targetEnd?: unknown,
  sourceStart?: unknown,
  sourceEnd?: unknown,
): -1 | 0 | 1 {
  const { core } = views;
  const room = lengthOf(target, 'target');
  core.check();
  const to = targetStart === undefined ? 0 : integer(targetStart, 'targetStart');
  const toEnd = targetEnd === undefined ? room : integer(targetEnd, 'targetEnd', 0, room);
  const from = sourceStart === undefined ? 0 : integer(sourceStart, 'sourceStart');
  const end =
    sourceEnd === undefined ? core.length : integer(sourceEnd, 'sourceEnd', 0, core.length);
  const theirs = Math.max(toEnd - to, 0);
  const ours = Math.max(end - from, 0);
  const shared = Math.min(ours, theirs);
  let order = 0;
  if (shared > FIRST_BLOCK || isMapping(target)) {
    order = compareInBlocks(core, from, target, to, shared);
  } else if (shared > 0) {
    order = compareShort(views, from, target, to, shared);
    core.check();
    checkSource(target);
  }
  order ||= ours - theirs;
  return order === 0 ? 0 : order < 0 ? -1 : 1;
}

/** Implements `Mapping.equals`. */
export function equals(views: DataViews, other: Other): boolean {
  const length = lengthOf(other, 'other');
  views.core.check();
  return length === views.core.length && compare(views, other) === 0;
}
