// Compiles patterns that are more than literals.
import { type Compiled, compileLiterals, type Masked } from './compiled';
import type { Member } from './members';
import { maskedSet } from './regex/byte-set';
import { checkSize, checkTotalSize } from './regex/limits';
import { literalsOf } from './regex/literals';
import { type AutomatonOptions, compileAutomaton } from './regex/program';
import { type TextEncoding, Translator } from './regex/translate';
import { byte, sequence, type Tree } from './regex/tree';
import { treeOfSignature } from './signature-tree';

/** The tree of a literal or a signature. */
export function treeOfBytes(member: Exclude<Member, { kind: 'expression' }>): Tree {
  if (member.kind === 'signature') return treeOfSignature(member.tokens, member.letterCase);
  const { value, mask } = member;
  checkSize(value.length, () => 'A literal beside an expression or a jump');
  return sequence(Array.from(value, (bits, at) => byte(maskedSet(bits, mask?.[at]))));
}

/** The tree of each of `items`. It stops as soon as they are too large together. */
export function treesOf<Item>(items: readonly Item[], treeOf: (item: Item) => Tree): Tree[] {
  let size = 0;
  return items.map((item) => {
    const tree = treeOf(item);
    checkTotalSize((size += tree.size));
    return tree;
  });
}

// Compiles the literals that each member comes to, if all come to literals.
function compileSpelledOut(lists: (Masked[] | undefined)[]): Compiled | undefined {
  if (!lists.every((list) => list !== undefined)) return undefined;
  const owners = Uint32Array.from(lists.flatMap((list, index) => list.map(() => index)));
  return { ...compileLiterals(lists.flat()), forwardOnly: 'a RegExp', owners };
}

/** Compiles the trees of some expressions, as literals if they are no more than that. */
export function compileTrees(
  trees: readonly Tree[],
  options: Omit<AutomatonOptions, 'forwardOnly'>,
): Compiled {
  return (
    compileSpelledOut(trees.map(literalsOf)) ??
    compileAutomaton(trees, { ...options, forwardOnly: 'a RegExp' })
  );
}

/** Compiles `members`, not all of which are literals. Expressions are for text in `encoding`. */
export function compileMixed(members: readonly Member[], encoding: TextEncoding): Compiled {
  const expressions = members.filter((member) => member.kind === 'expression');
  const translated = treesOf(expressions, (each) => new Translator(each, encoding).translate());
  const trees = new Map<Member, Tree>(expressions.map((each, index) => [each, translated[index]]));
  const treeOf = (member: Member): Tree =>
    member.kind === 'expression' ? (trees.get(member) as Tree) : treeOfBytes(member);

  const spelledOut = compileSpelledOut(
    members.map((member) => {
      if (member.kind === 'literal') return [member];
      return member.kind === 'expression' ? literalsOf(treeOf(member)) : undefined;
    }),
  );
  if (spelledOut !== undefined) return spelledOut;

  const all = treesOf(members, treeOf);
  if (expressions.length > 0) return compileAutomaton(all, { encoding, forwardOnly: 'a RegExp' });
  const varies = all.some(({ shortest, longest }) => shortest !== longest);
  const forwardOnly = varies ? 'a signature whose length varies' : undefined;
  return compileAutomaton(all, { encoding, forwardOnly });
}
