// Tells the expressions that only V8 can match from those that an automaton can.
import type { AST } from '@eslint-community/regexpp';
import { joinHalves, pairOf, propertyOfStringsIn } from '../regex/classes';
import { type Expression, type Flags, parse } from '../regex/parse';
import type { TextEncoding } from '../regex/translate';
import { only } from '../regex/value-set';

/** Most expressions have none of this, and need not be parsed to know. */
const SUSPECT = /\(\?<?[=!]|\\[1-9kpu]|[\ud800-\uffff]/;

const holdsHalves = (first: number, last: number): boolean => first <= 0xdfff && last >= 0xd800;

function hasLoneHalf(node: AST.Element): boolean {
  if (node.type === 'Character') return holdsHalves(node.value, node.value);
  if (node.type !== 'CharacterClass' || node.negate) return false;
  const { elements } = node;
  for (let at = 0; at < elements.length; at++) {
    const [each, next] = [elements[at], elements.at(at + 1)];
    if (each.type === 'CharacterClassRange' && holdsHalves(each.min.value, each.max.value)) {
      return true;
    }
    if (each.type !== 'Character' || !hasLoneHalf(each)) continue;
    if (next?.type !== 'Character' || !joinHalves(only(each.value), only(next.value))) return true;
    at++;
  }
  return false;
}

/** Whether it has lookaround, a backreference, a property of strings or half of a character. */
export function needsV8(expression: Expression, encoding: TextEncoding): boolean {
  if (!SUSPECT.test(expression.source)) return false;
  const { pattern, flags } = parse(expression);
  return new Inspector(flags, encoding === 'utf8' && flags.mode === '').inGroup(pattern);
}

class Inspector {
  constructor(
    private readonly flags: Flags,
    private readonly seesHalves: boolean,
  ) {}

  inGroup({ alternatives }: { alternatives: AST.Alternative[] }): boolean {
    return alternatives.some(({ elements }) => {
      for (let at = 0; at < elements.length; at++) {
        if (this.isPair(elements[at], elements.at(at + 1))) at++;
        else if (this.inElement(elements[at])) return true;
      }
      return false;
    });
  }

  private isPair(first: AST.Element, second: AST.Element | undefined): boolean {
    if (!this.seesHalves || second === undefined) return false;
    const trail = second.type === 'Quantifier' ? second.element : second;
    return pairOf(first, trail, this.flags) !== undefined;
  }

  private inElement(node: AST.Element): boolean {
    switch (node.type) {
      case 'Backreference':
        return true;
      case 'Assertion':
        return 'alternatives' in node;
      case 'Quantifier':
        return this.inElement(node.element);
      case 'Group':
      case 'CapturingGroup':
        return this.inGroup(node);
      default:
        return this.seesHalves ? hasLoneHalf(node) : propertyOfStringsIn(node) !== undefined;
    }
  }
}
