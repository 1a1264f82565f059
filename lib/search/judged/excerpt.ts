// A decoded part of a text, which converts between its indices and the text's positions.
import { REPLACEMENT } from '../regex/utf8';
import type { EncodedText } from './encoded-text';

/** Whether a unit of UTF-16 is the second half of a character. */
const isSecondHalf = (unit: number): boolean => (unit & 0xfc00) === 0xdc00;

/** The text between the starts of two characters. */
export class Excerpt {
  readonly string: string;
  private readonly hasBytesAsUnits: boolean;
  /** What `indexAt` last found, from which all counting goes on. */
  private index = 0;
  private position: number;

  constructor(
    private readonly text: EncodedText,
    private readonly start: number,
    readonly end: number,
  ) {
    this.string = text.decode(start, end);
    this.hasBytesAsUnits = this.string.length === end - start;
    this.position = start;
  }

  /** The first index that is not before `position`, which may not be lower than in the last call. */
  indexAt(position: number): number {
    if (this.hasBytesAsUnits) return position - this.start;
    const { length } = this.string;
    while (this.position < position && this.index < length) {
      this.position += this.bytesOf(this.index++, this.position);
    }
    return this.position < position ? length + 1 : this.index;
  }

  /** The position of `index`, which may not be lower than what `indexAt` last returned. */
  positionOf(index: number): number {
    if (this.hasBytesAsUnits) return this.start + index;
    let { position } = this;
    for (let at = this.index; at < index; at++) position += this.bytesOf(at, position);
    return position;
  }

  /** How far the position of `index` lies inside a character. */
  depthAt(index: number): number {
    if (this.hasBytesAsUnits || index >= this.string.length) return 0;
    return isSecondHalf(this.string.charCodeAt(index)) ? 2 : 0;
  }

  private bytesOf(index: number, position: number): number {
    const unit = this.string.charCodeAt(index);
    if (unit < 0x80) return 1;
    if (unit < 0x800 || (unit & 0xf800) === 0xd800) return 2;
    // If the bytes have changed since they were decoded, the positions may have run ahead.
    return unit === REPLACEMENT && position < this.end ? this.text.lengthAt(position) : 3;
  }
}
