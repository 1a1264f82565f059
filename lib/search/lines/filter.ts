// Compiles a filter that finds the lines in which a pattern may match, for any RegExp at all.
import type { AST } from '@eslint-community/regexpp';
import { Case, type Compiled, compileLiterals, type Masked } from '../matchers';
import { checkMembers, type Member } from '../members';
import { byteSet } from '../regex/byte-set';
import type { Atom } from '../regex/classes';
import { tuning, unlessRefused } from '../regex/limits';
import { type Expression, type Flags, KeptExpression, unicodeEscape } from '../regex/parse';
import type { TextEncoding } from '../regex/translate';
import {
  alphabetOf,
  byte,
  choice,
  type Count,
  hasLongGap,
  isLongCount,
  isLongGap,
  mapLeaves,
  repeat,
  sequence,
  type Tree,
  treesOf,
} from '../regex/tree';
import { clip, LAST_CODE_POINT, only, type ValueSet, subtract } from '../regex/value-set';
import { holds, NOT_ASCII, rarestOf, trimmed, WideningTranslator } from '../regex/widen';
import { compileUncut } from '../strategies';
import { treeOfBytes } from '../tree-of-bytes';

/** In which lines a match of the filter is sure to be one of the pattern, from worst to best. */
export const enum Exact {
  Nowhere,
  InAscii,
  Everywhere,
}

/** Matches inside every line in which a pattern does. */
export interface LineFilter {
  /** Undefined if every line may match. */
  compiled: Compiled | undefined;
  exact: Exact;
  /** Whether no match holds an ending, or a part of one. */
  staysInLine: boolean;
}

/** The filter that rules out no line. */
export const NO_FILTER: LineFilter = {
  compiled: undefined,
  exact: Exact.Nowhere,
  staysInLine: false,
};

/** How far a scan may read past each match, only to read that again for the next. */
const LONGEST_REREAD = 4096;
const NEWLINES: ValueSet = [
  [0x0a, 0x0a],
  [0x0d, 0x0d],
];

// The bytes that no line holds. A longer separator is made of bytes that may also stand alone.
function bytesEnding(separator: Uint8Array): ValueSet {
  if (separator.length === 0) return NEWLINES;
  return separator.length === 1 && separator[0] < 0x80 ? only(separator[0]) : [];
}

// The scan for lines cannot measure gaps, so it takes any that is not short.
function withoutLongGaps(tree: Tree): Tree {
  if (!hasLongGap(tree)) return tree;
  if ('parts' in tree) {
    return (tree.kind === 'choice' ? choice : sequence)(tree.parts.map(withoutLongGaps));
  }
  if (tree.kind !== 'repeat') return tree;
  if (!isLongGap(tree.body, tree)) return repeat(withoutLongGaps(tree.body), tree);
  const min = Math.min(tree.shortest, Math.floor(tuning().shortGap / 8));
  return repeat(byte(alphabetOf(tree)), { min, max: Infinity, greedy: false });
}

// Whether every match of the whole expression has matched `node`.
function isRequired(node: AST.Node): boolean {
  const { parent } = node;
  if (parent === null) return true;
  if (parent.type === 'Quantifier' && parent.min === 0) return false;
  if ('negate' in parent && parent.negate) return false;
  return !('alternatives' in parent && parent.alternatives.length > 1) && isRequired(parent);
}

class LineTranslator extends WideningTranslator {
  /** The bodies of lookaround that must match, somewhere in the same line. */
  private readonly alsoRequired: Tree[] = [];
  /** How far the tree can be trusted, once it is translated. */
  exact = Exact.Everywhere;

  constructor(
    expression: Expression,
    private readonly separator: Uint8Array,
  ) {
    super(expression, 'utf8');
  }

  // The rarest of the things that a matching line must hold.
  protected narrowest(whole: Tree): Tree {
    const trees = [whole, ...this.alsoRequired].map((tree) =>
      trimmed(trimmed(tree, 'first'), 'last'),
    );
    if (this.expression.flags.includes('y')) this.trust(Exact.Nowhere);
    if (holds(trees[0], NOT_ASCII)) this.trust(Exact.InAscii);
    return trees[rarestOf(trees)];
  }

  protected override character(codePoints: ValueSet): Tree {
    const seesHalves = this.syntax.flags.mode === '';
    if (seesHalves && clip(codePoints, 0x10000, LAST_CODE_POINT).length > 0) {
      this.trust(Exact.InAscii);
    }
    return super.character(subtract(codePoints, bytesEnding(this.separator)));
  }

  protected override repetition(body: Tree, count: Count): Tree {
    if (isLongCount(count)) this.trust(Exact.Nowhere);
    return super.repetition(body, count);
  }

  protected override boundary(node: AST.BoundaryAssertion, flags: Flags): Tree {
    // Next to a separator, the scan cannot tell that it is at the end of a line.
    if (this.separator.length > 0) return this.dropped();
    // The scan takes U+2028 and U+2029 for ends too.
    if (node.kind !== 'word' && !flags.multiline) this.trust(Exact.InAscii);
    return super.boundary(node, { ...flags, multiline: true });
  }

  protected override lookaround({
    node,
    flags,
  }: {
    node: AST.LookaroundAssertion;
    flags: Flags;
  }): Tree {
    if (!node.negate && isRequired(node)) this.alsoRequired.push(this.alternatives(node, flags));
    return this.dropped();
  }

  protected override unknownText(node: AST.Backreference | Atom): Tree {
    this.trust(Exact.Nowhere);
    return without(bytesEnding(this.separator), super.unknownText(node));
  }

  private dropped(): Tree {
    this.trust(Exact.Nowhere);
    return sequence([]);
  }

  private trust(atMost: Exact): void {
    this.exact = Math.min(this.exact, atMost);
  }
}

// A tree of bytes, less its matches that hold any of `bytes`.
function without(bytes: ValueSet, tree: Tree): Tree {
  return mapLeaves(tree, (leaf) =>
    leaf.kind === 'byte' ? byte(byteSet(subtract(leaf.set.ranges, bytes))) : leaf,
  );
}

// In decoded text, U+FFFD and halves of characters match other bytes than their own.
function asExpressionIfLoose(given: unknown): unknown {
  if (typeof given !== 'string' || !/[\p{Surrogate}\ufffd]/u.test(given)) return given;
  const source = given.replace(/[^]/g, (unit) => unicodeEscape(unit.charCodeAt(0)));
  return new KeptExpression(new RegExp(source));
}

function holdsNoneOf(bytes: Iterable<number>, { value, mask }: Masked): boolean {
  for (const wanted of bytes) {
    if (value.some((bits, at) => (wanted & (mask?.[at] ?? 0xff)) === bits)) return false;
  }
  return true;
}

// Whether a loop over `body` can be left after any character that it has read.
function readsSingly(body: Tree): boolean {
  if (body.kind === 'choice') return body.parts.every(readsSingly);
  if (body.kind === 'repeat') return body.min <= 1 && readsSingly(body.body);
  return body.kind === 'byte' || body.kind === 'character';
}

// Whether an attempt can run on past many matches and then fail, as that at each `a` does in
// `a.*b|c`. In a loop that every match must pass, it would have gone on as the next of those did.
function mayRereadFar(tree: Tree): boolean {
  if (tree.longest <= LONGEST_REREAD) return false;
  if (tree.kind === 'sequence') return tree.parts.some(mayRereadFar);
  return !(tree.kind === 'repeat' && tree.max === Infinity && readsSingly(tree.body));
}

function build(members: Member[], encoding: TextEncoding, separator: Uint8Array): LineFilter {
  let exact = Exact.Everywhere;
  const trees = treesOf(members, (member) => {
    if (member.kind !== 'expression') {
      const tree = treeOfBytes(member);
      if (hasLongGap(tree)) exact = Exact.Nowhere;
      return without(bytesEnding(separator), withoutLongGaps(tree));
    }
    const translator = new LineTranslator(member, separator);
    const tree = translator.translate();
    exact = Math.min(exact, translator.exact);
    return withoutLongGaps(tree);
  });
  if (trees.some(({ shortest }) => shortest === 0)) return NO_FILTER;
  // The earliest end makes more matches in a line, which is slower where it is not needed.
  const winner = mayRereadFar(choice(trees)) ? 'earliest' : 'preferred';
  const staysInLine = bytesEnding(separator).length > 0;
  return { compiled: compileUncut(trees, { encoding, winner }), exact, staysInLine };
}

/**
 * Compiles a filter for the members of a snapshot. A scan's text must start where a line does. If
 * `separator` is empty, no match holds CR or LF. Otherwise one match may run through several lines,
 * and each of them is a candidate. An expression may be given only with `'utf8'`.
 */
export function compileLineFilter(
  given: readonly unknown[],
  encoding: TextEncoding,
  letterCase: Case,
  separator: Uint8Array,
): LineFilter {
  const loosened = encoding === 'utf8' ? given.map(asExpressionIfLoose) : given;
  const members = checkMembers(loosened, encoding, letterCase);
  if (members.every((member) => member.kind === 'literal')) {
    const endings = separator.length > 0 ? separator : [0x0a, 0x0d];
    const staysInLine = members.every((member) => holdsNoneOf(endings, member));
    if (staysInLine || separator.length > 0)
      return { compiled: compileLiterals(members), exact: Exact.Everywhere, staysInLine };
  }
  return unlessRefused(() => build(members, encoding, separator)) ?? NO_FILTER;
}
