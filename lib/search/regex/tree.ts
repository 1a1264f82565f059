// What expressions, signatures and literals are all translated to: a tree over bytes.
import { type ByteSet, byteSet, unionOfSets } from './byte-set';
import { checkTotalSize, tuning } from './limits';
import { clip, has, type ValueSet, sizeOf, union } from './value-set';

/** The encodings of a set of characters. It is empty where they end, and shares equal parts. */
export type Trie = readonly { set: ByteSet; rest: Trie }[];

/** How often a body is repeated, and whether more is preferred to fewer. */
export interface Count {
  min: number;
  max: number;
  greedy: boolean;
}

/** A part of a pattern. */
export type Tree = {
  /** The fewest and the most bytes in a match. */
  shortest: number;
  longest: number;
  /** About how many edges its NFA has. */
  size: number;
  /** The same, if its long gaps are not written out. */
  cutSize: number;
} & (
  | { kind: 'byte'; set: ByteSet }
  /** One character of UTF-8. `outline` is a simpler tree that matches at least as much. */
  | { kind: 'character'; codePoints: ValueSet; trie: Trie; outline: Tree }
  | { kind: 'assertion'; table: number }
  | { kind: 'sequence'; parts: readonly Tree[] }
  /** The earlier part is preferred. */
  | { kind: 'choice'; parts: readonly Tree[] }
  | ({ kind: 'repeat'; body: Tree } & Count)
);

/** What a long gap counts for in `cutSize`. */
const GAP_SIZE = 128;
/** A class is wide if it has this many ASCII characters. */
const WIDE = 64;

function total(parts: readonly Tree[], field: 'shortest' | 'longest' | 'size' | 'cutSize'): number {
  return parts.reduce((sum, part) => sum + part[field], 0);
}

/** One byte of `set`. */
export function byte(set: ByteSet): Tree {
  return { kind: 'byte', set, shortest: 1, longest: 1, size: 1, cutSize: 1 };
}

/** The empty string, where a table of assertions.ts allows it. */
export function assertion(table: number): Tree {
  return { kind: 'assertion', table, shortest: 0, longest: 0, size: 1, cutSize: 1 };
}

/** Each of `given` in turn. With none, the empty string. */
export function sequence(given: readonly Tree[]): Tree {
  const parts = given.flatMap((part) => (part.kind === 'sequence' ? part.parts : part));
  if (parts.length === 1) return parts[0];
  const [shortest, longest] = [total(parts, 'shortest'), total(parts, 'longest')];
  const [size, cutSize] = [total(parts, 'size'), total(parts, 'cutSize')];
  return { kind: 'sequence', parts, shortest, longest, size, cutSize };
}

/** Any of `parts`. With none, it never matches. */
export function choice(parts: readonly Tree[]): Tree {
  if (parts.length <= 1) return parts[0] ?? byte(byteSet([]));
  return {
    kind: 'choice',
    parts,
    shortest: parts.reduce((least, part) => Math.min(least, part.shortest), Infinity),
    longest: parts.reduce((most, part) => Math.max(most, part.longest), 0),
    size: total(parts, 'size') + parts.length,
    cutSize: total(parts, 'cutSize') + parts.length,
  };
}

/** `body`, so many times. */
export function repeat(body: Tree, { min, max, greedy }: Count): Tree {
  // A repetition that reads nothing changes nothing after the first, and is never optional.
  if (max === 0 || (body.longest === 0 && min === 0)) return sequence([]);
  if (body.longest === 0 || (min === 1 && max === 1)) return body;
  const [copies, optional] = max === Infinity ? [Math.max(min, 1), 1] : [max, max - min];
  const [shortest, longest] = [body.shortest && body.shortest * min, body.longest * max];
  const size = copies * body.size + 2 * optional;
  const cutSize = isLongGap(body, { min, max })
    ? body.size + GAP_SIZE
    : copies * body.cutSize + 2 * optional;
  return { kind: 'repeat', body, min, max, greedy, shortest, longest, size, cutSize };
}

/** The tree of each of `items`. It stops as soon as they are too large together. */
export function treesOf<Item>(items: readonly Item[], treeOf: (item: Item) => Tree): Tree[] {
  let size = 0;
  return items.map((item) => {
    const tree = treeOf(item);
    checkTotalSize((size += tree.cutSize));
    return tree;
  });
}

/** What `tree` matches in turn: the parts of a sequence, or else itself. */
export function inSequence(tree: Tree): readonly Tree[] {
  return tree.kind === 'sequence' ? tree.parts : [tree];
}

/** Whether `tree` is one byte of a set, or one character of UTF-8 of a set. */
export function isOneCharacter(tree: Tree): boolean {
  if (tree.kind !== 'choice') return tree.kind === 'byte' || tree.kind === 'character';
  const isAscii = (part: Tree): boolean => clip(alphabetOf(part).ranges, 0x80, 0xff).length === 0;
  const fits = (part: Tree): boolean => tree.longest === 1 || part.longest > 1 || isAscii(part);
  return tree.parts.every((part) => isOneCharacter(part) && fits(part));
}

/** The values of the one character that `tree` is. */
export function codePointsOf(tree: Tree): ValueSet {
  if (tree.kind === 'choice') return union(tree.parts.map(codePointsOf));
  return tree.kind === 'character' ? tree.codePoints : alphabetOf(tree).ranges;
}

/** Whether a repetition has large bounds, other than having no upper one. */
export function isLongCount({ min, max }: Omit<Count, 'greedy'>): boolean {
  const { shortGap } = tuning();
  return min > shortGap / 4 || (max > shortGap && max < Infinity);
}

/** Whether `body`, so many times, is better measured than written out. */
export function isLongGap(body: Tree, count: Omit<Count, 'greedy'>): boolean {
  if (!isLongCount(count) || !isOneCharacter(body)) return false;
  // An exact number of a few characters is no gap but text, which prefilters can look for.
  return count.min < count.max || sizeOf(clip(alphabetOf(body).ranges, 0, 0x7f)) >= WIDE;
}

/** Whether any part of `tree` is a long gap. */
export function hasLongGap(tree: Tree): boolean {
  if (tree.kind === 'repeat') return isLongGap(tree.body, tree) || hasLongGap(tree.body);
  return 'parts' in tree && tree.parts.some(hasLongGap);
}

/** `tree`, with each part that has no parts of its own replaced. */
export function mapLeaves(tree: Tree, replace: (leaf: Tree) => Tree): Tree {
  if (tree.kind === 'repeat') return repeat(mapLeaves(tree.body, replace), tree);
  if (!('parts' in tree)) return replace(tree);
  const parts = tree.parts.map((part) => mapLeaves(part, replace));
  return tree.kind === 'choice' ? choice(parts) : sequence(parts);
}

/** The bytes that matches of `tree` may hold. */
export function alphabetOf(tree: Tree): ByteSet {
  switch (tree.kind) {
    case 'byte':
      return tree.set;
    case 'character':
      return alphabetOf(tree.outline);
    case 'assertion':
      return byteSet([]);
    case 'repeat':
      return alphabetOf(tree.body);
    default:
      return unionOfSets(tree.parts.map(alphabetOf));
  }
}

/** The most zeros that a match can start with, and whether it can be nothing but zeros. */
export function leadingZeros(tree: Tree): { most: number; all: boolean } {
  switch (tree.kind) {
    case 'byte':
      return has(tree.set.ranges, 0) ? { most: 1, all: true } : { most: 0, all: false };
    case 'character':
      return leadingZeros(tree.outline);
    case 'assertion':
      return { most: 0, all: true };
    case 'repeat': {
      const { most, all } = leadingZeros(tree.body);
      return { most: all && most > 0 ? most * tree.max : most, all: all || tree.min === 0 };
    }
    case 'choice':
      return tree.parts
        .map(leadingZeros)
        .reduce((a, b) => ({ most: Math.max(a.most, b.most), all: a.all || b.all }));
    case 'sequence': {
      let most = 0;
      for (const part of tree.parts) {
        const zeros = leadingZeros(part);
        most += zeros.most;
        if (!zeros.all) return { most, all: false };
      }
      return { most, all: true };
    }
  }
}

/** Whether `tree` matches the empty string where just the assertions that `holds` accepts hold. */
export function matchesEmptyWhere(tree: Tree, holds: (table: number) => boolean): boolean {
  if (tree.shortest > 0) return false;
  const test = (part: Tree): boolean => matchesEmptyWhere(part, holds);
  if (tree.kind === 'assertion') return holds(tree.table);
  if (tree.kind === 'repeat') return tree.min === 0 || test(tree.body);
  if (tree.kind === 'choice') return tree.parts.some(test);
  return tree.kind === 'sequence' && tree.parts.every(test);
}
