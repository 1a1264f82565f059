// Finds what every match of a tree must hold, such as " Holmes" in `\w+ Holmes`, so that a scan can
// look for that first. Each place in a sequence is tried, and the rarest few are kept. Rarity is a
// guess, so the addon tries them on the text itself. A wrong guess costs time, and never a match.
import { type ByteSet, unionOfSets } from './byte-set';
import { emptyPrefix, extend, type Prefix } from './prefixes';
import { alphabetOf, inSequence, repeat, type Tree } from './tree';

/** With the rarest, which is always kept, this is as many as the addon takes. */
const MOST_KEPT = 3;
/** A requirement that passes more offsets than this is kept only for want of a better. */
const HIGHEST_COST = 0.5;
/** How many places of one sequence are tried. */
const MOST_PLACES = 128;
const MOST_LEAD_PARTS = 6;
const SHORT_LEAD = 32;
/** How many of a repetition's last turns begin a needle. */
const LAST_REPETITIONS = 4;
/** One byte of a class this common rules out too little to be put before a literal. `\s` is less common. */
const COMMON = 0.75;
/** Guesses below this rate mean nothing, since real text is not random. */
const NEGLIGIBLE = 1e-8;
/** Literal search is faster than a search for classes, and is worth this many more candidates. */
const COST_OF_CLASSES = 4e-5;

/** A string of byte sets to look for. */
export interface Needle {
  sets: readonly ByteSet[];
  /** As much of it as is a literal. */
  literal: readonly ByteSet[];
  /** The share of offsets at which each is expected to match. */
  rate: number;
  literalRate: number;
}

/** Up to `length` bytes of `set`. */
export interface LeadPart {
  length: number;
  set: ByteSet;
}

/** Every match holds one of `needles`, after each part of `lead` in turn. */
export interface Requirement {
  needles: Needle[];
  lead: readonly LeadPart[];
  /** The index of the part of the tree's sequence that the needles begin with, if they do. */
  place?: number;
  /** About how many candidates it makes for each byte. */
  rate: number;
  /** The same, weighted by the work that each takes. */
  cost: number;
}

/** Whether it pays to look for the whole of a needle, rather than its literal. */
export function needsClasses({ rate, literalRate }: Needle): boolean {
  return rate + COST_OF_CLASSES < literalRate;
}

function rateOf(sets: readonly ByteSet[]): number {
  // Where a class has just matched, it is likely to match again.
  return sets.reduce(
    (rate, set, at) => rate * (set === sets[at - 1] ? Math.sqrt(set.frequency) : set.frequency),
    1,
  );
}

function withoutTrailingWildcards(sets: readonly ByteSet[]): readonly ByteSet[] {
  return sets.slice(0, sets.findLastIndex(({ frequency }) => frequency < 1) + 1);
}

function needlesOf(prefixes: Prefix[]): Needle[] {
  const needles: Needle[] = [];
  const strings = prefixes.map(({ sets }) => withoutTrailingWildcards(sets));
  for (const sets of strings.sort((a, b) => a.length - b.length)) {
    if (needles.some((shorter) => shorter.sets.every((set, at) => set === sets[at]))) continue;
    const firstClass = sets.findIndex(({ isMaskable }) => !isMaskable);
    const literal = firstClass === -1 ? sets : withoutTrailingWildcards(sets.slice(0, firstClass));
    needles.push({ sets, literal, rate: rateOf(sets), literalRate: rateOf(literal) });
  }
  return needles;
}

// The lead with one more part. Short parts are merged, since each takes a step at every candidate.
function followedBy(lead: readonly LeadPart[], { length, set }: LeadPart): readonly LeadPart[] {
  const last = lead.at(-1);
  if (length === 0) return lead;
  const staysApart =
    last === undefined ||
    (lead.length < MOST_LEAD_PARTS && last.set !== set && last.length + length > SHORT_LEAD);
  if (staysApart) return [...lead, { length, set }];
  return lead.with(-1, { length: last.length + length, set: unionOfSets([last.set, set]) });
}

function requirement(needles: Needle[], parts: readonly LeadPart[]): Requirement {
  const rate = needles.reduce(
    (sum, needle) => sum + NEGLIGIBLE + Math.min(needle.literalRate, needle.rate + COST_OF_CLASSES),
    0,
  );
  const lead = parts.reduce(
    (sum, { length, set }) => sum + Math.min(length, 1 / (1 - set.frequency)),
    0,
  );
  // With no bound on the lead, one candidate has the DFA read everything before it.
  const cost = lead > 1e6 ? Math.max(rate, 0.1) : rate * (1 + lead / 16);
  return { needles, lead: parts, rate, cost };
}

const byCost = (a: { cost: number }, b: { cost: number }): number => a.cost - b.cost;

/** A requirement of a sequence, and the parts [from, to) that its needles mostly come from. */
type Placed = Requirement & { from: number; to: number };

const varies = (part: Tree): boolean => part.kind === 'repeat' && part.min < part.max;

// The needles that begin with `first`, which stands for all or the end of `parts[from]`.
function needlesAt(first: Tree, parts: readonly Tree[], from: number): [Needle[], to: number] {
  let [prefixes, to] = [extend(emptyPrefix(), first), from + 1];
  while (to < parts.length && prefixes.some(({ isWhole }) => isWhole)) {
    prefixes = extend(prefixes, parts[to++]);
  }
  // What follows a gap is in only the few needles that assume a short one.
  const gap = parts.slice(from, to).findIndex((part, at) => varies(at === 0 ? first : part));
  return [needlesOf(prefixes), gap === -1 ? to : from + Math.max(gap, 1)];
}

function placesIn(parts: readonly Tree[]): Placed[] {
  const found: Placed[] = [];
  let lead: readonly LeadPart[] = [];
  for (let from = 0; from < Math.min(parts.length, MOST_PLACES); from++) {
    const part = parts[from];
    const set = alphabetOf(part);
    if (part.longest > 0) {
      const [needles, to] = needlesAt(part, parts, from);
      const here = requirement(needles, lead);
      found.push({ ...here, from, to, place: from });
      if (here.cost < 2 * NEGLIGIBLE && to === parts.length) break;
    }
    // The last repetitions, with what follows them, as the blank before the LF in `[ \t]+\n`.
    if (part.kind === 'repeat' && part.min > 0 && part.max > 1 && from + 1 < parts.length) {
      const count = varies(part) ? Math.min(part.min, LAST_REPETITIONS) : 1;
      if (count > 1 || set.frequency < COMMON) {
        const last = repeat(part.body, { min: count, max: count, greedy: true });
        const [needles, to] = needlesAt(last, parts, from);
        const before = followedBy(lead, { length: part.body.longest * (part.max - count), set });
        found.push({ ...requirement(needles, before), from, to });
      }
    }
    for (const inner of within(part)) {
      const moved = requirement(inner.needles, inner.lead.reduce(followedBy, lead));
      found.push({ ...moved, from, to: parts.length === 1 ? from : from + 1 });
    }
    lead = followedBy(lead, { length: part.longest, set });
  }
  return found.filter(({ needles }) => needles.every(({ sets }) => sets.length > 0));
}

function ofSequence(parts: readonly Tree[]): Requirement[] {
  // Those that overlap would all be common in the same text.
  const apart: Placed[] = [];
  for (const each of placesIn(parts).sort(byCost)) {
    if (apart.every(({ from, to }) => each.to <= from || each.from >= to)) apart.push(each);
  }
  const kept = apart.slice(0, MOST_KEPT).filter(({ cost }, at) => at === 0 || cost < HIGHEST_COST);
  // However long its lead, the rarest ends the scan at once if the text lacks it.
  const rarest = apart.toSorted((a, b) => a.rate - b.rate).at(0);
  return rarest === undefined || kept.includes(rarest) ? kept : [...kept, rarest];
}

// What a match of any of `trees` must hold, the most promising first.
function requirementsOfAny(trees: readonly Tree[]): Requirement[] {
  const lists = trees.map(requirementsOf);
  if (lists.some(({ length }) => length === 0)) return [];
  const count = lists.reduce((most, { length }) => Math.max(most, length), 0);
  return Array.from({ length: count }, (_, rank) => {
    const chosen = lists.map((list) => list[rank] ?? list[0]);
    const lengths = chosen.map(({ lead }) => lead.reduce((sum, { length }) => sum + length, 0));
    const length = lengths.reduce((a, b) => Math.max(a, b));
    const sets = chosen.flatMap(({ lead }) => lead.map(({ set }) => set));
    return requirement(
      chosen.flatMap(({ needles }) => needles),
      length === 0 ? [] : [{ length, set: unionOfSets(sets) }],
    );
  });
}

// The requirements that are found by looking inside one part.
function within(part: Tree): Requirement[] {
  if (part.kind === 'choice') return requirementsOfAny(part.parts);
  return part.kind === 'repeat' && part.min > 0 ? requirementsOf(part.body) : [];
}

/** What a match of `tree` must hold, the most promising first. None if it can be anything. */
export function requirementsOf(tree: Tree): Requirement[] {
  if (tree.shortest === 0) return [];
  return ofSequence(inSequence(tree));
}
