// Translates any RegExp to a tree that matches at least wherever V8 does, for use as a filter.
//
// A backreference becomes any text that its group could hold. V8 sees UTF-16, with U+FFFD for bad
// bytes, so a class that holds U+FFFD or half of a character also takes the bytes that could be
// decoded as that. Subclasses say what becomes of lookaround.
import type { AST } from '@eslint-community/regexpp';
import { byteSet } from './byte-set';
import type { Atom } from './classes';
import { type Expression, type Flags, isMisread, parse } from './parse';
import { merged, Reach } from './reach';
import { requirementsOf } from './requirements';
import { type TextEncoding, Translator } from './translate';
import {
  alphabetOf,
  byte,
  choice,
  type Count,
  isLongCount,
  repeat,
  sequence,
  type Tree,
} from './tree';
import { REPLACEMENT } from './utf8';
import { clip, has, type ValueSet } from './value-set';

/** Unknown text that can be longer than this gets no bound, which keeps its tree small. */
const SHORT_TEXT = 16;

/** Stands for a byte of a character that may be decoded as something else. */
export const NOT_ASCII = byte(byteSet([[0x80, 0xff]]));

/** Whether `leaf` itself is a part of `tree`. */
export function holds(tree: Tree, leaf: Tree): boolean {
  if (tree.kind === 'repeat') return holds(tree.body, leaf);
  return 'parts' in tree ? tree.parts.some((part) => holds(part, leaf)) : tree === leaf;
}

/** A tree that matches somewhere in any text in which `tree` does, with less to do at one end. */
export function trimmed(tree: Tree, end: 'first' | 'last'): Tree {
  if (tree.kind === 'choice') return choice(tree.parts.map((part) => trimmed(part, end)));
  if (tree.kind === 'repeat') {
    const fewest = repeat(tree.body, { ...tree, max: tree.min });
    return fewest.cutSize <= tree.cutSize ? fewest : tree;
  }
  if (tree.kind !== 'sequence') return tree;
  const parts = end === 'first' ? tree.parts.toReversed() : [...tree.parts];
  for (let outer; (outer = parts.pop());) {
    const rest = trimmed(outer, end);
    if (rest.size === 0) continue;
    parts.push(rest);
    break;
  }
  return sequence(end === 'first' ? parts.reverse() : parts);
}

/** The index of the tree that is expected to match least often, or of the first such. */
export function rarestOf(trees: readonly Tree[]): number {
  if (trees.length === 1) return 0;
  const costs = trees.map((tree) => requirementsOf(tree).at(0)?.cost ?? Infinity);
  return costs.indexOf(costs.reduce((a, b) => Math.min(a, b)));
}

/** Translates one expression to a filter. */
export abstract class WideningTranslator extends Translator {
  protected override readonly halves = 'apart';
  protected readonly syntax: { pattern: AST.Pattern; flags: Flags };
  protected readonly reach: Reach;

  constructor(expression: Expression, encoding: TextEncoding) {
    super(expression, encoding);
    this.syntax = parse(expression);
    this.reach = new Reach(expression, this.syntax.flags, encoding);
  }

  override translate(): Tree {
    // Nothing can be ruled out if V8 may match more than the standard says.
    if (isMisread(this.expression)) return sequence([]);
    return this.narrowest(this.alternatives(this.syntax.pattern, this.syntax.flags));
  }

  /** The filter that rules out the most, given the tree of the whole expression. */
  protected abstract narrowest(whole: Tree): Tree;

  protected override character(codePoints: ValueSet): Tree {
    const takesHalves =
      this.syntax.flags.mode === '' && clip(codePoints, 0xd800, 0xdfff).length > 0;
    if (this.encoding === 'latin1' || !(takesHalves || has(codePoints, REPLACEMENT))) {
      return super.character(codePoints);
    }
    // Half of a character counts as two of its four bytes.
    const notAscii = repeat(NOT_ASCII, { min: 1, max: 4, greedy: true });
    const ascii = clip(codePoints, 0, 0x7f);
    return ascii.length === 0 ? notAscii : choice([byte(byteSet(ascii)), notAscii]);
  }

  // A character that may be decoded as something else is no class, so a long gap counts bytes.
  protected override repetition(body: Tree, count: Count): Tree {
    const exact = repeat(body, count);
    if (!isLongCount(count) || !holds(body, NOT_ASCII)) return exact;
    const { shortest: min, longest: max } = exact;
    return repeat(byte(alphabetOf(body)), { min, max, greedy: count.greedy });
  }

  protected override unknownText(node: AST.Backreference | Atom): Tree {
    const { set, longest } = merged(this.reach.of(node, 'lookahead'));
    if (node.type !== 'CharacterSet' || this.encoding === 'latin1') {
      const max = longest > SHORT_TEXT ? Infinity : longest;
      return repeat(byte(set), { min: 0, max, greedy: false });
    }
    // In an emoji, only the first character of a keycap is ASCII.
    return sequence([
      repeat(byte(byteSet(clip(set.ranges, 0, 0x7f))), { min: 0, max: 1, greedy: true }),
      repeat(NOT_ASCII, { min: 2, max: Infinity, greedy: false }),
    ]);
  }
}
