// Tells whether V8's answer on a part of the text could change if the text went on.
//
// A probe is the expression with one more way to match each of its parts: at the end of the string.
// It tries the same paths in the same order, and the first that reaches the end runs through to a
// match there. So if its match ends earlier, no attempt up to that one has needed more text.
import type { AST } from '@eslint-community/regexpp';
import { type Atom, propertyOfStringsIn } from '../regex/classes';
import { type Expression, type Flags, isMisread, parse, unicodeEscape } from '../regex/parse';
import { referencedGroups, Reach, type Run } from '../regex/reach';
import type { TextEncoding } from '../regex/translate';
import { clip, LAST_CODE_POINT } from '../regex/value-set';

/** With `u`, the second half alone would hold inside a character. */
const END = String.raw`$(?![\s\S])`;

class ProbeWriter {
  /** The negative lookahead that is being written a second time, whose groups need new names. */
  private copy: AST.Node | undefined = undefined;

  constructor(
    private readonly reach: Reach,
    private readonly mode: Flags['mode'],
  ) {}

  /** The inside of a group, as a probe or as it is. */
  inside({ alternatives }: { alternatives: AST.Alternative[] }, probes: boolean): string {
    const write = (node: AST.Element): string => (probes ? this.probe(node) : this.plain(node));
    return alternatives.map(({ elements }) => elements.map(write).join('')).join('|');
  }

  private probe(node: AST.Element): string {
    switch (node.type) {
      case 'Group':
      case 'CapturingGroup':
        return `${this.opening(node)}${this.inside(node, true)})`;
      case 'Quantifier':
        return this.repetition(node);
      case 'Backreference':
        return `(?:${this.plain(node)}|${this.toEnd(node)})`;
      case 'Assertion':
        if (node.kind === 'lookahead') return this.lookahead(node);
        return `(?:${this.toEnd(node)}|${this.plain(node)})`;
      default:
        return hasStrings(node)
          ? `(?:${this.toEnd(node)}|${this.plain(node)})`
          : `(?:${this.plain(node)}|${END})`;
    }
  }

  // V8 needs no stack for a loop over one character, so that stays as it is.
  private repetition(node: AST.Quantifier): string {
    const { element, min } = node;
    if ('alternatives' in element || element.type === 'Backreference' || hasStrings(element)) {
      return `(?:${this.probe(element)})${countOf(node)}`;
    }
    if (min === 0) return this.plain(node);
    return `(?:${this.plain(node)}|${this.plain(element)}{0,${min - 1}}${END})`;
  }

  private lookahead(node: AST.LookaheadAssertion): string {
    const name = `ahead${node.start}`;
    const ahead = `(?=(?<${name}>${this.inside(node, true)}))`;
    if (!node.negate) return `${ahead}(?:\\k<${name}>${END}|)`;
    this.copy = node;
    const second = this.plain(node);
    this.copy = undefined;
    return `(?:${ahead}\\k<${name}>${END}|${second})`;
  }

  private plain(node: AST.Element): string {
    if ('alternatives' in node) return `${this.opening(node)}${this.inside(node, false)})`;
    switch (node.type) {
      case 'Quantifier':
        return `(?:${this.plain(node.element)})${countOf(node)}`;
      case 'Backreference':
        return referencedGroups(node).reduce(
          (all, group) => `${all}\\k<${this.nameOf(group)}>`,
          '',
        );
      case 'Character':
        // Beside new groups, an escape such as \1 or \k would change its meaning.
        return unicodeEscape(node.value, this.mode);
      default:
        return node.raw;
    }
  }

  private opening(node: AST.Group | AST.CapturingGroup | AST.LookaroundAssertion): string {
    if (node.type !== 'CapturingGroup') {
      return node.raw.slice(0, node.alternatives[0].start - node.start);
    }
    return node.references.length === 0 ? '(?:' : `(?<${this.nameOf(node)}>`;
  }

  private nameOf({ start }: AST.CapturingGroup): string {
    const { copy } = this;
    const isCopied = copy !== undefined && start > copy.start && start < copy.end;
    return isCopied ? `copy${copy.start}of${start}` : `group${start}`;
  }

  // Matches the rest of the string, if `node` might read all of it.
  private toEnd(node: AST.Element): string {
    const runs = this.reach.of(node, 'lookahead');
    return runs.map((run) => this.allOf(run)).join('') + END;
  }

  private allOf({ set, longest }: Run): string {
    const ranges = [...clip(set.ranges, 0, 0x7f)];
    if (clip(set.ranges, 0x80, 0xff).length > 0) {
      ranges.push([0x80, this.mode === '' ? 0xffff : LAST_CODE_POINT]);
    }
    const one = `[${ranges.map((ends) => ends.map((end) => unicodeEscape(end, this.mode)).join('-')).join('')}]`;
    if (longest > 2 ** 30) return `${one}*(?!${one})`;
    return `(?:${one}{${longest}}|${one}{0,${longest - 1}}(?!${one}))`;
  }
}

const hasStrings = (node: Atom): boolean =>
  node.raw.includes('\\q{') || propertyOfStringsIn(node) !== undefined;

const countOf = ({ raw, element }: AST.Quantifier): string => raw.slice(element.raw.length);

/** The probe of an expression. Undefined if V8 cannot run it, or would not read it like the other. */
export function probeOf(expression: Expression, encoding: TextEncoding): RegExp | undefined {
  if (isMisread(expression)) return undefined;
  const { pattern, flags } = parse(expression);
  const writer = new ProbeWriter(new Reach(expression, flags, encoding), flags.mode);
  try {
    return new RegExp(writer.inside(pattern, true), `${expression.flags}g`);
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}
