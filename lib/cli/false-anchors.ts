// JavaScript's ^ and $ also hold where no line starts or ends: between CR and LF, around U+2028 and
// U+2029, and after the last ending. Exact ones need lookaround, which is slower. So a search uses
// JavaScript's own until a match lies near such a place.
import type { Mapping, Match } from '../index';
import type { GivenExpression } from './expression';

/** False endings are looked for this far ahead of the matches. */
const LOOK_AHEAD = 16 << 20;
const LONGEST_FALSE_ENDING = 3;

/** Tells which matches of some expressions may be due to a false `^` or `$`. */
export class FalseAnchors {
  private readonly reachEndings: boolean;
  /** The bytes beside which an anchor holds falsely. */
  private readonly falseEndings: Buffer[];

  constructor(expressions: GivenExpression[]) {
    this.reachEndings = expressions.some((each) => each.reachesEndings);
    const endings = ['\u2028', '\u2029', ...(this.reachEndings ? ['\r\n'] : [])];
    this.falseEndings = endings.map((each) => Buffer.from(each));
  }

  /** Whether any match in the range may be. */
  mayOccurIn(mapping: Mapping, start: number, end: number): boolean {
    return this.reachEndings || this.hasFalseEndings(mapping, start, end);
  }

  /** A test of whether a match may be. Give it the range's matches in order. */
  testFor(mapping: Mapping, start: number, end: number): (match: Match) => boolean {
    let checked = 0;
    return ({ offset, length }) => {
      const matchEnd = offset + length;
      const isAfterLastLine =
        matchEnd === end &&
        /^[\r\n]?$/.test(mapping.toString('latin1', Math.max(end - 1, start), end));
      if (isAfterLastLine) return true;
      if (matchEnd + LONGEST_FALSE_ENDING <= checked) return false;
      checked = matchEnd + LOOK_AHEAD;
      const from = Math.max(offset - LONGEST_FALSE_ENDING, start);
      return this.hasFalseEndings(mapping, from, Math.min(checked, end));
    };
  }

  private hasFalseEndings(mapping: Mapping, start: number, end: number): boolean {
    return mapping.count(this.falseEndings, { start, end }) > 0;
  }
}
