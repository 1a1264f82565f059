// A pattern that V8 judges, in whole or in part.
import type { Compiled } from '../matchers';
import { flagsOf } from '../regex/byte-set';
import { tooLarge } from '../regex/limits';
import { type Expression, parse, refuseSticky, show } from '../regex/parse';
import { Reach, type Run } from '../regex/reach';
import type { TextEncoding } from '../regex/translate';
import type { Walk } from './encoded-text';
import { probeOf } from './probe';

/** About how many bytes V8's code for an expression takes, and for each character of it. */
const CODE_SIZE = 4096;
const CODE_PER_CHARACTER = 128;

function walkOf(runs: readonly Run[]): Walk {
  return runs.map(({ set: { ranges, key }, longest }) => ({
    takes: key === '0,255' ? undefined : flagsOf(ranges),
    longest,
  }));
}

/** One expression, with what is needed to run it on a part of a text. */
export class JudgedExpression {
  /** Our own copy, so that the user's `lastIndex` is neither read nor changed. */
  readonly regExp: RegExp;
  readonly isUnicode: boolean;
  /** How far an attempt can read on from where it starts, and how far back. */
  readonly ahead: Walk;
  readonly behind: Walk;
  private madeProbe: { regExp: RegExp | undefined } | undefined = undefined;

  constructor(
    readonly expression: Expression,
    private readonly encoding: TextEncoding,
    /** Its place in the user's array. */
    readonly patternIndex: number,
  ) {
    refuseSticky(expression);
    const { pattern, flags } = parse(expression);
    const reach = new Reach(expression, flags, encoding);
    this.isUnicode = flags.mode !== '';
    this.ahead = walkOf(reach.of(pattern, 'lookahead'));
    this.behind = walkOf(reach.of(pattern, 'lookbehind'));
    this.regExp = new RegExp(expression.source, `${expression.flags}g`);
    try {
      // V8 compiles an expression at its first use.
      this.regExp.test('');
    } catch (cause) {
      throw Object.assign(tooLarge(show(expression), 'V8 cannot run it'), { cause });
    }
  }

  /** As probe.ts describes it. Most expressions never need one. */
  get probe(): RegExp | undefined {
    return (this.madeProbe ??= { regExp: probeOf(this.expression, this.encoding) }).regExp;
  }
}

/** The members of a pattern that an automaton matches, beside those that V8 does. */
export interface LinearPart {
  compiled: Compiled;
  /** The place in the user's array of each. */
  patternIndices: number[];
}

/** Some expressions for V8, their filter, and the pattern's other members. */
export class JudgedPattern {
  readonly forwardOnly = 'a RegExp';
  /** The filter, if there is one. */
  readonly compiled: Compiled | undefined;
  /** What may lie between the start of the filter's match and that of V8's. */
  readonly lead: Walk;
  /** About how many bytes it holds, besides its matchers. */
  readonly size: number;

  constructor(
    readonly members: readonly JudgedExpression[],
    readonly encoding: TextEncoding,
    filter: { compiled: Compiled; lead: readonly Run[] } | undefined,
    readonly linear: LinearPart | undefined,
  ) {
    this.compiled = filter?.compiled;
    this.lead = walkOf(filter?.lead ?? []);
    this.size = members.reduce(
      (sum, { expression }) => sum + CODE_SIZE + CODE_PER_CHARACTER * expression.source.length,
      0,
    );
  }
}
