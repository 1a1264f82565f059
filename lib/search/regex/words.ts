// Whole words: matches with no letter, mark, digit or `_` on either side.
import { type Expression, unicodeEscape } from './parse';
import { charactersOfAtom } from './unicode';
import { clip, LAST_CODE_POINT, type ValueSet, WORD } from './value-set';

/** Where a match counts. */
export const enum Scope {
  Anywhere,
  /** As a whole word, in text that is all ASCII. That saves listing the letters of Unicode. */
  AsciiWord,
  Word,
}

const WORD_CLASS = '[\\p{L}\\p{M}\\p{Nd}_]';

let tests: { before: RegExp; after: RegExp } | undefined;

function isAsciiWord(unit: number): boolean {
  const letter = unit | 0x20;
  return (letter >= 0x61 && letter <= 0x7a) || (unit >= 0x30 && unit <= 0x39) || unit === 0x5f;
}

/** Whether a word could start or end at `index`, by what `text` has on that `side` of it. */
export function isFree(side: 'before' | 'after', text: string, index: number): boolean {
  const at = side === 'before' ? index - 1 : index;
  if (at < 0 || at >= text.length) return true;
  if (text.charCodeAt(at) < 0x80) return !isAsciiWord(text.charCodeAt(at));
  tests ??= { before: new RegExp(`(?<=${WORD_CLASS})`, 'uy'), after: new RegExp(WORD_CLASS, 'uy') };
  tests[side].lastIndex = index;
  return !tests[side].test(text);
}

/** The characters that make up words. */
export const wordCharacters = (scope: Scope): ValueSet =>
  scope === Scope.Word ? charactersOfAtom(WORD_CLASS) : WORD;

function classOf(units: ValueSet): string {
  return `[${units.map(([first, last]) => `${unicodeEscape(first)}-${unicodeEscape(last)}`).join('')}]`;
}

// Without `u` or `v` there are no properties, and a character above U+FFFF is two halves.
function inCodeUnits(characters: ValueSet): string {
  const pairs: string[] = [];
  for (let first = 0x10000; first < LAST_CODE_POINT; first += 0x400) {
    const trails = clip(characters, first, first + 0x3ff).map(
      ([low, high]) => [0xdc00 + low - first, 0xdc00 + high - first] as const,
    );
    if (trails.length > 0) pairs.push(unicodeEscape(0xd7c0 + (first >> 10)) + classOf(trails));
  }
  return [classOf(clip(characters, 0, 0xffff)), ...pairs].join('|');
}

/** The source of an expression that matches where `expression` does within `scope`. */
export function wholeWordSource({ source, flags }: Expression, scope: Scope): string {
  if (scope === Scope.Anywhere) return source;
  if (scope === Scope.AsciiWord) return `(?<!\\w)(?:${source})(?!\\w)`;
  if (/[uv]/.test(flags)) return `(?<!${WORD_CLASS})(?:${source})(?!${WORD_CLASS})`;
  const word = inCodeUnits(wordCharacters(scope));
  // No word starts or ends inside a character.
  return `(?<![\\ud800-\\udbff]|${word})(?:${source})(?![\\udc00-\\udfff]|${word})`;
}
