// Asks the running engine what Unicode's properties hold and how case folds, so that there are no
// tables to ship or to go stale. A property takes one pass over all code points, and folding one over
// the few thousand that have a case. Answers are kept.
import { clip, LAST_CODE_POINT, only, type ValueSet, subtract, union, valuesOf } from './value-set';

const LAST_OF_BASIC_PLANE = 0xffff;
const LAST_WITH_CASE = 0x1ffff;
/** ASCII's letters, and the long s and the Kelvin sign, which Unicode folds to two of them. */
const CASED_LIKE_ASCII: ValueSet = [
  [0x41, 0x5a],
  [0x61, 0x7a],
  [0x17f, 0x17f],
  [0x212a, 0x212a],
];
const MOST_KEPT = 1024;
const answers = new Map<string, ValueSet>();
/** For a set of characters that have a case: each as a string. */
const charactersOf = new WeakMap<ValueSet, string[]>();

function remembered(question: string, ask: () => ValueSet): ValueSet {
  let answer = answers.get(question);
  if (answer === undefined) {
    answer = ask();
    if (answers.size === MOST_KEPT) answers.clear();
    answers.set(question, answer);
  }
  return answer;
}

// The code units from `first` to `last`, as a string.
function unitsFrom(first: number, last: number): string {
  const units = new Uint16Array(last - first + 1);
  for (let at = 0; at < units.length; at++) units[at] = first + at;
  return Buffer.from(units.buffer).toString('utf16le');
}

// The plane above U+FFFF that starts at `first`, as a string: each lead before each trail.
function planeFrom(first: number): string {
  const pairs = new Int32Array(0x10000);
  const pairOfFirst = (0xdc00 << 16) | (0xd7c0 + (first >> 10));
  for (let at = 0; at < pairs.length; at++)
    pairs[at] = pairOfFirst + ((at & 0x3ff) << 16) + (at >> 10);
  return Buffer.from(pairs.buffer).toString('utf16le');
}

// Whether the plane that starts at `first` has no characters of its own. Most have none.
function isUnused(first: number): boolean {
  const samples = Array.from({ length: 256 }, (_, index) => first + 256 * index);
  // Built here, since a literal would be compiled as mmapkit loads.
  return !new RegExp('[^\\p{Cn}\\p{Co}]', 'u').test(String.fromCodePoint(...samples));
}

function scan(escape: string, highest: number): ValueSet {
  const runs = new RegExp(`${escape}+`, 'gu');
  const within = (first: number, text: string): ValueSet => {
    const width = first > LAST_OF_BASIC_PLANE ? 2 : 1;
    return Array.from(text.matchAll(runs), ({ 0: run, index }) => [
      first + index / width,
      first + (index + run.length) / width - 1,
    ]);
  };
  const found = [within(0, unitsFrom(0, 0xd7ff)), within(0xe000, unitsFrom(0xe000, 0xffff))];
  for (let first = 0x10000; first < highest; first += 0x10000) {
    if (!isUnused(first)) {
      found.push(within(first, planeFrom(first)));
      continue;
    }
    // Its code points are all alike, except that the last two are set aside as noncharacters.
    if (within(first, String.fromCodePoint(first)).length > 0)
      found.push([[first, first + 0xfffd]]);
    found.push(within(first + 0xfffe, String.fromCodePoint(first + 0xfffe, first + 0xffff)));
  }
  return union(found);
}

/** The characters that `atom` matches under the `u` flag. */
export function charactersOfAtom(atom: string): ValueSet {
  return remembered(atom, () => scan(atom, LAST_CODE_POINT));
}

// The characters that ignoring case can add to `atom`, or take from it.
function casedFor(atom: string): ValueSet {
  if (!/[^ -~]|\\[pPux\d]/.test(atom)) return CASED_LIKE_ASCII;
  const escape = '[\\p{Changes_When_Casemapped}\\p{Changes_When_Casefolded}]';
  return remembered(escape, () => scan(escape, LAST_WITH_CASE));
}

// Each is tested alone, so that no string of a class can match several together.
function matchesAmong(cased: ValueSet, atom: string, mode: string): ValueSet {
  const characters =
    charactersOf.get(cased) ?? valuesOf(cased).map((point) => String.fromCodePoint(point));
  charactersOf.set(cased, characters);
  const whole = new RegExp(`^${atom}$`, `i${mode}`);
  return union(
    characters.filter((each) => whole.test(each)).map((each) => only(each.codePointAt(0) ?? 0)),
  );
}

/**
 * What `atom`, a character or a class, matches when case is ignored, given what it matches when it
 * is not. `mode` is the flag `u` or `v`, or neither, and each folds in its own way.
 */
export function ignoringCase(atom: string, mode: '' | 'u' | 'v', exact: ValueSet): ValueSet {
  const cased = casedFor(atom);
  // Only the engine's answer is kept, since `exact` can differ for the same text.
  const matched = remembered(`/${atom}/${mode}`, () => matchesAmong(cased, atom, mode));
  // Without a mode the engine sees only halves of the higher characters, and does not fold them.
  const asked = mode === '' ? clip(cased, 0, LAST_OF_BASIC_PLANE) : cased;
  return union([subtract(exact, asked), matched]);
}
