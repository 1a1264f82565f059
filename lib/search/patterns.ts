// Compiles what the user gives as a pattern.
import { integer } from '../base/arguments';
import { invalidValue, mmapError, outOfRange } from '../base/errors';
import { native } from '../base/native';
import { compileMixed } from './automata';
import { type Compiled, compileLiterals, literalsIn } from './compiled';
import type { Signature } from './hex';
import type { Member } from './members';
import type { TextEncoding } from './regex/translate';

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

/** The encoding in which expressions read the text, given that of a call. */
export function textEncodingOf(encoding: BufferEncoding): TextEncoding {
  if (/^utf-?8$/i.test(encoding)) return 'utf8';
  if (/^(latin1|binary)$/i.test(encoding)) return 'latin1';
  const message =
    `A RegExp is matched in 'utf8' or 'latin1', not in '${encoding}'. ` +
    'searchLines takes any RegExp, in any encoding of text';
  throw mmapError('UNSUPPORTED', message);
}

/** Compiles checked members for a scan of raw bytes. V8 must be needed for none. */
export function compileMembers(members: readonly Member[], encoding: BufferEncoding): Compiled {
  if (members.every((member) => member.kind === 'literal')) return compileLiterals(members);
  const readsText = members.some(({ kind }) => kind === 'expression');
  return compileMixed(members, readsText ? textEncodingOf(encoding) : 'latin1');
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
