// An expression from the command line, and what its syntax tree says about it.
import type { AST } from '@eslint-community/regexpp';
import { parse, unicodeEscape } from '../search/regex/parse';

// These hold only where a line starts or ends. See false-anchors.ts.
const EXACT_ANCHORS = {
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

  /** The same for testing one line, so without the `m` flag. */
  get forLine(): RegExp {
    return new RegExp(this.regExp, this.regExp.unicode ? 'u' : '');
  }

  /** Whether it has a lookahead or a lookbehind. */
  get looksAround(): boolean {
    return this.nodes.some((node) => 'kind' in node && node.kind.startsWith('look'));
  }

  /** Whether it has `\b`, `\w` or their opposites. */
  get usesWordCharacters(): boolean {
    return this.nodesAndClassElements.some((node) => 'kind' in node && node.kind === 'word');
  }

  /** The single characters that it names, also inside classes. */
  get characters(): AST.Character[] {
    return this.nodesAndClassElements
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
    return this.mayRead('\r\n') || mayBeEmpty(this.nodes[0]);
  }

  /** Whether any part of it, lookaround included, may read one of `characters`. */
  mayRead(characters: string): boolean {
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
  withExactAnchors(): RegExp {
    return this.rewritten(this.anchors);
  }

  private get nodesAndClassElements(): AST.Node[] {
    return this.nodes.flatMap((node): AST.Node[] =>
      node.type === 'CharacterClass' ? node.elements : [node],
    );
  }

  // With `anchors` made exact, and for the `u` flag if it can be.
  // Without `u`, a dot would match half of a character.
  private rewritten(anchors: AST.EdgeAssertion[]): RegExp {
    const loose =
      this.mode === '' ? this.characters.filter(({ raw }) => !/^[^\0-\x7f]$/.test(raw)) : [];
    const source = [...anchors, ...loose]
      .sort((a, b) => b.start - a.start)
      .reduce((text, node) => {
        const written =
          node.type === 'Character' ? unicodeEscape(node.value) : EXACT_ANCHORS[node.kind];
        return text.slice(0, node.start) + written + text.slice(node.end);
      }, this.source);
    try {
      return new RegExp(source, 'mu');
    } catch {
      return new RegExp(source, 'm');
    }
  }
}

/** The source of an expression that matches `text`. */
export const escapeRegExp = (text: string): string => text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');

/** An expression that matches any of `texts`. */
export const anyOf = (texts: string[], flags: string): RegExp =>
  new RegExp(texts.map(escapeRegExp).join('|'), flags);
