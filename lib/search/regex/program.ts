// Compiles trees to an automaton in the addon: their NFA, and the prefilters that go before it.
import { native } from '../../base/native';
import { oncePerThread } from '../../base/reloads';
import { type Compiled, compileLiterals, emptyMatcher, release } from '../compiled';
import { sidesFor } from './assertions';
import { type ByteSet, flagsOf, unionOfSets } from './byte-set';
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

/** The bytes in a thread's chunk, and in each of its DFAs. Tests make them tiny. */
function limits(): { chunkSize: number; cacheSize: number } {
  return oncePerThread('automaton limits', () => ({ chunkSize: 2 << 20, cacheSize: 4 << 20 }));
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
  const { chunkSize, cacheSize } = limits();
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
  const zeros = leadingZeros(whole);
  const matchesZeros = zeros.all || zeros.most > MOST_LEADING_ZEROS;
  return {
    matcher,
    reach: matchesZeros ? 1 : zeros.most + 1,
    matchesZeros,
    matchesEmpty,
    isAutomaton: true,
    forwardOnly,
    owners: rules.length === trees.length ? undefined : Uint32Array.from(owners),
  };
}
