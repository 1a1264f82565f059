// Compiles patterns that have been cut at their long gaps.
import { type Chain, type ChainStep, StepKind } from '../base/addon/scans';
import { native } from '../base/native';
import { type Compiled, emptyMatcher, release } from './matchers';
import type { Gap, Link } from './regex/gaps';
import { zerosOf } from './regex/program';
import { alphabetOf, choice, codePointsOf, type Tree, type Trie } from './regex/tree';
import { utf8Character } from './regex/utf8';
import { valuesOf } from './regex/value-set';

/** A member of a pattern, and its place among the others. */
export interface CutMember {
  index: number;
  tree: Tree;
  first: Link;
}

/** The members that have no long gap, and the place of each. */
export interface OtherMembers {
  compiled: Compiled;
  indices: readonly number[];
}

const END: ChainStep = { kind: StepKind.End, next: [], shortest: 0, longest: 0 };

// No text is longer.
const bounded = (count: number): number => Math.min(count, Number.MAX_SAFE_INTEGER);

function trieOf(body: Tree): Trie {
  if (body.longest === 1) return [{ set: alphabetOf(body), rest: [] }];
  const tree = body.kind === 'character' ? body : utf8Character(codePointsOf(body));
  return tree.kind === 'character' ? tree.trie : [];
}

// Row 0 stops, and row 1 is that of a first byte, to which the last of a character leads back.
function tableOf({ body }: Gap): Uint8Array {
  const rows = new Map([[trieOf(body), 1]]);
  const cells: [at: number, row: number][] = [];
  for (const [trie, row] of rows) {
    for (const { set, rest } of trie) {
      if (rest.length > 0 && !rows.has(rest)) rows.set(rest, rows.size + 1);
      for (const byte of valuesOf(set.ranges)) cells.push([256 * row + byte, rows.get(rest) ?? 1]);
    }
  }
  const table = new Uint16Array(256 * (rows.size + 1));
  for (const [at, row] of cells) table[at] = row;
  return new Uint8Array(table.buffer);
}

function stepOf(link: Link, compile: (subpattern: Tree) => Compiled): ChainStep {
  if (link.kind === 'end') return END;
  if (link.kind === 'fork') {
    return { ...END, kind: StepKind.Fork, next: link.branches.map((way) => stepOf(way, compile)) };
  }
  const [shortest, longest] = [link.tree.shortest, link.tree.longest].map(bounded);
  const common = { shortest, longest, next: [stepOf(link.next, compile)] };
  if (link.kind === 'subpattern') {
    return { ...common, kind: StepKind.Subpattern, matcher: compile(link.tree).matcher };
  }
  const { min, max, greedy } = link.tree;
  const count = { min: bounded(min), max: bounded(max), greedy };
  return { ...common, ...count, kind: StepKind.Gap, table: tableOf(link.tree) };
}

function chainOf(first: ChainStep, patterns: ArrayLike<number>): Chain {
  return { first, patterns: new Uint8Array(Uint32Array.from(patterns).buffer) };
}

function chainOfOthers({ compiled: { matcher, owners }, indices }: OtherMembers): Chain {
  const first = { ...END, kind: StepKind.Subpattern, matcher, next: [END] };
  return chainOf(first, owners?.map((owner) => indices[owner]) ?? indices);
}

/** Compiles all members to one matcher, which takes over from that of `others`. */
export function compileChains(
  members: readonly CutMember[],
  others: OtherMembers | undefined,
  compileSubpattern: (subpattern: Tree) => Compiled,
): Omit<Compiled, 'forwardOnly'> {
  const parts = others === undefined ? [] : [others.compiled];
  const compile = (subpattern: Tree): Compiled =>
    parts[parts.push(compileSubpattern(subpattern)) - 1];
  try {
    const chains = members.map(({ first, index }) => chainOf(stepOf(first, compile), [index]));
    if (others !== undefined) chains.push(chainOfOthers(others));
    const whole = choice(members.map(({ tree }) => tree));
    const own = { ...zerosOf(whole), matchesEmpty: whole.shortest === 0 };
    const rest = others?.compiled ?? own;
    const matchesEmpty = own.matchesEmpty || rest.matchesEmpty;
    const matcher = emptyMatcher();
    native.compileChains(matcher, chains, matchesEmpty);
    return {
      matcher,
      reach: Math.max(own.reach, rest.reach),
      matchesZeros: own.matchesZeros || rest.matchesZeros,
      matchesEmpty,
      owners: undefined,
    };
  } finally {
    parts.forEach(release);
  }
}
