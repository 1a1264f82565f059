// The rows of a hex view.
import type { Mapping } from '../index';
import type { StandardOutput } from './output';

/** The bytes in a row. */
export const ROW_BYTES = 16;

const SPACE = 0x20;
const DIGITS = Buffer.from('0123456789abcdef');
/** From the first space after the offset to the bar before the text. */
const HEX_WIDTH = 2 + 3 * ROW_BYTES + 2;

const columnOf = (index: number): number => 2 + 3 * index + (index >= ROW_BYTES / 2 ? 1 : 0);

/** How many digits the offsets up to `end` are given. */
export function digitsFor(end: number): number {
  return Math.max(8, end.toString(16).length);
}

/** A row's place: `length` bytes from `from` in `bytes`, which lie at `offset` of the input. */
export interface HexRow {
  bytes: Uint8Array;
  from: number;
  length: number;
  offset: number;
}

/** Writes a row and its LF into `target` at `at`, and returns where it ends. */
export function formatRow(
  { bytes, from, length, offset }: HexRow,
  digits: number,
  target: Uint8Array,
  at: number,
): number {
  const [low, high] = [offset >>> 0, Math.floor(offset / 2 ** 32)];
  for (let digit = 0; digit < digits; digit++) {
    target[at + digits - 1 - digit] =
      DIGITS[(digit < 8 ? low >>> (4 * digit) : high >>> (4 * digit - 32)) & 15];
  }
  const hex = at + digits;
  for (let column = 0; column < HEX_WIDTH; column++) target[hex + column] = SPACE;
  const text = hex + HEX_WIDTH + 1;
  for (let index = 0; index < length; index++) {
    const byte = bytes[from + index];
    target[hex + columnOf(index)] = DIGITS[byte >> 4];
    target[hex + columnOf(index) + 1] = DIGITS[byte & 15];
    target[text + index] = byte >= SPACE && byte < 0x7f ? byte : 0x2e;
  }
  target[text - 1] = target[text + length] = 0x7c;
  target[text + length + 1] = 0x0a;
  return text + length + 2;
}

/** Prints the rows of a range, with the bytes of `match` in colour where there is any. */
export function printHighlightedRows(
  output: StandardOutput,
  { mapping, base, start, end }: { mapping: Mapping; base: number; start: number; end: number },
  match: { start: number; end: number },
): void {
  const [digits, bytes, formatted] = [
    digitsFor(base + end),
    Buffer.alloc(ROW_BYTES),
    Buffer.alloc(128),
  ];
  for (let at = start; at < end; at += ROW_BYTES) {
    const row = { bytes, from: 0, length: mapping.copy(bytes, 0, at, end), offset: base + at };
    const line = formatted.toString('latin1', 0, formatRow(row, digits, formatted, 0));
    const [first, last] = [Math.max(match.start - at, 0), Math.min(match.end - at, row.length)];
    const text = digits + HEX_WIDTH + 1;
    const cuts =
      first < last
        ? [digits + columnOf(first), digits + columnOf(last - 1) + 2, text + first, text + last]
        : [];
    const parts = [0, ...cuts].map((cut, index) => line.slice(cut, cuts[index]));
    output.write(
      parts.map((part, index) => (index % 2 === 1 ? output.paint('match', part) : part)).join(''),
    );
  }
}
