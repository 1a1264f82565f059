// Cuts a pattern at its long gaps, which an automaton would have to spell out step by step.
import { betweenCharacters } from './assertions';
import { requirementsOf } from './requirements';
import {
  assertion,
  codePointsOf,
  hasLongGap,
  inSequence,
  isOneCharacter,
  repeat,
  sequence,
  type Tree,
} from './tree';
import { LAST_CODE_POINT, sizeOf } from './value-set';

/** A repeated class. */
export type Gap = Tree & { kind: 'repeat' };

/** One part of a pattern, with all that follows it. native/search/chain/plan.h has the details. */
export type Link =
  | { kind: 'end' }
  | { kind: 'subpattern'; tree: Tree; next: Link }
  | { kind: 'gap'; tree: Gap; next: Link }
  | { kind: 'fork'; branches: Link[] };

/** The most times that a pattern is cut. Each branch of a fork repeats all that follows. */
const MOST_CUTS = 256;
/** What a link counts for, besides its tree. */
const LINK_SIZE = 64;
/** The end of a pattern is left whole if it is this short. A longer one might be read many times. */
const SHORT_ENDING = 256;
/** Text is rare if it is expected at less than this share of offsets. */
const RARE = 2e-4;
/** UTF-8 has all but the surrogates. */
const ENCODED_CODE_POINTS = LAST_CODE_POINT + 1 - 0x800;

const isGap = (tree: Tree): tree is Gap => tree.kind === 'repeat' && isOneCharacter(tree.body);

function takesAnything(tree: Tree): boolean {
  if (!isGap(tree) || tree.max < Infinity) return false;
  return sizeOf(codePointsOf(tree.body)) === (tree.body.longest === 1 ? 256 : ENCODED_CODE_POINTS);
}

// Whether something rare follows a gap that nothing ends, as in `a[^]*?NEEDLE`. An automaton that has
// entered the gap would have to read every byte, where a link can skip.
function hasOpenGap(tree: Tree): boolean {
  if (tree.longest < Infinity) return false;
  if (tree.kind === 'choice') return tree.parts.some(hasOpenGap);
  const parts = inSequence(tree);
  const gap = parts.findIndex(takesAnything);
  if (gap === -1) return false;
  return requirementsOf(sequence(parts.slice(gap + 1))).some(
    ({ needles }) => needles.reduce((sum, { rate }) => sum + rate, 0) < RARE,
  );
}

const needsCutting = (tree: Tree): boolean => hasLongGap(tree) || hasOpenGap(tree);

// Whether it can match in only one way at an offset, and has no long gap.
function isRigid(tree: Tree): boolean {
  if (hasLongGap(tree)) return false;
  if (tree.shortest === tree.longest || isOneCharacter(tree)) return true;
  if (tree.kind === 'repeat') return tree.min === tree.max && isRigid(tree.body);
  return tree.kind === 'sequence' && tree.parts.every(isRigid);
}

// The ways in which `tree` can begin, in order of preference, if they can be listed.
function unfolded(tree: Tree): readonly Tree[] | undefined {
  if (tree.kind === 'choice') return tree.parts;
  if (tree.kind !== 'repeat') return undefined;
  const { body, min, max, greedy } = tree;
  const more = sequence([body, repeat(body, { min: Math.max(min - 1, 0), max: max - 1, greedy })]);
  if (min > 0) return [more];
  // An optional repetition may not be empty, which no link would check.
  if (max === Infinity || body.shortest === 0) return undefined;
  return greedy ? [more, sequence([])] : [sequence([]), more];
}

class Cutter {
  private cuts = 0;

  /** `isAfterText` says that a gap of UTF-8 may end here, and must not do so inside a character. */
  link(tree: Tree, isAfterText: boolean): Link | undefined {
    const parts = inSequence(tree);
    if (parts.length === 0) return { kind: 'end' };
    if (++this.cuts > MOST_CUTS) return undefined;
    const isSimple = parts.every((part) => isRigid(part) || isGap(part));
    const isWhole = !needsCutting(tree) && (tree.longest <= SHORT_ENDING || !isSimple);
    const loose = isWhole ? -1 : parts.findIndex((part) => !isRigid(part));
    if (loose !== 0)
      return this.subpattern(parts, loose === -1 ? parts.length : loose, isAfterText);
    const [first, ...rest] = parts;
    if (isGap(first)) {
      const next = this.link(sequence(rest), isAfterText || first.body.longest > 1);
      return next && { kind: 'gap', tree: first, next };
    }
    const branches = unfolded(first)?.map((way) =>
      this.link(sequence([way, ...rest]), isAfterText),
    );
    if (!branches?.every((branch) => branch !== undefined)) return undefined;
    return branches.length === 1 ? branches[0] : { kind: 'fork', branches };
  }

  private subpattern(
    parts: readonly Tree[],
    count: number,
    isAfterText: boolean,
  ): Link | undefined {
    const own = sequence(parts.slice(0, count));
    const mayBeInside = isAfterText && own.shortest === 0;
    const tree = mayBeInside ? sequence([assertion(betweenCharacters()), own]) : own;
    const next = this.link(sequence(parts.slice(count)), false);
    return next && { kind: 'subpattern', tree, next };
  }
}

/** The first link of `tree`. Undefined if it has no gap worth a cut, or is too tangled to be cut. */
export function cutAtGaps(tree: Tree): Link | undefined {
  return needsCutting(tree) ? new Cutter().link(tree, false) : undefined;
}

/** What `link` and all that follow it count for, against the limits on size. */
export function sizeOfLinks(link: Link): number {
  if (link.kind === 'end') return 0;
  if (link.kind === 'fork') return link.branches.reduce((sum, way) => sum + sizeOfLinks(way), 0);
  return LINK_SIZE + link.tree.cutSize + sizeOfLinks(link.next);
}
