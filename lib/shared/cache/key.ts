// Keys are stored as Latin-1 where they can be, and as UTF-16 otherwise. UTF-8 would make one key
// of all those that differ only in a lone surrogate.
import { halfSipHash } from './hash';

const WIDE = 1;

// A word at a time, since reading a word that was just stored as four bytes stalls the processor.
// Like the hash, it takes the machine to be little-endian. False if a character is not Latin-1.
function packLatin1(text: string, words: Int32Array): boolean {
  const { length } = text;
  let allUnits = 0;
  let at = 0;
  for (; at + 4 <= length; at += 4) {
    const first = text.charCodeAt(at);
    const second = text.charCodeAt(at + 1);
    const third = text.charCodeAt(at + 2);
    const fourth = text.charCodeAt(at + 3);
    allUnits |= first | second | third | fourth;
    words[at >> 2] = first | (second << 8) | (third << 16) | (fourth << 24);
  }
  let last = 0;
  for (; at < length; at++) {
    const unit = text.charCodeAt(at);
    allUnits |= unit;
    last |= unit << (8 * (at & 3));
  }
  words[length >> 2] = last;
  return allUnits <= 0xff;
}

function packUtf16(text: string, words: Int32Array): void {
  words.fill(0, 0, (text.length >> 1) + 1);
  for (let at = 0; at < text.length; at++) words[at >> 1] |= text.charCodeAt(at) << (16 * (at & 1));
}

/** The key of the call in progress, as it is stored. */
export class Key {
  /** Its bytes, and zeros to the end of the word after them. */
  words = new Int32Array(64);
  /** As an entry's `KeyShape`. */
  shape = 0;
  hash = 0;

  constructor(private readonly seed: Int32Array) {}

  /** Makes this the key for `text`. */
  load(text: string): void {
    const { length } = text;
    if (this.words.length <= length >> 1) this.words = new Int32Array(length + 1);
    const wide = !packLatin1(text, this.words);
    if (wide) packUtf16(text, this.words);
    const bytes = wide ? 2 * length : length;
    this.shape = bytes * 2 + (wide ? WIDE : 0);
    this.hash = halfSipHash(this.seed, this.words, bytes);
  }
}

/** The key of that shape that is stored at `start`. */
export function decodeKey(bytes: Buffer, start: number, shape: number): string {
  return bytes.toString(shape & WIDE ? 'utf16le' : 'latin1', start, start + (shape >>> 1));
}
