// Compiles trees to an automaton in the addon: their NFA, and the prefilters that go before it.
import { native } from '../../base/native';
import { type Compiled, compileLiterals, emptyMatcher, release } from '../matchers';
import { sidesFor } from './assertions';
import { type ByteSet, flagsOf, unionOfSets } from './byte-set';
import { tuning } from './limits';
import { maskedOf } from './literals';
import { Nfa, type Winner } from './nfa';
import { encodeRules } from './prefilters';
import type { TextEncoding } from './translate';
import { choice, leadingZeros, type Tree } from './tree';

/** Alternatives whose lengths vary by more than this become rules of their own. */
const NARROW = 16;
/** More rules than this get larger caches, which they share. */
const FEW_RULES = 16;
/** Holes are not skipped for a pattern that can start with more zeros than this. */
const MOST_LEADING_ZEROS = 1 << 20;

/** What a scan for `tree` must know to skip holes. */
export function zerosOf(tree: Tree): Pick<Compiled, 'reach' | 'matchesZeros'> {
  const { most, all } = leadingZeros(tree);
  const matchesZeros = all || most > MOST_LEADING_ZEROS;
  return { reach: matchesZeros ? 1 : most + 1, matchesZeros };
}

// The bytes that may stand at each place of a signature whose length is fixed.
function outlineOf(tree: Tree): ByteSet[] {
  switch (tree.kind) {
    case 'byte':
      return [tree.set];
    case 'sequence':
      return tree.parts.flatMap(outlineOf);
    case 'repeat':
      return Array<ByteSet[]>(tree.min).fill(outlineOf(tree.body)).flat();
    case 'choice': {
      const outlines = tree.parts.map(outlineOf);
      return outlines[0].map((_, at) => unionOfSets(outlines.map((outline) => outline[at])));
    }
    default:
      throw new Error('A signature holds only bytes');
  }
}

// In one DFA, the states of alternatives with gaps multiply, and all share the longest lead.
function rulesOf(tree: Tree): readonly Tree[] {
  const hasGap = ({ shortest, longest }: Tree): boolean => longest - shortest > NARROW;
  return tree.kind === 'choice' && tree.parts.some(hasGap) ? tree.parts.flatMap(rulesOf) : [tree];
}

/** How an automaton reads the text, and which match it prefers. */
export interface AutomatonOptions extends Pick<Compiled, 'forwardOnly'> {
  encoding: TextEncoding;
  winner?: Winner;
}

/**
 * Compiles `trees`, of which the earlier wins at one offset. Unless `forwardOnly` says why not, they
 * are signatures of a fixed length, and can also be found backward or overlapping.
 */
export function compileAutomaton(
  trees: readonly Tree[],
  { encoding, forwardOnly, winner = 'preferred' }: AutomatonOptions,
): Compiled {
  const whole = choice(trees);
  const matchesEmpty = whole.shortest === 0;
  const rules = trees.flatMap(rulesOf);
  const owners = trees.flatMap((tree, index) => rulesOf(tree).map(() => index));
  const sets: Uint8Array[] = [];
  const indices = new Map<string, number>();
  const indexOf = ({ key, ranges }: ByteSet): number => {
    let index = indices.get(key);
    if (index === undefined) indices.set(key, (index = sets.push(flagsOf(ranges)) - 1));
    return index;
  };
  const nfa = new Nfa(rules);
  const { nodes, edges, tables } = nfa.encode(indexOf, winner);
  const encodedRules = encodeRules(nfa, indexOf);
  const outlines =
    forwardOnly === undefined ? compileLiterals(trees.map(outlineOf).map(maskedOf)) : undefined;
  const { chunkSize, cacheSize } = tuning();
  const matcher = emptyMatcher();
  try {
    native.compileAutomaton(matcher, {
      nodes,
      edges,
      sets: Buffer.concat(sets),
      rules: encodedRules,
      matchesEmpty,
      ...sidesFor(tables, encoding),
      outlines: outlines?.matcher,
      chunkSize,
      cacheSize: rules.length > FEW_RULES ? 2 * cacheSize : cacheSize,
    });
  } finally {
    release(outlines);
  }
  return {
    matcher,
    ...zerosOf(whole),
    matchesEmpty,
    forwardOnly,
    owners: rules.length === trees.length ? undefined : Uint32Array.from(owners),
  };
}
