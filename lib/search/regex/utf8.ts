// Turns a set of code points into the bytes that encode them, and no others: overlong forms and
// surrogates match nothing. Equal branches of the trie are shared, so `\p{L}` takes under a
// thousand edges. Time is about linear in the number of ranges.
import { type ByteSet, byteSet, maskedSet, unionOfSets } from './byte-set';
import { byte, choice, sequence, type Tree, type Trie } from './tree';
import { clip, LAST_CODE_POINT, type ValueSet, sizeOf, union } from './value-set';

/** The most bytes in a character. */
export const LONGEST_CHARACTER = 4;
/** What bad bytes are decoded as. */
export const REPLACEMENT = 0xfffd;

// By the number of continuation bytes: the code points, and the fixed bits of the first byte.
const FORMS = [
  { low: 0, high: 0x7f, prefix: 0 },
  { low: 0x80, high: 0x7ff, prefix: 0xc0 },
  { low: 0x800, high: 0xffff, prefix: 0xe0 },
  { low: 0x10000, high: LAST_CODE_POINT, prefix: 0xf0 },
];

class TrieBuilder {
  edges = 0;
  private readonly built = new Map<string, Trie>();

  /** The trie of `values`, as a byte with the bits of `prefix` and then `following` more. */
  build(values: ValueSet, prefix: number, following: number): Trie {
    const key = `${prefix} ${following} ${values.join()}`;
    let trie = this.built.get(key);
    if (trie === undefined) {
      trie =
        following === 0
          ? [
              {
                set: byteSet(values.map(({ 0: low, 1: high }) => [prefix | low, prefix | high])),
                rest: [],
              },
            ]
          : this.branch(values, prefix, following);
      this.edges += trie.length;
      this.built.set(key, trie);
    }
    return trie;
  }

  private branch(values: ValueSet, prefix: number, following: number): Trie {
    const endings = 64 ** following;
    const byRest = new Map<Trie, ValueSet[]>();
    const add = (first: number, last: number, rests: ValueSet): void => {
      const rest = this.build(rests, 0x80, following - 1);
      if (!byRest.has(rest)) byRest.set(rest, []);
      byRest.get(rest)?.push([[prefix | first, prefix | last]]);
    };
    // For each value of this byte that only some endings may follow, those endings.
    const partial = new Map<number, [number, number][]>();
    for (const { 0: low, 1: high } of values) {
      for (let from = low; from <= high;) {
        const digit = Math.floor(from / endings);
        const whole = from % endings === 0 ? Math.floor((high + 1 - from) / endings) : 0;
        if (whole > 0) {
          add(digit, digit + whole - 1, [[0, endings - 1]]);
        } else {
          if (!partial.has(digit)) partial.set(digit, []);
          partial.get(digit)?.push([from % endings, Math.min(high - digit * endings, endings - 1)]);
        }
        from = (digit + Math.max(whole, 1)) * endings;
      }
    }
    partial.forEach((rests, digit) => add(digit, digit, rests));
    return Array.from(byRest, ([rest, bytes]) => ({ set: byteSet(union(bytes)), rest }));
  }
}

// The bytes at each depth of a trie whose paths are of one length.
function outlineOf(trie: Trie): Tree {
  const sets: ByteSet[] = [];
  for (
    let level = trie;
    level.length > 0;
    level = [...new Set(level.flatMap(({ rest }) => rest))]
  ) {
    sets.push(unionOfSets(level.map(({ set }) => set)));
  }
  return sequence(sets.map(byte));
}

/** One of `codePoints`, in UTF-8. */
export function utf8Character(codePoints: ValueSet): Tree {
  if (codePoints.every(([, last]) => last < 0x80)) return byte(byteSet(codePoints));
  const valid = [...clip(codePoints, 0, 0xd7ff), ...clip(codePoints, 0xe000, LAST_CODE_POINT)];
  if (sizeOf(valid) === 1) {
    const bytes = Buffer.from(String.fromCodePoint(valid[0][0]));
    return sequence(Array.from(bytes, (value) => byte(maskedSet(value))));
  }
  const builder = new TrieBuilder();
  const tries = FORMS.flatMap(({ low, high, prefix }, following) => {
    const values = clip(valid, low, high);
    return values.length === 0 ? [] : [builder.build(values, prefix, following)];
  });
  const outline = choice(tries.map(outlineOf));
  if (outline.kind === 'byte') return outline;
  const { shortest, longest } = outline;
  const sizes = { shortest, longest, size: builder.edges, cutSize: builder.edges };
  return { kind: 'character', codePoints: valid, trie: tries.flat(), outline, ...sizes };
}
