// Translates a regular expression to a tree over bytes that has exactly its matches.
import type { AST } from '@eslint-community/regexpp';
import { mmapError } from '../../base/errors';
import { anchor, betweenCharacters, holdsInsideCharacter, wordBoundary } from './assertions';
import { byteSet } from './byte-set';
import {
  type Atom,
  AtomReader,
  keyOfAtom,
  pairOf,
  propertyOfStringsIn,
  withModifiers,
} from './classes';
import { checkSize } from './limits';
import { type Expression, type Flags, parse, refuseSticky, show } from './parse';
import {
  assertion,
  byte,
  choice,
  type Count,
  matchesEmptyWhere,
  repeat,
  sequence,
  type Tree,
} from './tree';
import { utf8Character } from './utf8';
import { clip, type ValueSet } from './value-set';

/** The encodings that expressions are compiled for. */
export type TextEncoding = 'utf8' | 'latin1';

/** Translates one expression. A subclass may override what has no exact translation. */
export class Translator {
  /** Whether the halves of a character in a class, or before a quantifier, are that character. */
  protected readonly halves: 'joined' | 'apart' = 'joined';
  private readonly atoms = new Map<string, Tree>();
  private sizeOfAtoms = 0;

  constructor(
    protected readonly expression: Expression,
    protected readonly encoding: TextEncoding,
  ) {}

  /** The tree of the whole expression. */
  translate(): Tree {
    refuseSticky(this.expression);
    const { pattern, flags } = parse(this.expression);
    const tree = this.alternatives(pattern, flags);
    // Any other match starts with a whole character anyway.
    const mayStartInside =
      this.encoding === 'utf8' && matchesEmptyWhere(tree, holdsInsideCharacter);
    return mayStartInside ? sequence([assertion(betweenCharacters()), tree]) : tree;
  }

  /** One of `codePoints`. */
  protected character(codePoints: ValueSet): Tree {
    if (this.encoding === 'utf8') return utf8Character(codePoints);
    return byte(byteSet(clip(codePoints, 0, 0xff)));
  }

  /** `body`, so many times. */
  protected repetition(body: Tree, count: Count): Tree {
    return repeat(body, count);
  }

  /** `^`, `$`, `\b` or `\B`. */
  protected boundary(node: AST.BoundaryAssertion, flags: Flags): Tree {
    if (node.kind !== 'word') return assertion(anchor(node.kind, flags));
    const folds = flags.ignoreCase && flags.mode !== '';
    return assertion(wordBoundary({ negate: node.negate, folds }));
  }

  /** Lookahead or lookbehind. */
  protected lookaround({ node }: { node: AST.LookaroundAssertion; flags: Flags }): Tree {
    return this.refuse(`a ${node.kind}`);
  }

  /** A backreference, or an atom with a property of strings. */
  protected unknownText(node: AST.Backreference | Atom): Tree {
    return this.refuse(node.raw);
  }

  /** The inside of a group. */
  protected alternatives(group: { alternatives: AST.Alternative[] }, flags: Flags): Tree {
    return this.checked(choice(group.alternatives.map((each) => this.elements(each, flags))));
  }

  private refuse(what: string): never {
    throw mmapError(
      'UNSUPPORTED',
      `${show(this.expression)} has ${what}, which no automaton takes`,
    );
  }

  private checked(tree: Tree): Tree {
    checkSize(tree.cutSize, () => show(this.expression));
    return tree;
  }

  private elements({ elements }: AST.Alternative, flags: Flags): Tree {
    const parts: Tree[] = [];
    for (let at = 0; at < elements.length; at++) {
      const next = elements.at(at + 1);
      const pair = flags.mode === '' && next && this.pair(elements[at], next, flags);
      parts.push(pair || this.element(elements[at], flags));
      if (pair) at++;
    }
    return sequence(parts);
  }

  // Without `u` or `v`, a character above U+FFFF is written as two halves.
  private pair(first: AST.Element, second: AST.Element, flags: Flags): Tree | undefined {
    const isRepeated = second.type === 'Quantifier' && this.halves === 'joined';
    const joined = pairOf(first, isRepeated ? second.element : second, flags);
    if (joined === undefined) return undefined;
    const tree = this.character(joined);
    return isRepeated ? repeat(tree, second) : tree;
  }

  private element(node: AST.Element, flags: Flags): Tree {
    switch (node.type) {
      case 'Quantifier':
        return this.checked(this.repetition(this.element(node.element, flags), node));
      case 'Group':
        return this.alternatives(
          node,
          node.modifiers ? withModifiers(flags, node.modifiers) : flags,
        );
      case 'CapturingGroup':
        return this.alternatives(node, flags);
      case 'Backreference':
        return this.unknownText(node);
      case 'Assertion':
        return 'alternatives' in node
          ? this.lookaround({ node, flags })
          : this.boundary(node, flags);
      default: {
        const key = keyOfAtom(node, flags);
        const tree = this.atoms.get(key) ?? this.atom(node, flags);
        this.atoms.set(key, tree);
        return tree;
      }
    }
  }

  private atom(node: Atom, flags: Flags): Tree {
    if (propertyOfStringsIn(node) !== undefined) return this.unknownText(node);
    const { characters, strings } = new AtomReader(flags, this.halves).contentsOf(node);
    const longestFirst = [...strings, [characters]].sort((a, b) => b.length - a.length);
    const tree = choice(
      longestFirst.map((string) => sequence(string.map((set) => this.character(set)))),
    );
    // Large classes take a while each, so too many are refused before the last is worked out.
    checkSize((this.sizeOfAtoms += tree.size), () => show(this.expression));
    return tree;
  }
}
