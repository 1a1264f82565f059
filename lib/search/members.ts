// What a pattern may be. Its members are checked, and sorted into literals, signatures and expressions.
import { types } from 'node:util';
import { bytesOf, encode, integer, isUtf16 } from '../base/arguments';
import { invalidType, invalidValue, outOfRange } from '../base/errors';
import { partsOf, Signature, type SignatureParts } from './hex';
import { Case, type Masked } from './matchers';
import { FOLD_MASK, isLetter } from './regex/byte-set';
import { type Expression, KeptExpression } from './regex/parse';

/** One thing to search for: text, bytes, a byte value, a RegExp or a `hex` signature. */
export type SinglePattern = string | Uint8Array | number | RegExp | Signature;

/** One thing to search for, or any of several. */
export type Pattern = SinglePattern | readonly SinglePattern[];

const MOST_PATTERNS = 100_000;
const MOST_BYTES_IN_SET = 16 * 1024 * 1024;
const MOST_BYTES_ALONE = 256 * 1024 * 1024;

/** A member that is only bytes, some of which may be wildcards. */
export type Literal = { kind: 'literal' } & Masked;

/** A checked member. A signature is a literal if it has nothing but bytes and wildcards. */
export type Member =
  | Literal
  | ({ kind: 'signature'; letterCase: Case } & SignatureParts)
  | ({ kind: 'expression' } & Expression);

/** The members of a pattern, as a list of our own. */
export function membersOf(pattern: unknown): unknown[] {
  if (!Array.isArray(pattern)) return [pattern];
  const { length } = pattern;
  if (length === 0) throw invalidValue('pattern', 'must hold at least one pattern', pattern);
  if (length > MOST_PATTERNS) throw outOfRange('pattern.length', `<= ${MOST_PATTERNS}`, length);
  return Array.from({ length }, (_, index): unknown => pattern[index]);
}

// The two cases of an ASCII letter differ in one bit, so ignoring case is masking it.
function foldCase(literal: Masked, unit: number): Masked {
  const value = new Uint8Array(literal.value);
  const mask = literal.mask?.slice() ?? new Uint8Array(value.length).fill(0xff);
  for (let at = 0; at < value.length; at += unit) {
    if (mask[at] !== 0xff || !isLetter(value[at]) || (unit === 2 && value[at + 1] !== 0)) continue;
    value[at] &= FOLD_MASK;
    mask[at] = FOLD_MASK;
  }
  return { value, mask };
}

function memberOf(given: unknown, encoding: BufferEncoding, letterCase: Case): Member {
  if (typeof given === 'string')
    return { kind: 'literal', value: encode(given, encoding, 'pattern') };
  if (typeof given === 'number') {
    return { kind: 'literal', value: Uint8Array.of(integer(given, 'pattern', 0, 255)) };
  }
  if (types.isUint8Array(given)) return { kind: 'literal', value: bytesOf(given, undefined) };
  if (given instanceof KeptExpression) {
    const { source, flags } = given;
    const added = letterCase === Case.Ignored && !flags.includes('i') ? 'i' : '';
    return { kind: 'expression', source, flags: added + flags };
  }
  if (given instanceof Signature) {
    const parts = partsOf(given);
    if (parts.literal !== undefined) return { kind: 'literal', ...parts.literal };
    return { kind: 'signature', letterCase, ...parts };
  }
  const expected = 'a string, Uint8Array, byte value, RegExp, hex() or an array of those';
  throw invalidType('pattern', expected, given);
}

/** Checks each of `given`, where a RegExp is a `KeptExpression`. Literals are not copied. */
export function checkMembers(
  given: readonly unknown[],
  encoding: BufferEncoding,
  letterCase: Case,
): Member[] {
  const limit = given.length === 1 ? MOST_BYTES_ALONE : MOST_BYTES_IN_SET;
  let total = 0;
  return given.map((each) => {
    const member = memberOf(each, encoding, letterCase);
    if (member.kind !== 'literal') return member;
    if (member.value.length === 0) throw invalidValue('pattern', 'must not be empty', each);
    total += member.value.length;
    if (total > limit) throw outOfRange('pattern', `at most ${limit} bytes in all`, total);
    if (letterCase === Case.Exact) return member;
    const unit = typeof each === 'string' && isUtf16(encoding) ? 2 : 1;
    return { kind: 'literal', ...foldCase(member, unit) };
  });
}
