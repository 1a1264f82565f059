import { anchor } from '../regex/assertions';
import { assertion, choice, sequence, type Tree } from '../regex/tree';
import { utf8Character } from '../regex/utf8';
import { complement, subtract, WORD } from '../regex/value-set';
import { Scope, wordCharacters } from '../regex/words';

const otherCharacters = new Map<Scope, Tree>();

/** A tree that matches somewhere in a line of UTF-8 if `tree` does so within `scope`. */
export function asWholeWord(tree: Tree, scope: Scope): Tree {
  if (scope === Scope.Anywhere) return tree;
  const other =
    otherCharacters.get(scope) ??
    utf8Character(
      scope === Scope.Word ? complement(wordCharacters(scope)) : subtract([[0, 0x7f]], WORD),
    );
  otherCharacters.set(scope, other);
  const side = (edge: 'start' | 'end'): Tree =>
    choice([assertion(anchor(edge, { multiline: false })), other]);
  return sequence([side('start'), tree, side('end')]);
}
