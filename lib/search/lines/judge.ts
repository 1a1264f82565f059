// Compiles the text and expressions of a pattern for judging decoded lines in linear time, and says
// which of them must be left to V8.
import { Case, type Compiled, compileLiterals } from '../matchers';
import { checkMembers, type Literal } from '../members';
import { checkTotalSize, unlessRefused } from '../regex/limits';
import { type Expression, isMisread, KeptExpression } from '../regex/parse';
import { Translator } from '../regex/translate';
import { type Tree, treesOf } from '../regex/tree';
import { clip, LAST_CODE_POINT, type ValueSet } from '../regex/value-set';
import { Scope, wholeWordSource } from '../regex/words';
import { compileTrees } from '../strategies';
import { treeOfBytes } from '../tree-of-bytes';
import { FEW_TEXTS, Texts } from './texts';
import { asWholeWord } from './whole-word';

/** A line matches if any of these does. */
export interface LineJudge {
  /** For the line in UTF-8, as a text of its own. */
  compiled: Compiled | undefined;
  texts: Texts;
  expressions: RegExp[];
  /** These can add to `compiled` only in a line with a character above U+FFFF. */
  aboveBasicPlane: RegExp[];
}

// Matches a subset of what V8 does, and all of it in a line with no character above U+FFFF.
class JudgeTranslator extends Translator {
  protected override readonly halves = 'apart';
  /** Whether V8 may match half of a character. */
  takesHalves = false;

  protected override character(codePoints: ValueSet): Tree {
    if (/[uv]/.test(this.expression.flags)) return super.character(codePoints);
    const higher = [
      ...clip(codePoints, 0xd800, 0xdfff),
      ...clip(codePoints, 0x10000, LAST_CODE_POINT),
    ];
    this.takesHalves ||= higher.length > 0;
    return super.character(clip(codePoints, 0, 0xffff));
  }
}

// A copy of our own, so that the user's `lastIndex` is neither read nor changed.
function regExpsOf(expressions: Expression[], scope: Scope): RegExp[] {
  return expressions.map((each) => new RegExp(wholeWordSource(each, scope), each.flags));
}

// Undefined if the automaton can take none of `expressions`, or not all that it can take together.
function withAutomaton(
  literals: Literal[],
  expressions: Expression[],
  scope: Scope,
): Omit<LineJudge, 'texts'> | undefined {
  const [refused, aboveBasicPlane]: Expression[][] = [[], []];
  return unlessRefused(() => {
    const trees = treesOf(literals, treeOfBytes);
    let size = trees.reduce((sum, tree) => sum + tree.size, 0);
    for (const expression of expressions) {
      const translator = new JudgeTranslator(expression, 'utf8');
      const tree = isMisread(expression) ? undefined : unlessRefused(() => translator.translate());
      if (tree === undefined) refused.push(expression);
      else trees.push(asWholeWord(tree, scope));
      checkTotalSize((size += tree ? trees[trees.length - 1].cutSize : 0));
      // V8 also finds empty matches between the halves of a character.
      if (tree && (translator.takesHalves || tree.shortest === 0)) aboveBasicPlane.push(expression);
    }
    if (refused.length === expressions.length) return undefined;
    return {
      compiled: compileTrees(trees, { encoding: 'utf8', winner: 'earliest' }),
      expressions: regExpsOf(refused, scope),
      aboveBasicPlane: regExpsOf(aboveBasicPlane, scope),
    };
  });
}

/** Compiles the strings and expressions among the members of a snapshot. */
export function compileLineJudge(
  members: readonly unknown[],
  letterCase: Case,
  scope: Scope,
): LineJudge {
  const strings = members.filter((member) => typeof member === 'string');
  const areFew = strings.length <= FEW_TEXTS && letterCase === Case.Exact;
  // Half of a character has no bytes of its own.
  const isLeftToV8 = (text: string): boolean =>
    areFew || scope !== Scope.Anywhere || /\p{Surrogate}/u.test(text);
  const texts = strings.filter(isLeftToV8);
  const others = strings.filter((text) => !isLeftToV8(text));
  const kept = members.filter((member) => member instanceof KeptExpression);
  const checked = checkMembers([...others, ...kept], 'utf8', letterCase);
  const literals = checked.filter((member) => member.kind === 'literal');
  const expressions = checked.filter((member) => member.kind === 'expression');
  const judge = (expressions.length > 0 && withAutomaton(literals, expressions, scope)) || {
    compiled: literals.length === 0 ? undefined : compileLiterals(literals),
    expressions: regExpsOf(expressions, scope),
    aboveBasicPlane: [],
  };
  return { ...judge, texts: new Texts(texts, letterCase, scope) };
}
