// Turns the command line's patterns into what the library searches for in one file.
import {
  compile,
  type CompiledPattern,
  hex,
  type Mapping,
  type Match,
  type Pattern,
} from '../index';
import { parseSignature, type Token } from '../search/hex-parser';
import {
  encodeText,
  isLegacyMultiByte,
  LONGEST_CHARACTER,
  markOf,
  NOT_ASCII,
  standardName,
} from '../text/encodings';
import { escapeRegExp } from './expression';
import type { Invocation } from './options';
import type { Portion } from './job';
import { usageError } from './help';

/** One of the user's patterns, in one encoding. */
export interface EncodedPattern {
  pattern: Exclude<Pattern, readonly unknown[]>;
  patternIndex: number;
  /** No match has more bytes. */
  longest: number;
  /** Set if it stands for these texts, of which the first has `patternIndex`. */
  texts?: string[];
  /** Set where equal bytes are not yet equal text. */
  accepts?: ((mapping: Mapping, match: Match) => boolean) | undefined;
}

/** Some texts in a row, or with none the other pattern at that index. */
export interface TextGroup {
  patternIndex: number;
  texts: string[];
}

/** This many keep an expression well within the library's limit. */
const CHARACTERS_IN_GROUP = 16_000;

/** Has `prepare` run once for each kind of byte-order mark, however many files there are. */
export function oncePerBom<Result>(
  prepare: (bomEncoding: string | undefined) => Result,
): (bomEncoding: string | undefined) => Result {
  const results = new Map<string | undefined, Result>();
  return (bomEncoding) => {
    if (!results.has(bomEncoding)) results.set(bomEncoding, prepare(bomEncoding));
    return results.get(bomEncoding) as Result;
  };
}

/** Whether a label says how the pattern is written, and not how the file is. */
export function isBinaryToText(label: string): label is 'hex' | 'base64' | 'base64url' {
  return label === 'hex' || label === 'base64' || label === 'base64url';
}

function nameOf(label: string): string {
  const name = isBinaryToText(label) ? label : standardName(label);
  if (name === undefined) throw usageError(`There is no encoding '${label}'`);
  return name;
}

/** The encoding that the file's byte-order mark names, if it can be read. */
export function bomEncodingOf(head: Buffer): string | undefined {
  const mark = markOf(head);
  return mark?.encoding === 'utf-32' ? undefined : mark?.encoding;
}

/** The bytes of a text pattern in the encoding of that name. */
export function bytesOfText(text: string, name: string): Buffer {
  if (isBinaryToText(name)) {
    const bytes = Buffer.from(text, name);
    const simplify = (form: string): string => form.replace(/=+$/, '').toLowerCase();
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
 * The names of the encodings to look for. What was named wins, since a binary file may start with a
 * mark's bytes by chance. Lines are read as the library reads them, where the mark wins.
 */
export function encodingsFor(
  bomEncoding: string | undefined,
  { encodings, lines }: Invocation,
): string[] {
  if (encodings.length === 0) return [bomEncoding ?? 'utf-8'];
  const names = encodings.map((label) =>
    bomEncoding === 'utf-16be' && /^(utf-?16|ucs-?2|unicode)$/i.test(label)
      ? bomEncoding
      : nameOf(label),
  );
  return lines && bomEncoding !== undefined ? [bomEncoding] : [...new Set(names)];
}

/** The encoding in which the lines of a file are read. */
export function linesEncoding(head: Buffer, invocation: Invocation): string {
  if (invocation.encodings.length > 1) throw new Error('--lines reads one encoding at a time');
  const [name] = encodingsFor(bomEncodingOf(head), invocation);
  return isBinaryToText(name) ? 'utf-8' : name;
}

/** Whether an expression takes each byte for the character of that number, under these labels. */
export function isPlainLatin1(labels: string[]): boolean {
  return labels.length === 1 && /^(latin1|iso-8859-1)$/i.test(labels[0]);
}

/** The encoding in which expressions are matched, which can only be one of two. */
export function expressionEncoding(
  bomEncoding: string | undefined,
  { encodings }: Invocation,
): 'utf8' | 'latin1' {
  const labels = encodings.length === 0 ? [bomEncoding ?? 'utf-8'] : encodings;
  if (isPlainLatin1(labels)) return 'latin1';
  if (labels.length === 1 && nameOf(labels[0]) === 'utf-8') return 'utf8';
  throw new Error(
    `-E finds offsets in utf8 or latin1, not in ${labels.join(',')}. Add --lines to search any one encoding`,
  );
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

/** An expression that matches any of `texts`. */
export const anyOf = (texts: string[], flags: string): RegExp =>
  new RegExp(texts.map(escapeRegExp).join('|'), flags);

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
function foldedBytes(text: string, name: string, keepsLength: boolean): string | undefined {
  const letters = [...text].map((letter) => {
    const own = encodeText(letter, name);
    const others = otherCasesOf(letter).flatMap((other) => encodeText(other, name) ?? []);
    return [
      own ?? [],
      ...others.filter(({ length }) => !keepsLength || length === (own?.length ?? length)),
    ].flat();
  });
  if (letters.some((forms) => forms.length === 0)) return undefined;
  if (letters.every((forms) => forms.length === 1) && encodeText(text, name)) return undefined;
  return letters
    .map((forms) => `(${forms.map((bytes) => bytes.toString('hex')).join('|')})`)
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
  const folded = new RegExp(escapeRegExp(text), 'iu');
  return (mapping, { offset, length }) => {
    if (isAligned && offset % 2 === 1) return false;
    if (!ignoreCase) return true;
    const bytes = Buffer.from(mapping.copyOf(Uint8Array, offset, length).buffer);
    return folded.test((name === 'utf-16be' ? bytes.swap16() : bytes).toString('utf16le'));
  };
}

/** A test that is true only of a portion without a match, and costs a small file far less than a search. */
export function sieveFor(invocation: Invocation): (portion: Portion) => boolean {
  const { patterns, encodings, invert, ignoreCase } = invocation;
  const isPlain = patterns.every(({ kind, source }) => kind === 'text' && !NOT_ASCII.test(source));
  if (!isPlain || invert || encodings.length > 0) return () => false;
  let texts: CompiledPattern | undefined;
  return ({ mapping, head, size }) => {
    texts ??= compile(
      patterns.map(({ source }) => source),
      { ignoreCase },
    );
    return head[0] > 0 && head[0] < 0xfe && mapping.lastIndexOf(texts, size) === -1;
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
    const forms = names.map((name) => {
      const folds = invocation.ignoreCase && !isBinaryToText(name) && !isLegacyMultiByte(name);
      return {
        name,
        folded: folds && NOT_ASCII.test(source) && foldedBytes(source, name, keepsLength),
      };
    });
    // In a list, an encoding that lacks a letter of the pattern just cannot hold it.
    const able = forms.filter(
      ({ name, folded }) => folded || isBinaryToText(name) || encodeText(source, name),
    );
    return (able.length > 0 ? able : forms).map(({ name, folded }) => {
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
