// A range of a mapping, as the bytes of the text that `toString` would make of it.
//
// A position is a byte's offset. That between the halves of a character is two past its start.
import { isAscii } from 'node:buffer';
import type { Range } from '../../base/arguments';
import { copyOut } from '../../core/bytes';
import type { Core } from '../../core/core';
import type { TextEncoding } from '../regex/translate';
import { LONGEST_CHARACTER } from '../regex/utf8';
import { sizes } from './sizes';

/** Runs in the order of the text: up to `longest` bytes, of those that it `takes` if not of all. */
export type Walk = readonly { takes: Uint8Array | undefined; longest: number }[];

/** Reading in order copies up to this much ahead. */
const LARGEST_READ_AHEAD = 64 << 10;

const isContinuation = (byte: number): boolean => (byte & 0xc0) === 0x80;

/** Reads the bytes through a buffer that holds a copy of some of them. */
export class EncodedText {
  readonly start: number;
  readonly end: number;
  private buffer = Buffer.alloc(0);
  /** The buffer holds the bytes in [low, high). */
  private low = 0;
  private high = 0;
  private hasBytesAsUnits = true;
  private readonly margin = sizes().copied;
  private readAhead = this.margin;

  constructor(
    private readonly core: Core,
    range: Range,
    private readonly encoding: TextEncoding,
  ) {
    ({ start: this.start, end: this.end } = range);
  }

  /** The text between the starts of two characters. */
  decode(from: number, until: number): string {
    this.load(from, until);
    const encoding = this.hasBytesAsUnits ? 'latin1' : 'utf8';
    return this.buffer.toString(encoding, from - this.low, until - this.low);
  }

  /** How many bytes the character that starts at `at` has, or the bad ones that read as one U+FFFD. */
  lengthAt(at: number): number {
    const stop = Math.min(at + LONGEST_CHARACTER, this.end);
    this.load(at, stop);
    const { buffer, low } = this;
    const first = buffer[at - low];
    if (this.hasBytesAsUnits || first < 0xc2 || first > 0xf4) return 1;
    const whole = Math.min(first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4, stop - at);
    const second = buffer[at + 1 - low];
    const lowest = first === 0xe0 ? 0xa0 : first === 0xf0 ? 0x90 : 0x80;
    const highest = first === 0xed ? 0x9f : first === 0xf4 ? 0x8f : 0xbf;
    if (whole === 1 || second < lowest || second > highest) return 1;
    let length = 2;
    while (length < whole && isContinuation(buffer[at + length - low])) length++;
    return length;
  }

  /** Where the character that holds the byte `at` starts. Outside the text, its nearer end. */
  characterStart(at: number): number {
    if (at <= this.start || at >= this.end) return at <= this.start ? this.start : this.end;
    const lowest = Math.max(at - LONGEST_CHARACTER + 1, this.start);
    this.load(lowest, at + 1);
    let first = at;
    while (first > lowest && isContinuation(this.buffer[first - this.low])) first--;
    return first < at && first + this.lengthAt(first) > at ? first : at;
  }

  /** The first offset from `at` on at which a character starts, or the text ends. */
  characterFrom(at: number): number {
    const first = this.characterStart(at);
    return first === at || first === this.end ? at : first + this.lengthAt(first);
  }

  /** The lowest offset from which `walk` can get to `from`, or `limit` if that is higher. */
  walkBack(walk: Walk, from: number, limit: number): number {
    let at = from;
    for (let index = walk.length - 1; index >= 0 && at > limit; index--) {
      const { takes, longest } = walk[index];
      const stop = Math.max(at - longest, limit);
      at = takes === undefined ? stop : this.runBack(takes, at, stop);
    }
    return at;
  }

  /** The highest offset that `walk` can get to from `from`, or `limit` if that is lower. */
  walkOn(walk: Walk, from: number, limit: number): number {
    let at = from;
    for (const { takes, longest } of walk) {
      for (const stop = Math.min(at + longest, limit); at < stop; at++) {
        this.load(at, at + 1);
        if (takes?.[this.buffer[at - this.low]] === 0) break;
      }
    }
    return at;
  }

  /** Makes the bytes in [from, until) quick to read. */
  load(from: number, until: number): void {
    if (from < this.low || until > this.high) this.copy(from, until);
  }

  private runBack(takes: Uint8Array, from: number, stop: number): number {
    for (let at = from, size = this.margin; ; size = Math.min(2 * size, LARGEST_READ_AHEAD)) {
      if (at <= this.low || at > this.high) this.copy(Math.max(at - size, stop), at);
      const { buffer, low } = this;
      const lowest = Math.max(stop - low, 0) | 0;
      let index = (at - low) | 0;
      while (index > lowest && takes[buffer[index - 1]] === 1) index--;
      at = low + index;
      if (index > lowest || at === stop) return at;
    }
  }

  private copy(from: number, until: number): void {
    const goesOn = from >= this.low && from <= this.high;
    this.readAhead = goesOn ? Math.min(2 * this.readAhead, LARGEST_READ_AHEAD) : this.margin;
    const low = Math.max(from - this.margin, this.start);
    const length = Math.min(until + this.readAhead, this.end) - low;
    const { length: room } = this.buffer;
    if (room < length || room > 4 * Math.max(length, LARGEST_READ_AHEAD)) {
      this.buffer = Buffer.allocUnsafe(length + Math.min(length, LARGEST_READ_AHEAD));
    }
    this.low = this.high = low;
    copyOut(this.core, low, length, this.buffer);
    this.high = low + length;
    this.hasBytesAsUnits = this.encoding === 'latin1' || isAscii(this.buffer.subarray(0, length));
  }
}
