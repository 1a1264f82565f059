// An assertion is a table with a bit for each pair of what can lie before an offset and after it.
// native/search/automaton/program.h has the same list of sides.
import { flagsOf } from './byte-set';
import { only, type ValueSet, valuesOf, WORD } from './value-set';

const enum Side {
  Edge,
  LineEnd,
  Word,
  FoldedWord,
  Other,
  Inside,
}

const SIDES = 6;

/** The table of an assertion that always holds. Nothing before an offset is `Inside`. */
export const ALWAYS = 0x3fffffff;

function tableOf(holds: (before: Side, after: Side) => boolean): number {
  let table = 0;
  for (let bit = 0; 1 << bit < ALWAYS; bit++) {
    if (holds(Math.floor(bit / SIDES), bit % SIDES)) table |= 1 << bit;
  }
  return table;
}

/** The table of `^` or `$`. */
export function anchor(kind: 'start' | 'end', { multiline }: { multiline: boolean }): number {
  return tableOf((before, after) => {
    const side = kind === 'start' ? before : after;
    return side === Side.Edge || (multiline && side === Side.LineEnd);
  });
}

/** The table of `\b`, or of `\B` if negated. Unicode case folding adds two word characters. */
export function wordBoundary({ negate, folds }: { negate: boolean; folds: boolean }): number {
  const isWord = (side: Side): boolean => side === Side.Word || (folds && side === Side.FoldedWord);
  return tableOf((before, after) => (isWord(before) !== isWord(after)) !== negate);
}

/** The table that holds between the characters of UTF-8, and not inside one. */
export function betweenCharacters(): number {
  return tableOf((_, after) => after !== Side.Inside);
}

/** Whether an assertion holds inside a character of UTF-8, unless something else forbids it. */
export function holdsInsideCharacter(table: number): boolean {
  return (table & tableOf((before, after) => before === Side.Other && after === Side.Other)) !== 0;
}

/** Whether an assertion holds only where a line or the text ends. */
export function needsEndAfter(table: number): boolean {
  return (table & ~anchor('end', { multiline: true })) === 0;
}

// Whether any of `tables` treats `side` differently from `Other`.
function tellsApart(tables: readonly number[], side: Side): boolean {
  const blur = (each: Side): Side => (each === side ? Side.Other : each);
  return tables.some(
    (table) =>
      table !==
      tableOf((before, after) => ((table >> (blur(before) * SIDES + blur(after))) & 1) > 0),
  );
}

/**
 * The side that each byte makes, and which bytes can only be told from their neighbours. Sides that
 * none of `tables` cares about are left out, since they would multiply the DFA's states.
 */
export function sidesFor(
  tables: readonly number[],
  encoding: 'utf8' | 'latin1',
): { sides: Uint8Array; ambiguous: Uint8Array } {
  const sides = new Uint8Array(256).fill(Side.Other);
  const ambiguous: ValueSet[] = [];
  if (tellsApart(tables, Side.Word)) for (const byte of valuesOf(WORD)) sides[byte] = Side.Word;
  if (tellsApart(tables, Side.LineEnd)) {
    sides[0x0a] = sides[0x0d] = Side.LineEnd;
    // The first and last bytes of U+2028 and U+2029.
    ambiguous.push(...[0xe2, 0xa8, 0xa9].map(only));
  }
  if (tellsApart(tables, Side.FoldedWord)) ambiguous.push(...[0xc5, 0xbf, 0xe2, 0xaa].map(only));
  if (tellsApart(tables, Side.Inside)) ambiguous.push([[0x80, 0xbf]]);
  return { sides, ambiguous: flagsOf(encoding === 'utf8' ? ambiguous.flat() : []) };
}
