// Lists the matches of a tree that has only a few, so that literal search can find them. They are in
// the order that a backtracking engine would try them, and there too the earlier literal wins.
import type { Masked } from '../matchers';
import { type ByteSet, maskedSet } from './byte-set';
import type { Tree, Trie } from './tree';
import { sizeOf, valuesOf } from './value-set';

/** How many literals the combinations of a tree's parts may make. */
const MOST_COMBINATIONS = 16;
const LONGEST = 1024;
const MOST_BYTES = 64 * 1024;

type Strings = ByteSet[][] | undefined;

/** The literal that matches wherever `sets` do, and nowhere else if each is maskable. */
export function maskedOf(sets: readonly ByteSet[]): Masked {
  return {
    value: Uint8Array.from(sets.map(({ value }) => value)),
    mask: Uint8Array.from(sets.map(({ mask }) => mask)),
  };
}

function either(options: Strings[]): Strings {
  return options.every((option) => option !== undefined) ? options.flat() : undefined;
}

function followedBy(heads: Strings, tails: Strings): Strings {
  if (heads === undefined || tails === undefined) return undefined;
  const count = heads.length * tails.length;
  if (count > Math.max(MOST_COMBINATIONS, heads.length, tails.length)) return undefined;
  if (count * ((heads[0]?.length ?? 0) + (tails[0]?.length ?? 0)) > MOST_BYTES) return undefined;
  return heads.flatMap((head) => tails.map((tail) => head.concat(tail)));
}

function stringsOfSet(set: ByteSet): Strings {
  if (set.isMaskable) return [[set]];
  return sizeOf(set.ranges) > 4 ? undefined : valuesOf(set.ranges).map((one) => [maskedSet(one)]);
}

function stringsOfTrie(trie: Trie): Strings {
  if (trie.length === 0) return [[]];
  if (trie.length > 4) return undefined;
  return either(trie.map(({ set, rest }) => followedBy(stringsOfSet(set), stringsOfTrie(rest))));
}

function stringsOf(tree: Tree): Strings {
  switch (tree.kind) {
    case 'byte':
      return stringsOfSet(tree.set);
    case 'character':
      return stringsOfTrie(tree.trie);
    case 'assertion':
      return undefined;
    case 'choice':
      return either(tree.parts.map(stringsOf));
    case 'sequence':
      return tree.parts.reduce<Strings>(
        (all, part) => all && followedBy(all, stringsOf(part)),
        [[]],
      );
    case 'repeat': {
      if (tree.body.shortest === 0 || tree.max > tree.min + 1) return undefined;
      const once = stringsOf(tree.body);
      let all: Strings = [[]];
      for (let count = 0; count < tree.min; count++) all = followedBy(all, once);
      if (tree.max === tree.min) return all;
      return followedBy(all, either(tree.greedy ? [once, [[]]] : [[[]], once]));
    }
  }
}

/** The literals that `tree` comes to, or undefined if it is more than that. */
export function literalsOf(tree: Tree): Masked[] | undefined {
  if (tree.shortest === 0 || tree.longest > LONGEST) return undefined;
  const strings = stringsOf(tree);
  return strings?.length ? strings.map(maskedOf) : undefined;
}
