// The bytes that may stand at one position of a match.
import { native } from '../../base/native';
import { only, type ValueSet, sizeOf, union, valuesOf } from './value-set';

/** A set of bytes, with what the compiler asks about it. */
export interface ByteSet {
  ranges: ValueSet;
  /** The same for equal sets. */
  key: string;
  /** A guess at the share of a file's bytes that are in the set. It never changes a result. */
  frequency: number;
  /** The bits that all its bytes share, as one of the masks that literal search takes. */
  mask: number;
  value: number;
  /** Whether every byte with those bits is in the set. */
  isMaskable: boolean;
}

/** The mask of an ASCII letter in either case. */
export const FOLD_MASK = 0xdf;

const MOST_KEPT = 4096;
const kept = new Map<string, ByteSet>();

/** Whether `byte` is an ASCII letter. */
export function isLetter(byte: number): boolean {
  return (byte & FOLD_MASK) >= 0x41 && (byte & FOLD_MASK) <= 0x5a;
}

/** The frequencies of the bytes below each index, added up on first use. */
const frequencyBelow = [0];

function frequencyOfAll(ranges: ValueSet): number {
  if (frequencyBelow.length === 1) {
    native.byteFrequencies().forEach((each, at) => frequencyBelow.push(frequencyBelow[at] + each));
  }
  return ranges.reduce(
    (sum, range) => sum + frequencyBelow[range[1] + 1] - frequencyBelow[range[0]],
    0,
  );
}

function describe(ranges: ValueSet, key: string): ByteSet {
  const size = sizeOf(ranges);
  const frequency = size === 256 ? 1 : Math.min(frequencyOfAll(ranges), 0.9);
  if (size > 16) return { ranges, key, frequency, mask: 0, value: 0, isMaskable: size === 256 };
  const bytes = valuesOf(ranges);
  const first = bytes.at(0) ?? 0;
  const masks = isLetter(first) ? [0xff, FOLD_MASK, 0xf0, 0x0f] : [0xff, 0xf0, 0x0f];
  const mask = masks.find((bits) => bytes.every((byte) => ((byte ^ first) & bits) === 0)) ?? 0;
  const masked = mask === 0xff ? 1 : mask === FOLD_MASK ? 2 : mask === 0 ? 256 : 16;
  return { ranges, key, frequency, mask, value: first & mask, isMaskable: size === masked };
}

function remembered(key: string, ranges: () => ValueSet): ByteSet {
  let set = kept.get(key);
  if (set === undefined) {
    if (kept.size === MOST_KEPT) kept.clear();
    const found = ranges();
    kept.set(key, (set = describe(found, found.join())));
  }
  return set;
}

/** The set of these bytes. */
export function byteSet(ranges: ValueSet): ByteSet {
  return remembered(ranges.join(), () => ranges);
}

/** The bytes for which `(byte & mask) === value`. */
export function maskedSet(value: number, mask = 0xff): ByteSet {
  return remembered(`${value}&${mask}`, () => {
    if (mask === 0xff) return only(value);
    const bytes = valuesOf([[0, 255]]).filter((byte) => (byte & mask) === value);
    return union(bytes.map(only));
  });
}

/** The bytes that are in any of `sets`. */
export function unionOfSets(sets: readonly ByteSet[]): ByteSet {
  const distinct = [...new Set(sets)];
  return distinct.length === 1 ? distinct[0] : byteSet(union(distinct.map((set) => set.ranges)));
}

/** A flag for each of the 256 bytes, as the addon takes a set. */
export function flagsOf(ranges: ValueSet): Uint8Array {
  const flags = new Uint8Array(256);
  ranges.forEach((range) => flags.fill(1, range[0], range[1] + 1));
  return flags;
}
