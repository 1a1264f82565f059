// Bounds how far V8 can read from the offset at which it tries an expression.
//
// Whatever path an attempt takes, the bytes that it passes split into some runs in order, any of
// which may be empty. So taking as much of each run as the text allows goes at least as far.
import type { AST } from '@eslint-community/regexpp';
import { type ByteSet, byteSet, isLetter, unionOfSets } from './byte-set';
import { type Atom, AtomReader, keyOfAtom, propertyOfStringsIn, withModifiers } from './classes';
import { type Expression, type Flags, isMisread } from './parse';
import type { TextEncoding } from './translate';
import { LONGEST_CHARACTER } from './utf8';
import { clip, only, type ValueSet, union, valuesOf } from './value-set';

/** Up to `longest` bytes of `set`. */
export interface Run {
  set: ByteSet;
  longest: number;
}

/** The direction in which a part of an expression reads. Outside any lookaround, it is ahead. */
export type Way = AST.LookaroundAssertion['kind'];

const ANY_BYTE: ValueSet = [[0, 0xff]];
const HIGH_BYTES: ValueSet = [[0x80, 0xff]];
/** The bytes of emoji, which are all that properties of strings hold. */
const EMOJI: ValueSet = [[0x23, 0x23], [0x2a, 0x2a], [0x30, 0x39], ...HIGH_BYTES];
/** The longest has 35 bytes in Unicode 17. */
const LONGEST_EMOJI = 128;
/** Neighbouring runs that are no longer than this are kept as one. */
const SHORT_RUN = 64;
const MOST_RUNS = 64;

/** One run that takes all that `runs` do in turn. */
export function merged(runs: readonly Run[]): Run {
  return {
    set: unionOfSets(runs.map(({ set }) => set)),
    longest: runs.reduce((sum, { longest }) => sum + longest, 0),
  };
}

function inTurn(runs: readonly Run[]): Run[] {
  const fewer: Run[] = [];
  for (const run of runs) {
    const last = fewer.at(-1);
    if (last === undefined || Math.max(last.longest, run.longest) > SHORT_RUN) fewer.push(run);
    else fewer[fewer.length - 1] = merged([last, run]);
  }
  return fewer.length > MOST_RUNS ? [merged(fewer)] : fewer;
}

/** Runs that take all that any one of `options` does. */
export function anyOf(options: readonly (readonly Run[])[]): Run[] {
  const runs = options.flat();
  const longest = options.reduce((most, option) => Math.max(most, merged(option).longest), 0);
  if (options.length === 1 || runs.length === 0 || longest === Infinity) return inTurn(runs);
  return [{ ...merged(runs), longest }];
}

function inEitherCase({ set, longest }: Run): Run {
  const letters = valuesOf(set.ranges).filter(isLetter);
  if (letters.length === 0 && clip(set.ranges, 0x80, 0xff).length === 0) return { set, longest };
  // The Kelvin sign and the long s fold to ASCII letters.
  const others = [...letters.map((letter) => letter ^ 0x20), ...Buffer.from('KkSs')].map(only);
  return { set: byteSet(union([set.ranges, HIGH_BYTES, ...others])), longest: 3 * longest };
}

/** The groups that a backreference may stand for. */
export function referencedGroups({ resolved }: AST.Backreference): AST.CapturingGroup[] {
  return Array.isArray(resolved) ? resolved : [resolved];
}

/** Works out the runs of the parts of one expression. */
export class Reach {
  private readonly isMisread: boolean;
  private readonly atoms = new Map<string, Run>();
  private readonly captures = new Map<AST.CapturingGroup, Run[]>();

  constructor(
    expression: Expression,
    private readonly flags: Flags,
    private readonly encoding: TextEncoding,
  ) {
    this.isMisread = isMisread(expression);
  }

  /** What `node` can read in that `way`, in the order of the text, if it is itself `reading` so. */
  of(node: AST.Pattern | AST.Element, way: Way, reading: Way = 'lookahead'): Run[] {
    if ('alternatives' in node) {
      const inside = node.type === 'Assertion' ? node.kind : reading;
      const runsOf = ({ elements }: AST.Alternative): Run[] =>
        elements.flatMap((element) => this.of(element, way, inside));
      return anyOf(node.alternatives.map(runsOf));
    }
    if (node.type === 'Quantifier') {
      const once = node.max === 0 ? [] : this.of(node.element, way, reading);
      if (reading !== way || node.max === 1 || once.length === 0) return once;
      const { set, longest } = merged(once);
      return [{ set, longest: longest * node.max }];
    }
    if (reading !== way || node.type === 'Assertion') return [];
    if (node.type !== 'Backreference') return [this.ofAtom(node)];
    const runs = anyOf(referencedGroups(node).map((group) => this.ofCapture(group)));
    return this.flagsAt(node).ignoreCase ? runs.map(inEitherCase) : runs;
  }

  private flagsAt({ parent }: AST.Node): Flags {
    if (parent === null) return this.flags;
    const outer = this.flagsAt(parent);
    return parent.type === 'Group' && parent.modifiers
      ? withModifiers(outer, parent.modifiers)
      : outer;
  }

  private ofCapture(group: AST.CapturingGroup): Run[] {
    let runs = this.captures.get(group);
    if (runs === undefined) {
      // This stands for a group that leads back to itself.
      this.captures.set(group, [{ set: byteSet(ANY_BYTE), longest: Infinity }]);
      this.captures.set(group, (runs = this.of(group, 'lookahead')));
    }
    return runs;
  }

  private ofAtom(node: Atom): Run {
    const flags = this.flagsAt(node);
    const key = keyOfAtom(node, flags);
    let run = this.atoms.get(key);
    if (run === undefined) this.atoms.set(key, (run = this.read(node, flags)));
    return run;
  }

  private read(node: Atom, flags: Flags): Run {
    const unlisted = propertyOfStringsIn(node);
    if (unlisted === node) return { set: byteSet(EMOJI), longest: LONGEST_EMOJI };
    if (unlisted !== undefined || (this.isMisread && node.raw.startsWith('['))) {
      const longest = Math.max(LONGEST_EMOJI, LONGEST_CHARACTER * node.raw.length);
      return { set: byteSet(ANY_BYTE), longest };
    }
    const { characters, strings } = new AtomReader(flags, 'apart').contentsOf(node);
    const all = union([characters, ...strings.flat()]);
    const longest = strings.reduce((most, { length }) => Math.max(most, length), 1);
    if (this.encoding === 'latin1' || all.every(([, last]) => last < 0x80)) {
      return { set: byteSet(clip(all, 0, 0xff)), longest };
    }
    const set = byteSet(union([clip(all, 0, 0x7f), HIGH_BYTES]));
    return { set, longest: LONGEST_CHARACTER * longest };
  }
}
