// The addon's matchers: what a scan must know about one, and how literals are compiled into one.
import type { NativeMatcher } from '../base/addon/scans';
import { integer } from '../base/arguments';
import { mmapError } from '../base/errors';
import { native } from '../base/native';

/** Whether the case of letters counts. */
export const enum Case {
  Exact,
  Ignored,
}

/** Patterns that the addon can scan for. */
export interface Compiled {
  matcher: NativeMatcher;
  /** Unless `matchesZeros`, every match has a byte that is not zero among its first so many. */
  reach: number;
  /** Whether a match may start anywhere in a run of zeros, in which case holes cannot be skipped. */
  matchesZeros: boolean;
  /** Whether a match can be empty, and so start at the very end. */
  matchesEmpty: boolean;
  /** What keeps the patterns from being found backward or overlapping, if anything does. */
  forwardOnly: 'a RegExp' | 'a signature whose length varies' | undefined;
  /** Where an expression became several patterns: the place in the user's array of each. */
  owners: Uint32Array | undefined;
}

/** A literal. */
export interface Masked {
  value: Uint8Array;
  /** The bits of each byte that count; all of them if absent. */
  mask?: Uint8Array;
}

// Reused, since only the event loop frees them, and a synchronous loop may never reach it.
const spareMatchers: NativeMatcher[] = [];
const MOST_SPARES = 1024;

/** A place to compile patterns into. */
export function emptyMatcher(): NativeMatcher {
  return spareMatchers.pop() ?? native.createMatcher();
}

/** Frees compiled patterns, which must not be used again. */
export function release(compiled: Compiled | undefined): void {
  if (compiled === undefined) return;
  const { matcher } = compiled;
  native.releaseMatcher(matcher);
  if (spareMatchers.length < MOST_SPARES) spareMatchers.push(matcher);
}

/** About how many bytes compiled patterns hold, apart from what threads learn as they scan. */
export function memoryOf(compiled: Compiled | undefined): number {
  if (compiled === undefined) return 0;
  return native.matcherMemory(compiled.matcher) + (compiled.owners?.byteLength ?? 0);
}

/** Refuses `feature` for patterns that can only be found forward, one after another. */
export function checkAnyOrder(
  { forwardOnly }: Pick<Compiled, 'forwardOnly'>,
  feature: string,
): void {
  if (forwardOnly === undefined) return;
  const message = `${feature} does not take ${forwardOnly}. Use search, which finds matches in order`;
  throw mmapError('UNSUPPORTED', message);
}

// Describes literals of up to `longest` bytes that `matcher` holds.
function literalsIn(
  matcher: NativeMatcher,
  { longest, matchesZeros }: { longest: number; matchesZeros: boolean },
): Compiled {
  return {
    matcher,
    reach: longest,
    matchesZeros,
    matchesEmpty: false,
    forwardOnly: undefined,
    owners: undefined,
  };
}

/** Compiles literals, none of them empty. */
export function compileLiterals(literals: readonly Masked[]): Compiled {
  const lengths = new Uint32Array(literals.length);
  const size = literals.reduce((sum, { value }) => sum + value.length, 0);
  const values = Buffer.allocUnsafe(size).fill(0);
  const masks = Buffer.allocUnsafe(size).fill(0xff);
  let [at, longest, matchesZeros] = [0, 0, false];
  literals.forEach(({ value, mask }, index) => {
    values.set(value, at);
    if (mask !== undefined) masks.set(mask, at);
    at += lengths[index] = value.length;
    longest = Math.max(longest, value.length);
    matchesZeros ||= value.every((byte) => byte === 0);
  });
  const matcher = emptyMatcher();
  native.compile(matcher, values, masks, new Uint8Array(lengths.buffer));
  return literalsIn(matcher, { longest, matchesZeros });
}

const compiledNots: Compiled[] = [];

/** Compiles "any byte but `byte`". The result is kept, and must not be released. */
export function compileNot(byte: unknown): Compiled {
  const value = integer(byte, 'byte', 0, 255);
  if (compiledNots[value] === undefined) {
    const matcher = native.createMatcher();
    native.compileNot(matcher, value);
    compiledNots[value] = literalsIn(matcher, { longest: 1, matchesZeros: value !== 0 });
  }
  return compiledNots[value];
}
