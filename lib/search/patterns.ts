// Compiles what the user gives as a pattern.
import { integer } from '../base/arguments';
import { invalidValue, mmapError, outOfRange } from '../base/errors';
import { native } from '../base/native';
import { compileMixed } from './automata';
import { type Case, type Compiled, compileLiterals, literalsIn } from './compiled';
import type { Signature } from './hex';
import { checkMembers } from './members';

/** One thing to search for: text, bytes, a byte value, a RegExp or a `hex` signature. */
export type SinglePattern = string | Uint8Array | number | RegExp | Signature;

/** One thing to search for, or any of several. */
export type Pattern = SinglePattern | readonly SinglePattern[];

const MOST_PATTERNS = 100_000;

/** The members of a pattern, as a list of our own. */
export function membersOf(pattern: unknown): unknown[] {
  if (!Array.isArray(pattern)) return [pattern];
  const { length } = pattern;
  if (length === 0) throw invalidValue('pattern', 'must hold at least one pattern', pattern);
  if (length > MOST_PATTERNS) throw outOfRange('pattern.length', `<= ${MOST_PATTERNS}`, length);
  return Array.from({ length }, (_, index): unknown => pattern[index]);
}

/** Compiles the members of a snapshot for a scan of raw bytes. */
export function compileMembers(
  given: readonly unknown[],
  encoding: BufferEncoding,
  letterCase: Case,
): Compiled {
  const members = checkMembers(given, encoding, letterCase);
  if (members.every((member) => member.kind === 'literal')) {
    return compileLiterals(members);
  }
  if (/^utf-?8$/i.test(encoding)) return compileMixed(members, 'utf8');
  if (/^(latin1|binary)$/i.test(encoding) || members.every(({ kind }) => kind !== 'expression')) {
    return compileMixed(members, 'latin1');
  }
  const message =
    `A RegExp is matched in 'utf8' or 'latin1', not in '${encoding}'. ` +
    'searchLines takes any RegExp, in any encoding of text';
  throw mmapError('UNSUPPORTED', message);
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
