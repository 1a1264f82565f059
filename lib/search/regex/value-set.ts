// Sets of code points or bytes, as sorted ranges. Each operation takes about linear time.
//
// This code mostly runs once, before it is optimised, when `[first, last] = range` is slow.

/** Inclusive ranges in ascending order, none touching another. */
export type ValueSet = readonly (readonly [first: number, last: number])[];

/** The highest code point. */
export const LAST_CODE_POINT = 0x10ffff;

/** The characters of `\w`. */
export const WORD: ValueSet = [
  [0x30, 0x39],
  [0x41, 0x5a],
  [0x5f, 0x5f],
  [0x61, 0x7a],
];

/** The set of one value. */
export function only(value: number): ValueSet {
  return [[value, value]];
}

/** The values that are in any of `sets`, whose ranges may be in any order. */
export function union(sets: readonly ValueSet[]): ValueSet {
  const merged: [number, number][] = [];
  for (const { 0: first, 1: last } of sets.flat().sort((a, b) => a[0] - b[0])) {
    const previous = merged.at(-1);
    if (previous !== undefined && first <= previous[1] + 1) {
      previous[1] = Math.max(previous[1], last);
    } else {
      merged.push([first, last]);
    }
  }
  return merged;
}

/** The code points that are not in `set`. */
export function complement(set: ValueSet): ValueSet {
  const gaps: [number, number][] = [];
  let next = 0;
  for (const { 0: first, 1: last } of set) {
    if (first > next) gaps.push([next, first - 1]);
    next = last + 1;
  }
  if (next <= LAST_CODE_POINT) gaps.push([next, LAST_CODE_POINT]);
  return gaps;
}

/** The values of `set` that are not in `other`. */
export function subtract(set: ValueSet, other: ValueSet): ValueSet {
  const left: [number, number][] = [];
  let next = 0;
  for (const { 0: first, 1: last } of set) {
    let from = first;
    while (next < other.length && other[next][1] < first) next++;
    for (let at = next; at < other.length && other[at][0] <= last; at++) {
      if (other[at][0] > from) left.push([from, other[at][0] - 1]);
      from = other[at][1] + 1;
    }
    if (from <= last) left.push([from, last]);
  }
  return left;
}

/** The values of `set` from `low` to `high`. */
export function clip(set: ValueSet, low: number, high: number): ValueSet {
  return set
    .filter((range) => range[1] >= low && range[0] <= high)
    .map((range) => [Math.max(range[0], low), Math.min(range[1], high)]);
}

/** Whether `set` holds `value`. */
export function has(set: ValueSet, value: number): boolean {
  return set.some((range) => range[0] <= value && value <= range[1]);
}

/** How many values `set` holds. */
export function sizeOf(set: ValueSet): number {
  return set.reduce((sum, range) => sum + range[1] - range[0] + 1, 0);
}

/** Each value of `set`, in order. */
export function valuesOf(set: ValueSet): number[] {
  const values = [];
  for (const range of set)
    for (let value = range[0]; value <= range[1]; value++) values.push(value);
  return values;
}
