// What ends a line: a separator, or else LF, CRLF or a lone CR. `Endings` finds that in bytes, and
// `Splitter` in decoded text. native/search/lines/endings.h has the same rule for the addon.
import { invalidType, invalidValue, mmapError } from '../base/errors';
import { encodeText, isLegacyMultiByte } from './encodings';
import { TextFormat } from './format';

/**
 * The way that the lines of one text end. The bytes given must begin at a whole code unit, and
 * offsets count from there. An "end" is the offset after an ending.
 */
export interface Endings {
  /** The separator, or undefined for LF, CRLF and a lone CR. */
  readonly separator: string | undefined;
  /** The separator in the text's encoding. Empty if there is none. */
  readonly separatorBytes: Uint8Array;
  /** Whether every occurrence of an ending's bytes is one, so that a plain scan can count the lines. */
  readonly arePlainBytes: boolean;
  /** Every ending ends in one of these. */
  readonly codes: readonly Buffer[];
  /** How many bytes after an ending must be seen before it is known to be whole. */
  readonly lookahead: number;
  /** The first end after the line that starts at `from`, or -1. */
  next(bytes: Buffer, from: number): number;
  /**
   * The last end that is at most `limit`, among the lines from the one at `from`. Otherwise `from`.
   * If it can only be found by going forward through all those lines, `onEnd` is told of each.
   */
  last(bytes: Buffer, from: number, limit: number, onEnd?: (end: number) => void): number;
  /** The first end that is sure to be one whatever came before `bytes`, or -1. */
  firstSure(bytes: Buffer): number;
  /** Where the text stops in the one line that `bytes` hold. */
  textEnd(bytes: Buffer): number;
  /** Whether `bytes` end in a CR that is taken for an ending, though its LF may yet be written. */
  awaitsLineFeed(bytes: Buffer): boolean;
  /** How many bytes that LF takes at the start of `bytes`, or 0. */
  lateLineFeed(bytes: Buffer): number;
}

const LF = 0x0a;
const CR = 0x0d;
const NO_BYTES = new Uint8Array(0);
/** A longer line is worth a call to Buffer's own search. */
const SHORT = 512;

class Newlines implements Endings {
  readonly separator = undefined;
  readonly separatorBytes = NO_BYTES;
  readonly arePlainBytes: boolean;
  readonly lookahead: number;
  private readonly unit: number;
  private readonly lowByte: number;

  constructor(format: TextFormat) {
    this.lookahead = this.unit = format.unit;
    this.lowByte = format.lowByte;
    this.arePlainBytes = format.unit === 1;
  }

  get codes(): Buffer[] {
    return [LF, CR].map((byte) =>
      Buffer.alloc(this.unit).fill(byte, this.lowByte, this.lowByte + 1),
    );
  }

  next(bytes: Buffer, from: number): number {
    const { unit } = this;
    for (let at = from; at + unit <= bytes.length; at += unit) {
      const code = this.unitAt(bytes, at);
      if (code === LF) return at + unit;
      if (code === CR) return at + (this.unitAt(bytes, at + unit) === LF ? 2 * unit : unit);
      if (at - from === SHORT && !bytes.includes(LF, at) && !bytes.includes(CR, at)) break;
    }
    return -1;
  }

  last(bytes: Buffer, from: number, limit: number): number {
    const { unit } = this;
    const top = limit - (limit % unit);
    for (let end = top; end > from; end -= unit) {
      const code = this.unitAt(bytes, end - unit);
      if (code === LF || (code === CR && this.unitAt(bytes, end) !== LF)) return end;
      if (
        top - end === SHORT &&
        Math.max(bytes.lastIndexOf(LF, end), bytes.lastIndexOf(CR, end)) < from
      )
        break;
    }
    return from;
  }

  firstSure(bytes: Buffer): number {
    return this.next(bytes, 0);
  }

  textEnd(bytes: Buffer): number {
    let end = bytes.length;
    if (end % this.unit !== 0) return end;
    if (this.unitAt(bytes, end - this.unit) === LF) end -= this.unit;
    return this.unitAt(bytes, end - this.unit) === CR ? end - this.unit : end;
  }

  awaitsLineFeed(bytes: Buffer): boolean {
    return bytes.length % this.unit === 0 && this.unitAt(bytes, bytes.length - this.unit) === CR;
  }

  lateLineFeed(bytes: Buffer): number {
    return this.unitAt(bytes, 0) === LF ? this.unit : 0;
  }

  private unitAt(bytes: Buffer, at: number): number {
    if (at < 0 || at + this.unit > bytes.length) return -1;
    return this.unit === 1
      ? bytes[at]
      : bytes[at + this.lowByte] | (bytes[at + 1 - this.lowByte] << 8);
  }
}

/** In a legacy multi-byte encoding, a byte below this is always a character of its own. */
const LOWEST_TRAIL_BYTE = 0x30;

// As in `split`, the leftmost separator wins. Its bytes alone do not make one: they may overlap an
// earlier separator, as in '\n\n\n', or lie inside other characters.
class Separators implements Endings {
  readonly lookahead = 0;
  readonly arePlainBytes: boolean;
  private readonly unit: number;
  private readonly overlapsItself: boolean;
  /** Set where only decoding tells whether the bytes are the separator's characters. */
  private readonly decoder: TextFormat | undefined;

  constructor(
    readonly separator: string,
    readonly separatorBytes: Buffer,
    format: TextFormat,
  ) {
    this.unit = format.unit;
    this.overlapsItself = overlapsItself(separatorBytes, format.unit);
    const mayBeTrail = isLegacyMultiByte(format.encoding) && separatorBytes[0] >= LOWEST_TRAIL_BYTE;
    this.decoder = mayBeTrail ? new TextFormat(format.encoding, 'replace') : undefined;
    this.arePlainBytes = format.unit === 1 && !this.overlapsItself && !mayBeTrail;
  }

  get codes(): Buffer[] {
    return [this.separatorBytes];
  }

  next(bytes: Buffer, from: number): number {
    for (let at = this.candidate(bytes, from); at !== -1; at = this.candidate(bytes, at + 1)) {
      if (this.decodes(bytes, Math.max(this.characterStart(bytes, at, from), from), at))
        return at + this.separatorBytes.length;
    }
    return -1;
  }

  last(bytes: Buffer, from: number, limit: number, onEnd?: (end: number) => void): number {
    const { length } = this.separatorBytes;
    if (this.overlapsItself || this.decoder !== undefined) {
      let last = from;
      for (let end; (end = this.next(bytes, last)) !== -1 && end <= limit; last = end) onEnd?.(end);
      return last;
    }
    for (
      let at = limit - length;
      at >= from && (at = bytes.lastIndexOf(this.separatorBytes, at)) >= from;
      at--
    ) {
      if (at % this.unit === 0) return at + length;
    }
    return from;
  }

  firstSure(bytes: Buffer): number {
    const { length } = this.separatorBytes;
    // Until the bytes show otherwise, a separator may reach in from before them.
    let free = this.overlapsItself ? length - 1 : 0;
    for (let at = this.candidate(bytes, 0); at !== -1; at = this.candidate(bytes, at + 1)) {
      const start = this.characterStart(bytes, at, 0);
      if (at >= free && start !== -1 && this.decodes(bytes, start, at)) return at + length;
      if (this.overlapsItself) free = at + length;
    }
    return -1;
  }

  textEnd(bytes: Buffer): number {
    return this.next(bytes, 0) === bytes.length
      ? bytes.length - this.separatorBytes.length
      : bytes.length;
  }

  awaitsLineFeed(): boolean {
    return false;
  }

  lateLineFeed(): number {
    return 0;
  }

  private candidate(bytes: Buffer, from: number): number {
    let at = bytes.indexOf(this.separatorBytes, from);
    while (at !== -1 && at % this.unit !== 0) at = bytes.indexOf(this.separatorBytes, at + 1);
    return at;
  }

  // An offset from `floor` to `at` where a character surely starts, or -1. An ASCII byte always ends
  // one, unless it is a digit, which GB18030 has in the middle of some.
  private characterStart(bytes: Buffer, at: number, floor: number): number {
    if (this.decoder === undefined) return at;
    for (let start = at; start > floor; start--) {
      const byte = bytes[start - 1];
      if (byte < LOWEST_TRAIL_BYTE || (byte > 0x39 && byte < 0x80)) return start;
    }
    return -1;
  }

  private decodes(bytes: Buffer, start: number, at: number): boolean {
    return (
      this.decoder
        ?.decode(bytes.subarray(start, at + this.separatorBytes.length))
        ?.endsWith(this.separator) ?? true
    );
  }
}

function overlapsItself(code: Buffer, unit: number): boolean {
  for (let shift = unit; shift < code.length; shift += unit) {
    if (code.compare(code, shift, code.length, 0, code.length - shift) === 0) return true;
  }
  return false;
}

const LONGEST_SEPARATOR = 256;

/** The endings of a text in `format`, after checking the user's `separator`. */
export function endingsFor(format: TextFormat, separator: unknown): Endings {
  if (separator === undefined) return new Newlines(format);
  if (typeof separator !== 'string') throw invalidType('separator', 'a string', separator);
  // Bad bytes decode to U+FFFD, and half a character has no bytes of its own.
  if (
    separator === '' ||
    separator.length > LONGEST_SEPARATOR ||
    /[\ufffd\p{Surrogate}]/u.test(separator)
  ) {
    throw invalidValue(
      'separator',
      `must be 1 to ${LONGEST_SEPARATOR} whole characters other than U+FFFD`,
      separator,
    );
  }
  // Its bytes mean different things after each escape sequence, and a line's end resets that.
  if (format.encoding === 'iso-2022-jp' && !/^[\r\n]+$/.test(separator)) {
    throw mmapError(
      'UNSUPPORTED',
      'In iso-2022-jp, only CR and LF can separate lines. Convert it to UTF-8',
    );
  }
  const code = encodeText(separator, format.encoding);
  if (code === undefined)
    throw invalidValue('separator', `cannot be written in ${format.encoding}`, separator);
  return new Separators(separator, code, format);
}

/** Cuts an excerpt into lines, one at a time. */
export class Splitter {
  private text = '';
  /** Where the next line starts in `text`. */
  private at = 0;
  /** The next LF and CR at or after `at`, or the text's length; stale once behind `at`. */
  private lf = -1;
  private cr = -1;

  /** Lines end at `separator`, or else at LF, CRLF and a lone CR. */
  constructor(private readonly separator: string | undefined) {}

  /** Whether a line is left. */
  get ready(): boolean {
    return this.at < this.text.length;
  }

  /** Where the next line starts in the excerpt. */
  get index(): number {
    return this.at;
  }

  /** Starts on another excerpt. */
  load(text: string): void {
    this.text = text;
    this.at = 0;
    this.lf = this.cr = -1;
  }

  /** The next line, without its ending. */
  take(): string {
    const { text, at, separator } = this;
    if (separator !== undefined) {
      const stop = this.find(separator);
      this.at = stop + separator.length;
      return text.slice(at, stop);
    }
    if (this.lf < at) this.lf = this.find('\n');
    if (this.cr < at) this.cr = this.find('\r');
    const { lf, cr } = this;
    const stop = cr < lf ? cr : lf;
    this.at = cr + 1 === lf ? lf + 1 : stop + 1;
    return text.slice(at, stop);
  }

  private find(ending: string): number {
    const index = this.text.indexOf(ending, this.at);
    return index === -1 ? this.text.length : index;
  }
}

/** All the lines of an excerpt, as a `Splitter` gives them. */
export function splitLines(text: string, { separator }: Endings): string[] {
  const splitter = new Splitter(separator);
  const lines = [];
  for (splitter.load(text); splitter.ready;) lines.push(splitter.take());
  return lines;
}
