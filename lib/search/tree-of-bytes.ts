// Translates literals and signatures to trees, as regex/translate.ts does expressions.
import type { Token } from './hex-parser';
import { Case } from './matchers';
import type { Member } from './members';
import { byteSet, FOLD_MASK, isLetter, maskedSet } from './regex/byte-set';
import { checkSize } from './regex/limits';
import { byte, choice, repeat, sequence, type Tree } from './regex/tree';
import { clip, complement } from './regex/value-set';

function treeOfToken(token: Token, letterCase: Case): Tree {
  switch (token.kind) {
    case 'byte': {
      const { value, mask, negated } = token;
      const folds = letterCase === Case.Ignored && mask === 0xff && isLetter(value);
      const set = folds ? maskedSet(value & FOLD_MASK, FOLD_MASK) : maskedSet(value, mask);
      return byte(negated ? byteSet(clip(complement(set.ranges), 0, 0xff)) : set);
    }
    case 'jump':
      return repeat(byte(maskedSet(0, 0)), { min: token.min, max: token.max, greedy: false });
    case 'alternatives':
      return choice(token.options.map((option) => treeOfSignature(option, letterCase)));
  }
}

function treeOfSignature(tokens: readonly Token[], letterCase: Case): Tree {
  return sequence(tokens.map((token) => treeOfToken(token, letterCase)));
}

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
