import type { Readable } from 'node:stream';
import { inspect } from 'node:util';
import { compare, copy, copyOf, copyOfAll, eachByte, equals } from './access/copies';
import { copyWithin, fill } from './access/fill';
import { flush, flushAsync } from './access/flush';
import { BYTE_INDICES } from './access/indices';
import { NumberAccess, dataViewsOf } from './access/numbers';
import { type Advice, advise, pin, resident, unpin } from './access/pages';
import { prefetch, prefetchAsync, type Ranges } from './access/prefetch';
import { share } from './access/share';
import { createReadStream, type ReadStreamOptions } from './access/stream';
import { toString, write } from './access/strings';
import type { AbortOptions } from './base/abort';
import { bytesOf, type Data, integer } from './base/arguments';
import type { PlainBuffer, SharedBuffer } from './base/buffer-on';
import { dispose } from './base/dispose';
import { invalidType } from './base/errors';
import type { IteratorWithHelpers } from './base/iterator';
import { Core } from './core/core';
import { append, refresh, resize } from './core/size';
import { type ViewConstructor, Views } from './core/views';
import type { CompiledPattern } from './search/compiled-pattern';
import { indexOf, indexOfNot, lastIndexOf, lastIndexOfNot } from './search/find';
import {
  type AsyncMatchAllOptions,
  type AsyncSearchOptions,
  count,
  countAsync,
  matchAll,
  matchAllAsync,
  type MatchAllOptions,
  search,
  searchAsync,
  type SearchOptions,
} from './search/find-all';
import type { RegExpMatch } from './search/judged/results';
import type { Pattern } from './search/members';
import type { Match } from './search/scan';
import { handleOf } from './sync/handle';
import { notify, wait, waitAsync } from './sync/notify/calls';
import type { WaitResult } from './sync/notify/word';
import type { AsyncTimeoutOptions, TimeoutOptions } from './sync/timeouts';
import { Cursor } from './text/cursor';
import { type AsyncLinesOptions, lines, linesAsync, type LinesOptions } from './text/lines';
import {
  type AsyncCountLinesOptions,
  countLines,
  countLinesAsync,
} from './text/search/count-lines';
import type { CountLinesOptions } from './text/search/plan';
import {
  type AsyncSearchLinesOptions,
  searchLines,
  searchLinesAsync,
  type SearchLinesOptions,
} from './text/search/search-lines';
import type { LineMatch } from './text/search/selected';

/** @internal The state behind `mapping`, which is the argument called `name`. */
export let coreOf: (mapping: Mapping, name?: string) => Core;
let viewsOf: (mapping: Mapping) => Views;

function unwrapped(other: Uint8Array | Mapping): Uint8Array | Core {
  if (ArrayBuffer.isView(other)) return other;
  return other instanceof Mapping ? coreOf(other, 'target') : other;
}

// Lets `flushAsync({ signal })` stand for `flushAsync(undefined, undefined, { signal })`.
function rangeThenOptions(...args: unknown[]): [unknown, unknown, AbortOptions | undefined] {
  const [start, end, options] = args;
  const isOptions = (value: unknown): value is AbortOptions =>
    typeof value === 'object' && value !== null && !Array.isArray(value);
  if (options === undefined && isOptions(end)) return [start, undefined, end];
  if (options === undefined && end === undefined && isOptions(start))
    return [undefined, undefined, start];
  return [start, end, options as AbortOptions | undefined];
}

/**
 * A file or piece of memory, mapped. Offsets and lengths are in bytes from the mapping's start, and
 * ranges leave out their `end`. Made by `mapFile`, `mapAnonymous`, `createShared`, `openShared`
 * and `attach`.
 */
export class Mapping extends NumberAccess implements Disposable {
  readonly #core: Core;
  readonly #views: Views;

  static {
    coreOf = (mapping, name = 'this') => {
      try {
        return mapping.#core;
      } catch {
        throw invalidType(name, 'a Mapping', mapping);
      }
    };
    viewsOf = (mapping) => {
      try {
        return mapping.#views;
      } catch {
        throw invalidType('this', 'a Mapping', mapping);
      }
    };
  }

  /** @internal */
  constructor(core: Core) {
    if (!(core instanceof Core))
      throw invalidType('new Mapping', 'left to mapFile and its like', core);
    super(core);
    this.#core = core;
    this.#views = new Views(core);
  }

  /** The length in bytes; 0 once closed. */
  get length(): number {
    return coreOf(this).length;
  }

  /** Where the mapping starts in its file. */
  get offset(): number {
    return coreOf(this).origin.offset;
  }

  /** Whether it was opened for writing, or copy-on-write. */
  get writable(): boolean {
    return coreOf(this).writable;
  }

  /** Whether `close` has been called. */
  get closed(): boolean {
    return coreOf(this).closed;
  }

  /** Whether it has faulted. Methods that touch the bytes then throw, until `refresh`. */
  get faulted(): boolean {
    return coreOf(this).faulted;
  }

  /** The path that the file was opened by. */
  get path(): string | undefined {
    return coreOf(this).origin.path;
  }

  /** The name of named memory. */
  get name(): string | undefined {
    return coreOf(this).origin.name;
  }

  /** Whether opening it made the file or memory. */
  get created(): boolean {
    return coreOf(this).origin.created === true;
  }

  /**
   * A string that `attach` takes in any thread or process, for as long as this mapping is open.
   * Once it is read, the mapping stays open until `close`.
   */
  get handle(): string {
    return handleOf(coreOf(this));
  }

  /** The whole mapping as a Buffer. Past 2 GiB, prefer the mapping's methods to the Buffer's. */
  get buffer(): PlainBuffer {
    return viewsOf(this).buffer();
  }

  /**
   * A Buffer on the mapping's own pages, with `subarray`'s index rules. Use it for bytes that you
   * are done with before your code returns or awaits, and `share` for any others. `close` empties
   * a slice, so a stream that still holds one can hang with no error.
   */
  slice(start?: number, end?: number): PlainBuffer {
    return viewsOf(this).slice(start, end);
  }

  /** `slice`, by its other name in Buffer. */
  subarray(start?: number, end?: number): PlainBuffer {
    return viewsOf(this).slice(start, end);
  }

  /**
   * As `slice`, but on a SharedArrayBuffer, which is never detached. It stays usable after `close`,
   * and `postMessage` does not copy it. Use it for streams, workers and anything else asynchronous.
   */
  share(start?: number, end?: number): SharedBuffer {
    return share(coreOf(this), start, end);
  }

  /** A typed array or DataView of `count` elements on the mapping's own pages. */
  view<View extends ArrayBufferView>(
    Type: ViewConstructor<View>,
    offset?: number,
    count?: number,
  ): View & { buffer: ArrayBuffer } {
    return viewsOf(this).view(Type, offset, count) as View & { buffer: ArrayBuffer };
  }

  /** As `view`, but a copy, so it works at any offset and where views are forbidden. */
  copyOf<View extends ArrayBufferView>(
    Type: ViewConstructor<View>,
    offset?: number,
    count?: number,
  ): View & { buffer: ArrayBuffer } {
    return copyOf(coreOf(this), Type, offset, count) as View & { buffer: ArrayBuffer };
  }

  /** Copies as much of a range as fits into `target`, and returns the byte count. As Buffer's. */
  copy(
    target: Uint8Array | Mapping,
    targetStart?: number,
    sourceStart?: number,
    sourceEnd?: number,
  ): number {
    return copy(dataViewsOf(this), unwrapped(target), targetStart, sourceStart, sourceEnd);
  }

  /** -1, 0 or 1 as a range sorts before, with or after a range of `target`. As Buffer's. */
  compare(
    target: Uint8Array | Mapping,
    targetStart?: number,
    targetEnd?: number,
    sourceStart?: number,
    sourceEnd?: number,
  ): -1 | 0 | 1 {
    return compare(
      dataViewsOf(this),
      unwrapped(target),
      targetStart,
      targetEnd,
      sourceStart,
      sourceEnd,
    );
  }

  /** Whether `other` holds the same bytes. As Buffer's. */
  equals(other: Uint8Array | Mapping): boolean {
    return equals(dataViewsOf(this), unwrapped(other));
  }

  /** Decodes a range, as Buffer's `toString` does. */
  override toString(encoding?: BufferEncoding, start?: number, end?: number): string {
    return toString(coreOf(this), encoding, start, end);
  }

  /** A copy of the bytes. It is how `Buffer.from(mapping)` gets them. */
  override valueOf(): PlainBuffer {
    return copyOfAll(coreOf(this));
  }

  /** Each byte in turn. */
  [Symbol.iterator](): IteratorWithHelpers<number> {
    return eachByte(coreOf(this));
  }

  /** Writes all of `data` or throws. Returns the byte count. */
  write(data: Data, offset?: number, encoding?: BufferEncoding): number;
  write(text: string, encoding: BufferEncoding): number;
  /** Writes as many whole characters as fit in `length` bytes, as Buffer's `write` does. */
  write(text: string, offset: number, length: number, encoding?: BufferEncoding): number;
  write(data: unknown, offset?: unknown, third?: unknown, fourth?: unknown): number {
    return write(coreOf(this), data, offset, third, fourth);
  }

  /** Repeats a byte, text or bytes over a range. */
  fill(value: number | Data, start?: number, end?: number, encoding?: BufferEncoding): this {
    fill(coreOf(this), value, start, end, encoding);
    return this;
  }

  /** Copies a range to `target`, as a typed array's `copyWithin` does. */
  copyWithin(target: number, start: number, end?: number): this {
    copyWithin(coreOf(this), target, start, end);
    return this;
  }

  /** Puts a range, and the file's size, on stable storage. */
  flush(start?: number, end?: number): void {
    flush(coreOf(this), start, end);
  }

  /** `flush` in the background. It completes even if the mapping closes meanwhile. */
  flushAsync(options?: AbortOptions): Promise<void>;
  flushAsync(start?: number, end?: number, options?: AbortOptions): Promise<void>;
  async flushAsync(...args: unknown[]): Promise<void> {
    return flushAsync(coreOf(this), ...rangeThenOptions(...args));
  }

  /** Changes the length. Growing keeps earlier views live; shrinking detaches all but shared ones. */
  resize(length: number): void {
    resize(coreOf(this), integer(length, 'length'));
  }

  /** Grows by exactly `data`, and returns the offset at which it starts. */
  append(data: Data, encoding?: BufferEncoding): number {
    return append(coreOf(this), bytesOf(data, encoding));
  }

  /** Adopts the size that someone else gave the file, clears `faulted`, and returns `length`. */
  refresh(): number {
    return refresh(coreOf(this));
  }

  /**
   * Tells the system how a range will be used. No hint changes or discards content, so `'dontneed'`
   * does nothing on a copy-on-write mapping.
   */
  advise(advice: Advice, start?: number, end?: number): void {
    advise(coreOf(this), advice, start, end);
  }

  /** Loads a range into RAM. */
  prefetch(start?: number, end?: number): void;
  /** Loads just the pages of those ranges into RAM, with the disk working on many at once. */
  prefetch(ranges: Ranges): void;
  prefetch(first?: unknown, second?: unknown): void {
    prefetch(coreOf(this), first, second);
  }

  /** `prefetch` in the background. */
  prefetchAsync(options?: AbortOptions): Promise<void>;
  prefetchAsync(ranges: Ranges, options?: AbortOptions): Promise<void>;
  prefetchAsync(start?: number, end?: number, options?: AbortOptions): Promise<void>;
  async prefetchAsync(...args: unknown[]): Promise<void> {
    return prefetchAsync(coreOf(this), ...rangeThenOptions(...args));
  }

  /** How many bytes of a range are in RAM. */
  resident(start?: number, end?: number): number {
    return resident(coreOf(this), start, end);
  }

  /** Locks a range in RAM. */
  pin(start?: number, end?: number): void {
    pin(coreOf(this), start, end);
  }

  /** Undoes `pin`. */
  unpin(start?: number, end?: number): void {
    unpin(coreOf(this), start, end);
  }

  /** The first match at or after `from`, or -1. As Buffer's. */
  indexOf(
    pattern: Pattern | CompiledPattern,
    from?: number | BufferEncoding,
    encoding?: BufferEncoding,
  ): number {
    return indexOf(coreOf(this), pattern, from, encoding);
  }

  /** The last match that starts at or before `from`, or -1. As Buffer's. */
  lastIndexOf(
    pattern: Pattern | CompiledPattern,
    from?: number | BufferEncoding,
    encoding?: BufferEncoding,
  ): number {
    return lastIndexOf(coreOf(this), pattern, from, encoding);
  }

  /** Whether there is a match at or after `from`. As Buffer's. */
  includes(
    pattern: Pattern | CompiledPattern,
    from?: number | BufferEncoding,
    encoding?: BufferEncoding,
  ): boolean {
    return indexOf(coreOf(this), pattern, from, encoding) !== -1;
  }

  /** The first byte at or after `from` that is not `byte`, or -1. */
  indexOfNot(byte: number, from?: number): number {
    return indexOfNot(coreOf(this), byte, from);
  }

  /** The last byte at or before `from` that is not `byte`, or -1. */
  lastIndexOfNot(byte: number, from?: number): number {
    return lastIndexOfNot(coreOf(this), byte, from);
  }

  /** Every match in ascending order, found as the loop asks for them. */
  search(pattern: Pattern | CompiledPattern, options?: SearchOptions): IteratorWithHelpers<Match> {
    return search(coreOf(this), pattern, options);
  }

  /** `search` in the background. */
  searchAsync(
    pattern: Pattern | CompiledPattern,
    options?: AsyncSearchOptions,
  ): AsyncIterableIterator<Match> {
    return searchAsync(coreOf(this), pattern, options);
  }

  /** How many matches `search` would yield. */
  count(pattern: Pattern | CompiledPattern, options?: SearchOptions): number {
    return count(coreOf(this), pattern, options);
  }

  /** `count` in the background. */
  async countAsync(
    pattern: Pattern | CompiledPattern,
    options?: AsyncSearchOptions,
  ): Promise<number> {
    return countAsync(coreOf(this), pattern, options);
  }

  /** What `matchAll` yields on the decoded text, with offsets in bytes, for a mapping of any size. */
  matchAll(
    regexp: RegExp | readonly RegExp[] | CompiledPattern,
    options?: MatchAllOptions,
  ): IteratorWithHelpers<RegExpMatch> {
    return matchAll(coreOf(this), regexp, options);
  }

  /** `matchAll`, with the event loop kept free. */
  matchAllAsync(
    regexp: RegExp | readonly RegExp[] | CompiledPattern,
    options?: AsyncMatchAllOptions,
  ): AsyncIterableIterator<RegExpMatch> {
    return matchAllAsync(coreOf(this), regexp, options);
  }

  /** The lines of text, without their endings: by default LF, CRLF or a lone CR. */
  lines(options?: LinesOptions): IteratorWithHelpers<string> {
    return lines(coreOf(this), options);
  }

  /** `lines`, with the event loop kept free. */
  linesAsync(options?: AsyncLinesOptions): AsyncIterableIterator<string> {
    return linesAsync(coreOf(this), options);
  }

  /** Those of `lines` in which the pattern matches, with their offsets and numbers. Any RegExp works. */
  searchLines(
    pattern: Pattern | CompiledPattern,
    options?: SearchLinesOptions,
  ): IteratorWithHelpers<LineMatch> {
    return searchLines(coreOf(this), pattern, options);
  }

  /** `searchLines` in the background. */
  searchLinesAsync(
    pattern: Pattern | CompiledPattern,
    options?: AsyncSearchLinesOptions,
  ): AsyncIterableIterator<LineMatch> {
    return searchLinesAsync(coreOf(this), pattern, options);
  }

  /** How many lines `searchLines` would select, or with no pattern how many there are. */
  countLines(pattern?: Pattern | CompiledPattern, options?: CountLinesOptions): number {
    return countLines(coreOf(this), pattern, options);
  }

  /** `countLines` in the background. */
  async countLinesAsync(
    pattern?: Pattern | CompiledPattern,
    options?: AsyncCountLinesOptions,
  ): Promise<number> {
    return countLinesAsync(coreOf(this), pattern, options);
  }

  /** A position from which to read and write as in a file. */
  cursor(position = 0): Cursor {
    return new Cursor(coreOf(this), viewsOf(this), position);
  }

  /** A stream of copies of the bytes. `end` is inclusive, as in `fs`. */
  createReadStream(options?: ReadStreamOptions | BufferEncoding): Readable {
    return createReadStream(coreOf(this), options);
  }

  /** `Atomics.wait` on the int32 at `offset`, across processes and threads. */
  wait(offset: number, expected: number, options?: TimeoutOptions): WaitResult {
    return wait(coreOf(this), offset, expected, options);
  }

  /** `wait` in the background. Once this returns, no `notify` is missed. */
  async waitAsync(
    offset: number,
    expected: number,
    options?: AsyncTimeoutOptions,
  ): Promise<WaitResult> {
    return waitAsync(coreOf(this), offset, expected, options);
  }

  /** Wakes up to `count` of those who wait at `offset`, by default all. Returns how many. */
  notify(offset: number, count?: number): number {
    return notify(coreOf(this), offset, count);
  }

  /**
   * Releases the file now, and empties every view but those from `share`. A stream that still holds
   * a `slice` can then hang with no error, so give `share` to anything asynchronous. Calling it
   * twice is fine.
   */
  close(): void {
    coreOf(this).close();
  }

  /** `close`, for `using`. */
  [dispose](): void {
    coreOf(this).close();
  }

  /** @internal */
  [inspect.custom](): string {
    if (!(#core in this)) return 'Mapping {}';
    const { origin, length, writable, closed, faulted } = this.#core;
    const state = closed ? { closed } : { length, writable, ...(faulted && { faulted }) };
    return `Mapping <${origin.label}> ${inspect(state)}`;
  }
}

Object.setPrototypeOf(NumberAccess.prototype, BYTE_INDICES);
