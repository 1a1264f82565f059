// Turns the requirements of rules into what the addon looks for: literals, and strings of classes.
import type { ByteSet } from './byte-set';
import type { Nfa } from './nfa';
import { type Needle, needsClasses, type Requirement, requirementsOf } from './requirements';
import type { Tree } from './tree';

/** The most strings of classes in one pass, and the most that it tells apart at full speed. */
const MOST_CLASS_STRINGS = 32;
const BUCKETS = 8;
/** A rule whose needles are expected more often than this is not left to the shared filter. */
const HIGHEST_SHARED_RATE = 0.01;
const VARIABLE_LENGTH = 0xffffffff;

interface Fragment {
  sets: readonly ByteSet[];
  isLiteral: boolean;
  rule: number;
}

// Which needles to look for as classes. The rest are looked for as literals.
function classesAmong(needles: Needle[]): Set<Needle> {
  const needy = needles.filter(needsClasses);
  // One pass is quicker than two.
  if (needy.length > 0 && needles.length <= BUCKETS) return new Set(needles);
  // Beside literals, classes are a second pass. Those that share a bucket also let far more through.
  const neediest = needy
    .sort((a, b) => b.literalRate - a.literalRate)
    .filter(({ literalRate }, rank) => literalRate > (rank < BUCKETS ? 1e-4 : 1e-3));
  return new Set(neediest.slice(0, MOST_CLASS_STRINGS));
}

// Leaves out each string that starts with another, which is found wherever it is.
function withoutExtensions(strings: (readonly ByteSet[])[]): (readonly ByteSet[])[] {
  if (strings.length < 2) return strings;
  const byKey = new Map(strings.map((sets) => [sets.map(({ key }) => `${key};`).join(''), sets]));
  let kept: string | undefined;
  for (const key of [...byKey.keys()].sort()) {
    if (kept !== undefined && key.startsWith(kept)) byKey.delete(key);
    else kept = key;
  }
  return [...byKey.values()];
}

// None if a needle that is not among `classes` has no literal.
function fragmentsOf(needles: Needle[], classes: Set<Needle>, rule: number): Fragment[] {
  const literals = needles.filter((needle) => !classes.has(needle)).map(({ literal }) => literal);
  if (literals.some(({ length }) => length === 0)) return [];
  return [
    ...withoutExtensions(literals).map((sets) => ({ sets, isLiteral: true, rule })),
    ...needles.flatMap((each) =>
      classes.has(each) ? { sets: each.sets, isLiteral: false, rule } : [],
    ),
  ];
}

function prefiltersOf(tree: Tree, rule: number): (Requirement & { fragments: Fragment[] })[] {
  return requirementsOf(tree).flatMap((requirement) => {
    const fragments = fragmentsOf(requirement.needles, classesAmong(requirement.needles), rule);
    return fragments.length === 0 ? [] : { ...requirement, fragments };
  });
}

function sharedFragmentsOf(firsts: (Requirement | undefined)[]): Fragment[] {
  const needles = firsts.map((each) =>
    each && each.rate < HIGHEST_SHARED_RATE ? each.needles : [],
  );
  const classes = classesAmong(needles.flat());
  return needles.flatMap((ofRule, rule) => fragmentsOf(ofRule, classes, rule));
}

/** The `rules` of a `Program`. `indexOf` gives the place of a set among its `sets`. */
export function encodeRules(nfa: Nfa, indexOf: (set: ByteSet) => number): Uint8Array {
  const { trees } = nfa;
  const numbers = [trees.length];
  const addFragments = (fragments: Fragment[]): void => {
    numbers.push(fragments.length);
    for (const { rule, isLiteral, sets } of fragments) {
      numbers.push(rule, Number(isLiteral), sets.length, ...sets.map(indexOf));
    }
  };
  const firsts = trees.map((tree, rule) => {
    const prefilters = prefiltersOf(tree, rule);
    numbers.push(
      tree.shortest === tree.longest ? tree.shortest : VARIABLE_LENGTH,
      prefilters.length,
    );
    for (const { lead, place, fragments } of prefilters) {
      numbers.push(place === undefined ? 0 : nfa.nodeAt(rule, place), lead.length);
      for (const { length, set } of lead)
        numbers.push(Math.min(length, Number.MAX_SAFE_INTEGER), indexOf(set));
      addFragments(fragments);
    }
    return prefilters.at(0);
  });
  addFragments(trees.length > 1 ? sharedFragmentsOf(firsts) : []);
  return new Uint8Array(Float64Array.from(numbers).buffer);
}
