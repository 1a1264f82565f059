// Lets alternatives that begin alike share their beginning, so that `ab|ac` becomes `a(?:b|c)`. A
// DFA's states then hold one thread for a list of words, rather than one for each word.
//
// An alternative may move ahead of another only if the two cannot match at the same offset, so the
// order of preference stays as it was.
import { choice, inSequence, sequence, type Tree, type Trie } from './tree';
import { type ValueSet, sizeOf, subtract } from './value-set';

/** A longer list of different beginnings is cut, since each new one is compared with them all. */
const MOST_GROUPS = 256;

/** The parts of an alternative from `at` on. */
interface Rest {
  parts: readonly Tree[];
  at: number;
}

// What is the same for parts that match the same. Undefined unless `part` can match in only one way.
function identityOf(part: Tree | undefined): unknown {
  if (part?.kind === 'byte') return part.set;
  if (part?.kind === 'assertion') return part.table;
  return part?.kind === 'character' ? part.trie : undefined;
}

const headOf = ({ parts, at }: Rest): Tree | undefined => parts.at(at);

function intersect(a: ValueSet, b: ValueSet): boolean {
  return sizeOf(subtract(a, b)) < sizeOf(a);
}

function triesOverlap(a: Trie, b: Trie): boolean {
  if (a.length === 0 || b.length === 0) return true;
  return a.some((one) =>
    b.some(
      (other) => intersect(one.set.ranges, other.set.ranges) && triesOverlap(one.rest, other.rest),
    ),
  );
}

// The bytes that a head reads. Empty if it may read none, or is not simple.
function trieOf(head: Tree | undefined): Trie {
  if (head?.kind === 'byte') return [{ set: head.set, rest: [] }];
  return head?.kind === 'character' ? head.trie : [];
}

function groupsOf(rests: readonly Rest[]): Rest[][] {
  const groups: Rest[][] = [];
  // The groups that a later alternative may still join.
  const open = new Map<unknown, Rest[]>();
  for (const rest of rests) {
    const identity = identityOf(headOf(rest));
    const known = open.get(identity);
    if (known !== undefined) {
      known.push(rest);
      continue;
    }
    const trie = trieOf(headOf(rest));
    if (open.size === MOST_GROUPS) open.clear();
    for (const [key, [first]] of open)
      if (triesOverlap(trie, trieOf(headOf(first)))) open.delete(key);
    groups.push([rest]);
    if (identity !== undefined) open.set(identity, groups[groups.length - 1]);
  }
  return groups;
}

function joined(group: readonly Rest[]): Tree {
  const [{ parts, at }] = group;
  if (group.length === 1) return sequence(parts.slice(at));
  const isShared = (length: number): boolean => {
    const identity = identityOf(parts.at(at + length));
    if (identity === undefined) return false;
    return group.every((rest) => identityOf(rest.parts.at(rest.at + length)) === identity);
  };
  let length = 1;
  while (isShared(length)) length++;
  const rests = group.map((rest) => ({ parts: rest.parts, at: rest.at + length }));
  return sequence([...parts.slice(at, at + length), choice(groupsOf(rests).map(joined))]);
}

/** Alternatives with the same matches as `alternatives`, preferred in the same order. */
export function factored(alternatives: readonly Tree[]): Tree[] {
  return groupsOf(alternatives.map((tree) => ({ parts: inSequence(tree), at: 0 }))).map(joined);
}
