// Widens expressions to a filter that finds the places at which V8 may match them.
//
// Lookaround is dropped, unless its text is the rarer part of an expression. A lookahead may then
// stand in for all that follows it, and a lookbehind at the very start may go before the rest.
import type { AST } from '@eslint-community/regexpp';
import { ALWAYS } from '../regex/assertions';
import type { Expression, Flags } from '../regex/parse';
import { anyOf, type Run } from '../regex/reach';
import type { TextEncoding } from '../regex/translate';
import {
  alphabetOf,
  assertion,
  byte,
  choice,
  type Count,
  inSequence,
  mapLeaves,
  sequence,
  type Tree,
  treesOf,
} from '../regex/tree';
import { sizeOf } from '../regex/value-set';
import { rarestOf, trimmed, WideningTranslator } from '../regex/widen';

class FilterTranslator extends WideningTranslator {
  /** The lead of each branch of the tree, once it is translated. */
  readonly leads: Run[][] = [];
  /** The lookaround that must match, by the leaf that keeps its place. */
  private readonly required = new Map<Tree, { node: AST.LookaroundAssertion; body: Tree }>();

  protected override lookaround({
    node,
    flags,
  }: {
    node: AST.LookaroundAssertion;
    flags: Flags;
  }): Tree {
    if (node.negate) return sequence([]);
    const place = assertion(ALWAYS);
    this.required.set(place, { node, body: this.alternatives(node, flags) });
    return place;
  }

  // As a class of bytes, a gap that takes any text can be skipped.
  protected override repetition(body: Tree, count: Count): Tree {
    const bytes = alphabetOf(body);
    const isOpen = count.max === Infinity && body.longest <= 4 && sizeOf(bytes.ranges) === 256;
    return super.repetition(isOpen && body.shortest === 1 ? byte(bytes) : body, count);
  }

  protected narrowest(tree: Tree): Tree {
    if (tree.kind === 'choice') return choice(tree.parts.map((part) => this.narrowest(part)));
    const parts = inSequence(tree);
    const options = [{ parts, lead: [] as Run[] }];
    parts.forEach((part, at) => {
      const found = this.required.get(part);
      if (found?.node.kind === 'lookahead') {
        options.push({ parts: [...parts.slice(0, at), found.body], lead: [] });
      } else if (found !== undefined && parts.slice(0, at).every(({ longest }) => longest === 0)) {
        const lead = this.reach.of(found.node, 'lookbehind');
        options.push({ parts: [found.body, ...parts], lead });
      }
    });
    const trees = options.map((option) => {
      const drop = (leaf: Tree): Tree => (this.required.has(leaf) ? sequence([]) : leaf);
      return trimmed(mapLeaves(sequence(option.parts), drop), 'last');
    });
    const best = rarestOf(trees);
    this.leads.push(options[best].lead);
    return trees[best];
  }
}

/** Before each of V8's matches, and no further back than `lead`, one of `trees` has a match. */
export function filterOf(
  expressions: readonly Expression[],
  encoding: TextEncoding,
): { trees: Tree[]; lead: Run[] } {
  const leads: Run[][] = [];
  const trees = treesOf(expressions, (expression) => {
    const translator = new FilterTranslator(expression, encoding);
    const tree = translator.translate();
    leads.push(...translator.leads.filter(({ length }) => length > 0));
    return tree;
  });
  return { trees, lead: anyOf(leads) };
}
