// Turns the command line's patterns into what the library searches for in one file.
import { hex, type Mapping, type Match, type Pattern } from '../index';
import { parseSignature, type Token } from '../search/hex-parser';
import { encodeText, isLegacyMultiByte, LONGEST_CHARACTER, NOT_ASCII } from '../text/encodings';
import { anyOf } from './expression';
import { encodingsFor, isBinaryToText } from './file-encodings';
import type { Invocation } from './options';

/** A pattern that is no list. */
export type NonListPattern = Exclude<Pattern, readonly unknown[]>;

/** One of the user's patterns, in one encoding. */
export interface EncodedPattern {
  pattern: NonListPattern;
  patternIndex: number;
  /** No match has more bytes. */
  longest: number;
  /** Set if it stands for these texts, of which the first has `patternIndex`. */
  texts?: string[];
  /** Set where equal bytes are not yet equal text. */
  accepts?: ((mapping: Mapping, match: Match) => boolean) | undefined;
}

/** The texts that follow each other from `patternIndex` on. Empty for a pattern of another kind. */
export interface TextGroup {
  patternIndex: number;
  texts: string[];
}

/** This many keep an expression well within the library's limit. */
const CHARACTERS_IN_GROUP = 16_000;

/** The bytes of a text pattern in the encoding of that name. */
export function bytesOfText(text: string, name: string): Buffer {
  if (isBinaryToText(name)) {
    const bytes = Buffer.from(text, name);
    const simplify = (written: string): string => written.replace(/=+$/, '').toLowerCase();
    if (simplify(bytes.toString(name)) !== simplify(text))
      throw new Error(`'${text}' is not ${name}`);
    return bytes;
  }
  // Their bytes would also match inside other characters.
  if (isLegacyMultiByte(name))
    throw new Error(
      `Patterns cannot be encoded as ${name}. Use --lines, or give their bytes with -x`,
    );
  const bytes = encodeText(text, name);
  if (bytes !== undefined) return bytes;
  const missing = [...text].find((character) => encodeText(character, name) === undefined);
  throw new Error(`${name} has no '${missing}'. Check --encoding`);
}

/**
 * Where -i must fold letters outside ASCII, the patterns with each run of texts as a few expressions.
 * Those are far quicker than one for each text.
 */
export function groupTextsToFold({ patterns, ignoreCase }: Invocation): TextGroup[] | undefined {
  const isCased = (letter: string): boolean =>
    letter > '\x7f' && letter.toLowerCase() !== letter.toUpperCase();
  if (
    !ignoreCase ||
    !patterns.some(({ kind, source }) => kind === 'text' && [...source].some(isCased))
  )
    return undefined;
  const groups: TextGroup[] = [];
  let size = Infinity;
  patterns.forEach((given, patternIndex) => {
    size = given.kind === 'text' ? size + given.source.length : Infinity;
    if (size > CHARACTERS_IN_GROUP) groups.push({ patternIndex, texts: [] });
    if (given.kind !== 'text') return;
    if (size > CHARACTERS_IN_GROUP) size = given.source.length;
    groups[groups.length - 1].texts.push(given.source);
  });
  return groups;
}

// The library folds only the letters of ASCII in bytes.
function otherCasesOf(letter: string): string[] {
  if (letter <= '\x7f') return [];
  const upper = letter.toUpperCase();
  // No change of case leads to the last three.
  const others = new Set([letter.toLowerCase(), upper, upper.toLowerCase(), ...'ςẞµ']);
  const same = new RegExp(`^${letter}$`, 'iu');
  return [...others].filter((other) => other !== letter && same.test(other));
}

// A signature that has each letter in each of its cases, where the library's own folding falls short.
function caselessSignature(text: string, name: string, keepsLength: boolean): string | undefined {
  const letters = [...text].map((letter) => {
    const own = encodeText(letter, name);
    const others = otherCasesOf(letter).flatMap((other) => encodeText(other, name) ?? []);
    return [
      own ?? [],
      ...others.filter(({ length }) => !keepsLength || length === (own?.length ?? length)),
    ].flat();
  });
  if (letters.some((cases) => cases.length === 0)) return undefined;
  if (letters.every((cases) => cases.length === 1) && encodeText(text, name)) return undefined;
  return letters
    .map((cases) => `(${cases.map((bytes) => bytes.toString('hex')).join('|')})`)
    .join('');
}

function longestOf(tokens: readonly Token[]): number {
  return tokens.reduce((sum, token) => {
    if (token.kind === 'alternatives') return sum + Math.max(...token.options.map(longestOf));
    return sum + (token.kind === 'jump' ? token.max : 1);
  }, 0);
}

// In UTF-16, bytes also match across two characters, and case folds half of a character.
function utf16Check(
  text: string,
  name: string,
  bomEncoding: string | undefined,
  { ignoreCase }: Invocation,
): EncodedPattern['accepts'] {
  const isAligned = bomEncoding?.startsWith('utf-16') === true;
  if (!name.startsWith('utf-16') || (!isAligned && !ignoreCase)) return undefined;
  const folded = anyOf([text], 'iu');
  return (mapping, { offset, length }) => {
    if (isAligned && offset % 2 === 1) return false;
    if (!ignoreCase) return true;
    const bytes = Buffer.from(mapping.copyOf(Uint8Array, offset, length).buffer);
    return folded.test((name === 'utf-16be' ? bytes.swap16() : bytes).toString('utf16le'));
  };
}

/** Each pattern in each encoding, in the order that decides between matches at one offset. */
export function encodePatterns(
  bomEncoding: string | undefined,
  invocation: Invocation,
): EncodedPattern[] {
  const names = encodingsFor(bomEncoding, invocation);
  // Matches that are checked must overlap, and those need one length.
  const keepsLength = names.some((name) => name.startsWith('utf-16'));
  const encode = (patternIndex: number): EncodedPattern[] => {
    const { kind, source, value } = invocation.patterns[patternIndex];
    if (kind === 'expression') return [{ pattern: value.regExp, patternIndex, longest: Infinity }];
    if (kind === 'signature')
      return [{ pattern: value, patternIndex, longest: longestOf(parseSignature(source)) }];
    const candidates = names.map((name) => {
      const folds = invocation.ignoreCase && !isBinaryToText(name) && !isLegacyMultiByte(name);
      return {
        name,
        folded: folds && NOT_ASCII.test(source) && caselessSignature(source, name, keepsLength),
      };
    });
    // In a list, an encoding that lacks a letter of the pattern just cannot hold it.
    const usable = candidates.filter(
      ({ name, folded }) => folded || isBinaryToText(name) || encodeText(source, name),
    );
    return (usable.length > 0 ? usable : candidates).map(({ name, folded }) => {
      const pattern = folded ? hex(folded) : bytesOfText(source, name);
      const longest = folded ? longestOf(parseSignature(folded)) : pattern.length;
      return {
        pattern,
        patternIndex,
        longest,
        accepts: utf16Check(source, name, bomEncoding, invocation),
      };
    });
  };
  const groups = names.join() === 'utf-8' && groupTextsToFold(invocation);
  if (!groups) return invocation.patterns.flatMap((_, index) => encode(index));
  return groups.flatMap(({ patternIndex, texts }) => {
    const longest = LONGEST_CHARACTER * Math.max(...texts.map(({ length }) => length));
    return texts.length > 0
      ? { pattern: anyOf(texts, 'u'), patternIndex, texts, longest }
      : encode(patternIndex);
  });
}
