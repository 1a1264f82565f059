// The methods that return one offset.
import { types } from 'node:util';
import { encodingOf, isUtf16, type Range, relativeIndex } from '../base/arguments';
import { iterate } from '../base/iterator';
import { native } from '../base/native';
import type { Core } from '../core/core';
import { caseOf, defaultsOf, snapshotOf } from './compiled-pattern';
import { JudgedScan } from './judged/judged-scan';
import { JudgedPattern } from './judged/pattern';
import { matchOf } from './judged/results';
import { checkAnyOrder, type Compiled, compileNot } from './matchers';
import { firstMatch } from './scan';
import type { Snapshot } from './snapshot';
import { allThreads } from './threads';

/** Most matches are this near, and one short call finds them sooner than a scan can be set up. */
const NEAR = 64 * 1024;
/** What a search reads at the least. One that goes much further is a scan, and wants read-ahead. */
const PROBED = 1024;

/** The first offset in `starts` at which a match starts, or -1. */
export function firstIn(core: Core, compiled: Compiled, starts: Range): number {
  return firstMatch(core, { compiled, starts, start: 0, end: core.length })?.offset ?? -1;
}

/** The last offset in `starts` at which a match starts, or -1. */
export function lastIn(core: Core, compiled: Compiled, starts: Range): number {
  return firstMatch(core, { compiled, starts, end: core.length, backward: true })?.offset ?? -1;
}

// As with `lastIndex`, not even an empty match lies there.
function isPastEnd(core: Core, from: unknown): boolean {
  return typeof from === 'number' && from >= core.length + 1;
}

function firstJudged(
  core: Core,
  snapshot: Snapshot,
  pattern: JudgedPattern,
  from: unknown,
): number {
  core.check();
  const firstFrom = relativeIndex(from, 'from', core.length, 0);
  if (isPastEnd(core, from)) return -1;
  const range = { start: 0, end: core.length };
  const plan = { snapshot, pattern, range, firstFrom, threads: allThreads(), itemOf: matchOf };
  for (const { offset } of iterate(new JudgedScan(core, plan))) return offset;
  return -1;
}

function first(core: Core, compiled: Compiled, from: unknown): number {
  core.check();
  const { length } = core;
  const start = relativeIndex(from, 'from', length, 0);
  if (compiled.matchesEmpty) {
    return isPastEnd(core, from) ? -1 : firstIn(core, compiled, { start, end: length });
  }
  if (start === length) return -1;
  const near = Math.min(start + NEAR, length);
  core.smallReads.expect(start, Math.min(PROBED, length - start));
  const found = native.findFirstNearby(core.native, compiled.matcher, start, near);
  core.check();
  if (found !== -1 || near === length) return found;
  return firstIn(core, compiled, { start: near, end: length });
}

function lastStart(from: unknown, length: number): number {
  return relativeIndex(Number.isNaN(from) ? undefined : from, 'from', length, length);
}

function last(core: Core, compiled: Compiled, from: unknown): number {
  core.check();
  const { length } = core;
  if (typeof from === 'number' && Math.trunc(from) < -length) return -1;
  const until = Math.min(lastStart(from, length) + 1, length);
  if (until === 0) return -1;
  const near = Math.max(until - NEAR, 0);
  core.smallReads.expect(Math.max(until - PROBED, 0), Math.min(until, PROBED));
  const found = native.findLastNearby(core.native, compiled.matcher, near, until);
  core.check();
  return found !== -1 || near === 0 ? found : lastIn(core, compiled, { start: 0, end: near });
}

function isEmpty(pattern: unknown): boolean {
  return (
    pattern === '' ||
    (typeof pattern === 'object' && types.isUint8Array(pattern) && pattern.length === 0)
  );
}

function encodingFor(pattern: unknown, encoding: unknown): BufferEncoding {
  return encodingOf(encoding === undefined ? defaultsOf(pattern).encoding : encoding);
}

function snapshotAsBuffer(pattern: unknown, encoding: BufferEncoding): Snapshot {
  return snapshotOf(typeof pattern === 'number' ? pattern & 0xff : pattern, encoding);
}

// Buffer finds UTF-16 text only at even offsets.
function splitsUnit(offset: number, pattern: unknown, encoding: BufferEncoding): boolean {
  if (encoding === 'utf8' || offset % 2 !== 1 || !isUtf16(encoding)) return false;
  return typeof pattern !== 'number' && !defaultsOf(pattern).isByte;
}

// Whether the call looks for one byte, from an offset inside the mapping.
function isPlainByteSearch(
  core: Core,
  pattern: unknown,
  from: unknown,
  encoding: unknown,
): boolean {
  if (typeof pattern !== 'number' || encoding !== undefined || !Number.isInteger(from))
    return false;
  return (from as number) >= 0 && (from as number) < core.length;
}

function unlessFaulted(core: Core, found: number): number {
  core.check();
  return found;
}

/** Implements `Mapping.indexOf`. */
export function indexOf(core: Core, pattern: unknown, from: unknown, encoding: unknown): number {
  if (isPlainByteSearch(core, pattern, from, encoding)) {
    const near = core.nearbyBytes.indexOf((pattern as number) & 0xff, from as number);
    if (near !== -1) return unlessFaulted(core, near);
  }
  if (typeof from === 'string') return indexOf(core, pattern, undefined, from);
  if (from === null) return indexOf(core, pattern, 0, encoding);
  if (isEmpty(pattern)) {
    core.check();
    return relativeIndex(from, 'from', core.length, 0);
  }
  const name = encodingFor(pattern, encoding);
  const snapshot = snapshotAsBuffer(pattern, name);
  const compiled = snapshot.forSearch(name, caseOf(undefined, pattern));
  if (compiled instanceof JudgedPattern) return firstJudged(core, snapshot, compiled, from);
  let found = first(core, compiled, from);
  while (splitsUnit(found, pattern, name)) found = first(core, compiled, found + 1);
  return found;
}

/** Implements `Mapping.lastIndexOf`. */
export function lastIndexOf(
  core: Core,
  pattern: unknown,
  from: unknown,
  encoding: unknown,
): number {
  if (isPlainByteSearch(core, pattern, from, encoding)) {
    const near = core.nearbyBytes.lastIndexOf((pattern as number) & 0xff, from as number);
    if (near !== -1) return unlessFaulted(core, near);
  }
  if (typeof from === 'string') return lastIndexOf(core, pattern, undefined, from);
  if (from === null) return lastIndexOf(core, pattern, 0, encoding);
  if (isEmpty(pattern)) {
    core.check();
    return lastStart(from, core.length);
  }
  const name = encodingFor(pattern, encoding);
  const searchable = snapshotAsBuffer(pattern, name).forSearch(name, caseOf(undefined, pattern));
  checkAnyOrder(searchable, 'lastIndexOf');
  const compiled = searchable as Compiled;
  let found = last(core, compiled, from);
  while (splitsUnit(found, pattern, name)) found = last(core, compiled, found - 1);
  return found;
}

/** Implements `Mapping.indexOfNot`. */
export function indexOfNot(core: Core, byte: unknown, from: unknown): number {
  return first(core, compileNot(byte), from);
}

/** Implements `Mapping.lastIndexOfNot`. */
export function lastIndexOfNot(core: Core, byte: unknown, from: unknown): number {
  return last(core, compileNot(byte), from);
}
