// Compiles a filter that finds the places at which V8 may match some expressions.
//
// Lookaround is dropped, unless its text is the rarer part of an expression. A lookahead may then
// stand in for all that follows it, and a lookbehind at the very start may go before the rest.
import type { AST } from '@eslint-community/regexpp';
import { compileTrees, treesOf } from '../automata';
import type { Compiled } from '../compiled';
import { ALWAYS } from '../regex/assertions';
import type { Flags } from '../regex/classes';
import { type Expression, isMisread } from '../regex/parse';
import { sizeOf } from '../regex/ranges';
import { anyOf, type Run } from '../regex/reach';
import type { TextEncoding } from '../regex/translate';
import {
  alphabetOf,
  assertion,
  byte,
  choice,
  type Count,
  mapLeaves,
  sequence,
  type Tree,
} from '../regex/tree';
import { rarestOf, trimmed, unlessRefused, WideningTranslator } from '../regex/widen';

/** Before each of V8's matches, and no further back than `lead`, the filter has one that is not empty. */
export interface Filter {
  compiled: Compiled;
  lead: Run[];
}

class FilterTranslator extends WideningTranslator {
  /** The lead of each branch of the tree, once it is translated. */
  readonly leads: Run[][] = [];
  /** The lookaround that must match, by the leaf that keeps its place. */
  private readonly required = new Map<Tree, { node: AST.LookaroundAssertion; body: Tree }>();

  override translate(): Tree {
    if (isMisread(this.expression)) return sequence([]);
    return this.narrowest(this.alternatives(this.syntax.pattern, this.syntax.flags));
  }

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

  private narrowest(tree: Tree): Tree {
    if (tree.kind === 'choice') return choice(tree.parts.map((part) => this.narrowest(part)));
    const parts = tree.kind === 'sequence' ? tree.parts : [tree];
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

/** The filter of some expressions. Undefined if it would rule nothing out, or be too large. */
export function compileFilter(
  expressions: readonly Expression[],
  encoding: TextEncoding,
): Filter | undefined {
  return unlessRefused(() => {
    const leads: Run[][] = [];
    const trees = treesOf(expressions, (expression) => {
      const translator = new FilterTranslator(expression, encoding);
      const tree = translator.translate();
      leads.push(...translator.leads.filter(({ length }) => length > 0));
      return tree;
    });
    if (trees.some(({ shortest }) => shortest === 0)) return undefined;
    return { compiled: compileTrees(trees, { encoding }), lead: anyOf(leads) };
  });
}
