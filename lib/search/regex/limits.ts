// How large patterns may be. Each limit is checked before the memory that it guards is taken.
import { type CodedError, coded, hasCode } from '../../base/errors';
import { oncePerThread } from '../../base/reloads';

/** The most edges in the NFA of one pattern, and the most characters in an expression. */
export const LARGEST_PATTERN = 250_000;

/** The most edges in the NFA of an array of patterns. */
const LARGEST_AUTOMATON = 2_000_000;

/** How deep groups, classes and alternatives may nest. The compiler recurses that far. */
export const DEEPEST_NESTING = 200;

/** Sizes on which no result depends. */
export interface Tuning {
  /** The bytes in a thread's chunk, and in each of its DFAs. */
  chunkSize: number;
  cacheSize: number;
  /** A repeated class is a long gap if its bound passes this, or its minimum a quarter of it. */
  shortGap: number;
}

/** Tests make them tiny. */
export function tuning(): Tuning {
  return oncePerThread('automaton limits', () => ({
    chunkSize: 2 << 20,
    cacheSize: 4 << 20,
    shortGap: 4096,
  }));
}

/** The error for a pattern that is past a limit. */
export function tooLarge(what: string, limit: string): CodedError {
  return coded(new RangeError(`${what} is too large: ${limit}`), 'ERR_OUT_OF_RANGE');
}

/** Refuses one pattern whose NFA would be too large. `what` names it in the message. */
export function checkSize(size: number, what: () => string): void {
  if (size <= LARGEST_PATTERN) return;
  throw tooLarge(what(), `with its repetitions written out, it passes ${LARGEST_PATTERN} steps`);
}

/** Refuses patterns whose NFA would be too large together. */
export function checkTotalSize(size: number): void {
  if (size <= LARGEST_AUTOMATON) return;
  throw tooLarge('The pattern', `its automaton passes ${LARGEST_AUTOMATON} steps`);
}

/** What `build` returns, unless its patterns are more than an automaton can take. */
export function unlessRefused<Result>(build: () => Result): Result | undefined {
  try {
    return build();
  } catch (error) {
    if (hasCode(error, 'ERR_OUT_OF_RANGE', 'ERR_MMAP_UNSUPPORTED')) return undefined;
    throw error;
  }
}
