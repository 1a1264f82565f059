// A text is decoded in batches of whole lines, so no character or ending is ever split.
import { Buffer, constants } from 'node:buffer';
import type { Range } from '../base/arguments';
import { stringTooLong } from '../base/errors';
import { copyOut } from '../core/bytes';
import type { Core } from '../core/core';
import { firstIn, lastIn } from '../search/find';
import { compileLiterals, release } from '../search/matchers';
import type { Endings } from './endings';
import { encodingError } from './errors';
import { TextFormat } from './format';

/** Decoded lines with their endings, and the range of bytes that they came from. */
export interface DecodedLines extends Range {
  text: string;
}

/** The bytes in a batch of lines, unless one line is longer. */
export const BATCH_BYTES = 64 * 1024;
const ONE_LINE = 256;
/** Before more than this is copied, a scan tells whether the line is too long anyway. */
const LONG_LINE = 4 << 20;
const LONGEST_LINE = constants.MAX_STRING_LENGTH;
const scratch = Buffer.allocUnsafeSlow(BATCH_BYTES);

/** The lines in [start, end) of a mapping, where `start` begins one. */
export class Text {
  /** Line starts, in ascending order, that `lineStart` passed on its way and may begin from. */
  private readonly passed: number[] = [];

  constructor(
    readonly core: Core,
    readonly format: TextFormat,
    readonly endings: Endings,
    readonly start: number,
    readonly end: number,
  ) {}

  /** Throws unless the mapping is sound and still holds the whole text. */
  check(): void {
    this.core.checkReaches(this.end);
  }

  /** The same text, cut to other bounds. */
  between(start: number, end: number): Text {
    return new Text(this.core, this.format, this.endings, start, end);
  }

  /** The same text, with bad bytes replaced. */
  lenient(): Text {
    const { core, format, endings, start, end } = this;
    if (!format.strict) return this;
    return new Text(core, new TextFormat(format.encoding, 'replace'), endings, start, end);
  }

  /** The bytes of the line at `start`, with its ending. They hold until the next call. */
  lineAt(start: number): Buffer {
    for (let size = ONE_LINE; ; size = this.sizeAfter(size, start)) {
      const bytes = this.copy(start, Math.min(start + size, this.end));
      const end = this.endings.next(bytes, 0);
      const isLast = start + bytes.length === this.end;
      if (end !== -1 && (isLast || end + this.endings.lookahead <= bytes.length))
        return bytes.subarray(0, end);
      if (isLast) return bytes;
    }
  }

  /** The bytes of about a batch of lines from `start`, and at least one. They hold until the next call. */
  linesAt(start: number): Buffer {
    for (let size = BATCH_BYTES; ; size = this.sizeAfter(size, start)) {
      const bytes = this.copy(start, Math.min(start + size, this.end));
      if (start + bytes.length === this.end) return bytes;
      const end = this.endings.last(bytes, 0, bytes.length - this.endings.lookahead);
      if (end > 0) return bytes.subarray(0, end);
    }
  }

  /** Decodes lines that start at `start`. If one is not valid, it stops before that, or throws. */
  decodeForward(bytes: Buffer, start: number): DecodedLines {
    const { text, length } = decodeLines(bytes, this.format, this.endings, (invalid) =>
      encodingError(this.core, start + invalid, this.end, this.format),
    );
    return { text, start, end: start + length };
  }

  /** Throws if `line`, which was decoded from `offset` with bad bytes replaced, should not have been. */
  checkLine(line: string, offset: number): void {
    if (this.format.strict && line.includes('\ufffd'))
      this.decodeForward(this.lineAt(offset), offset);
  }

  /** About `size` bytes of the lines before `end`, and at least one. Bad lines are as for `decodeForward`. */
  excerptBefore(end: number, size: number): DecodedLines {
    for (; ; size = Math.min(size * 4, LONGEST_LINE)) {
      const { bytes, start, first } = this.bytesBefore(end, size, end);
      if (first !== -1 && first < bytes.length)
        return this.decodeBackward(bytes.subarray(first), start + first);
      if (size < LONG_LINE) continue;
      const line = this.lineStart(end - 1);
      if (size === LONGEST_LINE || end - line > LONGEST_LINE)
        throw lineTooLong(`at offset ${line}`);
    }
  }

  /** Where the line that holds `offset` starts. `givenFloor` starts that line or an earlier one. */
  lineStart(offset: number, givenFloor = this.start): number {
    const floor = this.nearestFloor(offset, givenFloor);
    const text = floor === this.start ? this : this.between(floor, this.end);
    for (let size = ONE_LINE, at = offset; ; size = Math.min(size * 4, LONGEST_LINE)) {
      const reach = Math.min(at + this.endings.lookahead, this.end);
      const { bytes, start, first } = text.bytesBefore(at, size, reach);
      if (first !== -1 && start + first <= at)
        return start + this.endings.last(bytes, first, at - start, (end) => this.pass(start + end));
      if (size === LONGEST_LINE) throw lineTooLong(`that holds offset ${offset}`);
      if (size !== BATCH_BYTES) continue;
      // A scan gets through a long line far sooner, and needs no room for it.
      const nearer = text.afterCode(lastIn, { start: floor, end: at }) ?? floor;
      if (nearer < at - BATCH_BYTES / 2) [at, size] = [nearer, ONE_LINE];
    }
  }

  /** Where a line starts that lies before `end`, which starts a later one. Near `offset` if one does. */
  lineStartNear(offset: number, end: number): number {
    const ending = this.afterCode(firstIn, { start: offset, end }) ?? end;
    return this.lineStart(
      ending + this.endings.lookahead < end ? ending + this.endings.lookahead : offset,
    );
  }

  /** The first offset from `offset` on at which a line starts, or else the end. */
  nextLineStart(offset: number): number {
    if (offset <= this.start || offset >= this.end)
      return Math.min(Math.max(offset, this.start), this.end);
    const start = this.lineStart(offset);
    return start === offset ? offset : start + this.lineAt(start).length;
  }

  // In a run of a separator that overlaps itself, lines can only be told from the run's start. To
  // begin there for each line, on the way back through the run, would take quadratic time.
  private nearestFloor(offset: number, floor: number): number {
    const { passed } = this;
    if (passed.length > 0 && passed[0] < floor) passed.length = 0;
    while (passed.length > 0 && passed[passed.length - 1] > offset) passed.pop();
    return passed.at(-1) ?? floor;
  }

  private pass(lineStart: number): void {
    if (lineStart >= (this.passed.at(-1) ?? 0) + ONE_LINE) this.passed.push(lineStart);
  }

  // `nextReadSize`, but it gives up on a line that a scan shows to be too long.
  private sizeAfter(size: number, start: number): number {
    const end = start + LONGEST_LINE;
    const isEndless =
      size === LONG_LINE && end < this.end && !this.afterCode(firstIn, { start, end });
    return nextReadSize(isEndless ? LONGEST_LINE : size, start);
  }

  // The offset after the bytes of what may be an ending.
  private afterCode(find: typeof firstIn, starts: Range): number | undefined {
    const { codes } = this.endings;
    const compiled = compileLiterals(codes.map((value) => ({ value })));
    try {
      const found = find(this.core, compiled, starts);
      return found === -1 ? undefined : found + codes[0].length;
    } finally {
      release(compiled);
    }
  }

  // The bytes from about `size` before `offset` up to `reach`, and the first line start known in them.
  private bytesBefore(
    offset: number,
    size: number,
    reach: number,
  ): { bytes: Buffer; start: number; first: number } {
    const wanted = Math.max(offset - size, this.start);
    const start = wanted - ((wanted - this.start) % this.format.unit);
    const bytes = this.copy(start, reach);
    return { bytes, start, first: start === this.start ? 0 : this.endings.firstSure(bytes) };
  }

  private decodeBackward(bytes: Buffer, start: number): DecodedLines {
    for (let from = 0; ;) {
      const rest = bytes.subarray(from);
      const text = this.format.decode(rest);
      if (text !== undefined) return { text, start: start + from, end: start + bytes.length };
      const invalid = from + this.format.firstInvalid(rest);
      from = this.endings.next(bytes, this.endings.last(bytes, from, invalid));
      if (from === -1 || from === bytes.length)
        throw encodingError(this.core, start + invalid, this.end, this.format);
    }
  }

  private copy(start: number, end: number): Buffer {
    const length = end - start;
    return copyOut(
      this.core,
      start,
      length,
      length <= BATCH_BYTES ? scratch.subarray(0, length) : Buffer.allocUnsafe(length),
    );
  }
}

/**
 * Decodes the lines in `bytes` up to the first that is not valid, and says how many bytes they take.
 * If there are none, it throws the error for the offset of the bad bytes.
 */
export function decodeLines(
  bytes: Buffer,
  format: TextFormat,
  endings: Endings,
  errorAt: (offset: number) => Error,
): { text: string; length: number } {
  const text = format.decode(bytes);
  if (text !== undefined) return { text, length: bytes.length };
  const invalid = format.firstInvalid(bytes);
  const good = endings.last(bytes, 0, invalid);
  if (good === 0 || good === bytes.length) throw errorAt(invalid);
  return decodeLines(bytes.subarray(0, good), format, endings, errorAt);
}

function lineTooLong(where: string): Error {
  return stringTooLong(`The line ${where}`, 'Find its end with indexOf, and read it with slice');
}

/** The next size to try for the line at `start`. Throws if no string could hold that line. */
export function nextReadSize(size: number, start: number | 'last'): number {
  if (size < LONGEST_LINE) return Math.min(size * 4, LONGEST_LINE);
  throw lineTooLong(start === 'last' ? 'at the end of the file' : `at offset ${start}`);
}
