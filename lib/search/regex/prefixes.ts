// Works out how the matches of a tree can begin, as a few short strings of byte sets. Where there
// would be too many, they are merged or cut short, so they may allow more than the tree, never less.
import { needsEndAfter } from './assertions';
import { type ByteSet, byteSet, unionOfSets } from './byte-set';
import type { Tree } from './tree';
import type { ValueSet } from './value-set';

/** The most positions in a prefix, which is what the addon's filters take. */
const LONGEST_PREFIX = 16;
const MOST_PREFIXES = 16;
/** How many optional repetitions are followed before a prefix is cut. */
const OPTIONAL_REPETITIONS = 4;

/** The first bytes of LF, CR, U+2028 and U+2029. The addon lets the text's end pass for any class. */
const LINE_END_BYTES: ValueSet = [
  [0x0a, 0x0a],
  [0x0d, 0x0d],
  [0xe2, 0xe2],
];

/** The first bytes of some matches. */
export interface Prefix {
  sets: readonly ByteSet[];
  /** Whether that is the whole of those matches, so that what follows the tree follows it. */
  isWhole: boolean;
}

/** What to extend first. */
export function emptyPrefix(): Prefix[] {
  return [{ sets: [], isWhole: true }];
}

const isWhole = (prefix: Prefix): boolean => prefix.isWhole;
const isCut = (prefix: Prefix): boolean => !prefix.isWhole;
const cut = ({ sets }: Prefix): Prefix => ({ sets, isWhole: false });

// `grown` if it is few enough, with prefixes of one length merged if need be, or else `before`, cut.
function bounded(grown: Prefix[], before: Prefix[]): Prefix[] {
  if (grown.length <= MOST_PREFIXES) return grown;
  const groups = new Map<number, Prefix[]>();
  for (const prefix of grown) {
    const key = 2 * prefix.sets.length + Number(prefix.isWhole);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)?.push(prefix);
  }
  if (groups.size > MOST_PREFIXES) return before.map(cut);
  return Array.from(groups.values(), (group) => ({
    sets: group[0].sets.map((_, at) => unionOfSets(group.map(({ sets }) => sets[at]))),
    isWhole: group[0].isWhole,
  }));
}

function extendByRepeat(prefixes: Prefix[], tree: Tree & { kind: 'repeat' }): Prefix[] {
  // Following a large body again and again would cost far more than it could tell.
  const isSmall = tree.body.kind === 'character' || tree.body.size <= 4 * LONGEST_PREFIX;
  const followed = Math.min(tree.min, isSmall ? LONGEST_PREFIX : 1);
  let required = prefixes;
  for (let count = 0; count < followed; count++) required = extend(required, tree.body);
  if (tree.max === followed) return required;
  const isSimple = tree.body.kind === 'byte' || (isSmall && tree.max === tree.min + 1);
  if (followed < tree.min || !isSimple) return required.map(cut);

  const grown = [...required];
  let longest = required;
  const optional = Math.min(tree.max - tree.min, OPTIONAL_REPETITIONS);
  for (let count = 1; count <= optional; count++) {
    longest = extend(longest.filter(isWhole), tree.body);
    grown.push(...(count === optional && tree.min + count < tree.max ? longest.map(cut) : longest));
  }
  return grown.length <= MOST_PREFIXES ? grown : required.map(cut);
}

/** The prefixes of what `prefixes` begin, when `tree` follows that. */
export function extend(prefixes: Prefix[], tree: Tree): Prefix[] {
  if (!prefixes.some(isWhole)) return prefixes;
  switch (tree.kind) {
    case 'byte':
      return prefixes.map((prefix) => {
        if (!prefix.isWhole) return prefix;
        const sets = [...prefix.sets, tree.set];
        return { sets, isWhole: sets.length < LONGEST_PREFIX };
      });
    case 'character':
      // Each wide class, such as `.`, would multiply the prefixes by four and tell little.
      if (tree.longest > tree.shortest + 2 && prefixes.length > 3) return prefixes.map(cut);
      return extend(prefixes, tree.outline);
    case 'assertion':
      if (!needsEndAfter(tree.table)) return prefixes;
      return prefixes.map((prefix) => {
        const isExtended = prefix.isWhole && prefix.sets.length > 0;
        return isExtended
          ? { sets: [...prefix.sets, byteSet(LINE_END_BYTES)], isWhole: false }
          : prefix;
      });
    case 'sequence':
      return tree.parts.reduce(extend, prefixes);
    case 'choice': {
      const whole = prefixes.filter(isWhole);
      const grown = tree.parts.flatMap((part) => extend(whole, part));
      return bounded([...prefixes.filter(isCut), ...grown], prefixes);
    }
    case 'repeat':
      return extendByRepeat(prefixes, tree);
  }
}
