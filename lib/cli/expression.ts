// An expression from the command line, and what its syntax tree says about it.
import type { AST } from '@eslint-community/regexpp';
import { parse } from '../search/regex/parse';
import { attempt } from './walk';

// JavaScript also sees a line between CR and LF, around U+2028 and U+2029, and after the last ending.
const REAL_ANCHORS = {
  start: '^(?<![\\u2028\\u2029])(?!(?<=\\r)\\n)(?=[^])',
  end: '$(?![\\u2028\\u2029])(?!(?<=\\r)\\n)(?:(?=[^])|(?<=[^\\r\\n]))',
};

type Node = AST.Pattern | AST.Element;

function* nodesOf(node: Node): Generator<Node> {
  yield node;
  if (node.type === 'Quantifier') yield* nodesOf(node.element);
  if (!('alternatives' in node)) return;
  for (const { elements } of node.alternatives) for (const each of elements) yield* nodesOf(each);
}

function mayBeEmpty(node: Node): boolean {
  if (node.type === 'Assertion' || node.type === 'Backreference') return true;
  if (node.type === 'Quantifier') return node.min === 0 || mayBeEmpty(node.element);
  return 'alternatives' in node && node.alternatives.some((one) => one.elements.every(mayBeEmpty));
}

/** Whether `node` is a backslash and one of `characters`, which stands for itself. */
export function isEscaped(node: Node, characters: RegExp): boolean {
  const character = node.type === 'Character' ? String.fromCodePoint(node.value) : '';
  return node.raw === `\\${character}` && characters.test(character);
}

/** A valid expression. */
export class GivenExpression {
  /** With `^` and `$` at each line, and with the `u` flag if it can be written for that. */
  readonly regExp: RegExp;
  /** How its source is read: with `u`, unless that forbids an escape such as `\-`. */
  private readonly mode: 'u' | '' = 'u';
  /** Its nodes in the order written, without those inside classes. None if it is too large to parse. */
  readonly nodes: Node[] = [];

  constructor(readonly source: string) {
    let refusal: unknown;
    try {
      this.regExp = new RegExp(source, 'mu');
    } catch (error) {
      [refusal, this.mode, this.regExp] = [error, '', new RegExp(source, 'm')];
    }
    try {
      this.nodes = [...nodesOf(parse({ source, flags: this.mode }).pattern)];
    } catch {
      // The library either refuses it too, or leaves it to V8.
    }
    const needsMode = (node: Node): boolean => isEscaped(node, /[pPu]/) && source[node.end] === '{';
    if (this.characters.some(needsMode)) throw refusal;
    if (this.mode === '') this.regExp = this.rewritten([]);
  }

  /** The single characters that it names, also inside classes. */
  get characters(): AST.Character[] {
    return this.nodes
      .flatMap((node): AST.Node[] => (node.type === 'CharacterClass' ? node.elements : [node]))
      .flatMap((node) => (node.type === 'CharacterClassRange' ? [node.min, node.max] : [node]))
      .filter((node) => node.type === 'Character');
  }

  /** Each `^` and `$`. */
  get anchors(): AST.EdgeAssertion[] {
    return this.nodes.filter(
      (node): node is AST.EdgeAssertion => /^[$^]$/.test(node.raw) && node.type === 'Assertion',
    );
  }

  /** Whether a match can touch a line's ending other than from inside that line. */
  get reachesEndings(): boolean {
    return this.takes('\r\n') || mayBeEmpty(this.nodes[0]);
  }

  /** Whether any part of it, lookaround included, may read one of `characters`. */
  takes(characters: string): boolean {
    if (this.nodes.length === 0) return true;
    const addsDotAll = (node: Node): boolean =>
      node.type === 'Group' && !!node.modifiers?.add.dotAll;
    const flags = this.mode + (this.nodes.some(addsDotAll) ? 's' : '');
    return this.nodes.some((node) =>
      node.type === 'Character'
        ? characters.includes(String.fromCodePoint(node.value))
        : node.type.includes('Character') && new RegExp(node.raw, flags).test(characters),
    );
  }

  /** The same with `^` and `$` that are always right. Those need lookaround, which is slower. */
  withRealAnchors(): RegExp {
    return this.rewritten(this.anchors);
  }

  // Without `u`, a dot would match half of a character.
  private rewritten(anchors: AST.EdgeAssertion[]): RegExp {
    const loose =
      this.mode === '' ? this.characters.filter(({ raw }) => !/^[^\0-\x7f]$/.test(raw)) : [];
    const source = [...anchors, ...loose]
      .sort((a, b) => b.start - a.start)
      .reduce((text, node) => {
        const written =
          node.type === 'Character'
            ? `\\u${node.value.toString(16).padStart(4, '0')}`
            : REAL_ANCHORS[node.kind];
        return text.slice(0, node.start) + written + text.slice(node.end);
      }, this.source);
    return attempt(() => new RegExp(source, 'mu')) ?? new RegExp(source, 'm');
  }
}

/** The source of an expression that matches `text`. */
export const escapeRegExp = (text: string): string => text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
