// Compiles patterns that are more than literals.
import { compileChains, type CutMember } from './chains';
import { type Compiled, compileLiterals, type Masked } from './compiled';
import type { Member } from './members';
import { maskedSet } from './regex/byte-set';
import { cutAtGaps, sizeOfLinks } from './regex/gaps';
import { checkSize, checkTotalSize } from './regex/limits';
import { literalsOf } from './regex/literals';
import { type AutomatonOptions, compileAutomaton } from './regex/program';
import { type TextEncoding, Translator } from './regex/translate';
import { byte, sequence, type Tree } from './regex/tree';
import { treeOfSignature } from './signature-tree';

/** The tree of a literal or a signature. */
export function treeOfBytes(member: Exclude<Member, { kind: 'expression' }>): Tree {
  if (member.kind === 'signature') {
    const tree = treeOfSignature(member.tokens, member.letterCase);
    checkSize(tree.cutSize, () => 'A signature');
    return tree;
  }
  const { value, mask } = member;
  checkSize(value.length, () => 'A literal beside an expression or a jump');
  return sequence(Array.from(value, (bits, at) => byte(maskedSet(bits, mask?.[at]))));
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

// Compiles the literals that each member comes to, if all come to literals.
function compileSpelledOut(lists: (Masked[] | undefined)[]): Compiled | undefined {
  if (!lists.every((list) => list !== undefined)) return undefined;
  const owners = Uint32Array.from(lists.flatMap((list, index) => list.map(() => index)));
  return { ...compileLiterals(lists.flat()), forwardOnly: 'a RegExp', owners };
}

function compileWrittenOut(trees: readonly Tree[], options: AutomatonOptions): Compiled {
  for (const { size } of trees)
    checkSize(size, () => 'A pattern with a long gap in or after a loop');
  checkTotalSize(trees.reduce((sum, { size }) => sum + size, 0));
  return compileAutomaton(trees, options);
}

// Has `compileOthers` compile the trees that are not cut at long gaps, given their places.
function compileCut(
  trees: readonly (Tree | undefined)[],
  options: AutomatonOptions,
  compileOthers: (indices: number[]) => Compiled,
): Compiled {
  const [members, indices]: [CutMember[], number[]] = [[], []];
  trees.forEach((tree, index) => {
    const first = tree && cutAtGaps(tree);
    if (tree && first) members.push({ index, tree, first });
    else indices.push(index);
  });
  if (members.length === 0) return compileOthers(indices);
  const { encoding, forwardOnly } = options;
  // Forks repeat what follows them.
  checkTotalSize(members.reduce((sum, { first }) => sum + sizeOfLinks(first), 0));
  const compilePiece = (piece: Tree): Compiled =>
    compileSpelledOut([literalsOf(piece)]) ?? compileWrittenOut([piece], { encoding, forwardOnly });
  const others = indices.length === 0 ? undefined : { compiled: compileOthers(indices), indices };
  return { ...compileChains(members, others, compilePiece), forwardOnly };
}

type TreeOptions = Omit<AutomatonOptions, 'forwardOnly'>;

/** Compiles the trees of some expressions with all gaps written out, as literals if they are no more. */
export function compileUncut(trees: readonly Tree[], options: TreeOptions): Compiled {
  return (
    compileSpelledOut(trees.map(literalsOf)) ??
    compileWrittenOut(trees, { ...options, forwardOnly: 'a RegExp' })
  );
}

/** Compiles the trees of some expressions. */
export function compileTrees(trees: readonly Tree[], options: TreeOptions): Compiled {
  return compileCut(trees, { ...options, forwardOnly: 'a RegExp' }, (indices) =>
    compileUncut(
      indices.map((index) => trees[index]),
      options,
    ),
  );
}

/** Compiles `members`, not all of which are literals. Expressions are for text in `encoding`. */
export function compileMixed(members: readonly Member[], encoding: TextEncoding): Compiled {
  const others = members.filter((member) => member.kind !== 'literal');
  const translated = treesOf(others, (each) =>
    each.kind === 'expression' ? new Translator(each, encoding).translate() : treeOfBytes(each),
  );
  const trees = new Map<Member, Tree>(others.map((each, index) => [each, translated[index]]));
  const treeOf = (member: Member): Tree =>
    member.kind === 'literal' ? treeOfBytes(member) : (trees.get(member) as Tree);
  const varies = translated.some(({ shortest, longest }) => shortest !== longest);
  const ofSignatures = varies ? 'a signature whose length varies' : undefined;
  const forwardOnly = others.some(({ kind }) => kind === 'expression') ? 'a RegExp' : ofSignatures;

  return compileCut(
    members.map((member) => trees.get(member)),
    { encoding, forwardOnly },
    (indices) => {
      const uncut = indices.map((index) => members[index]);
      const lists = uncut.map((member) => {
        if (member.kind === 'literal') return [member];
        return member.kind === 'expression' ? literalsOf(treeOf(member)) : undefined;
      });
      return (
        compileSpelledOut(lists) ??
        compileWrittenOut(treesOf(uncut, treeOf), { encoding, forwardOnly })
      );
    },
  );
}
