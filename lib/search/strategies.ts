// Chooses how a pattern is searched for. There are four strategies, from the fastest to the most
// general, and each member gets the first that suits it:
//
// - Literals: bytes with wildcards, and expressions that come to a few of those, as /colou?r/ does.
//   Vector instructions find them without reading byte by byte. An array is scanned in one pass, so
//   this is used only if it suits all members that are left by the last two strategies.
// - Automaton: a lazy DFA behind prefilters, for any other expression or signature. Its time is
//   linear, whatever the text.
// - Chain: for a member with a gap that an NFA would be too large to spell out, as in [0-20000000],
//   or that a DFA would have to read in full. The member is cut at its gaps, and each subpattern
//   between them gets one of the strategies above.
// - Judged: V8 runs the expression on excerpts, wherever a filter matches that is compiled by the
//   strategies above. Only this gives groups, lookaround, backreferences and halves of characters.
//   It backtracks, so it is the last resort.
//
// The addon then chooses a method within the strategy, by the literals or by what the text shows.
import { mmapError } from '../base/errors';
import { compileChains, type CutMember } from './chains';
import { filterOf } from './judged/filter';
import { needsV8 } from './judged/needs-v8';
import { JudgedExpression, JudgedPattern, type LinearPart } from './judged/pattern';
import { type Compiled, compileLiterals, type Masked } from './matchers';
import type { Literal, Member } from './members';
import { cutAtGaps, sizeOfLinks } from './regex/gaps';
import { checkSize, checkTotalSize, unlessRefused } from './regex/limits';
import { literalsOf } from './regex/literals';
import { type AutomatonOptions, compileAutomaton } from './regex/program';
import { type TextEncoding, Translator } from './regex/translate';
import { type Tree, treesOf } from './regex/tree';
import { treeOfBytes } from './tree-of-bytes';

/** A member after translation. A literal gets a tree only if an automaton must take it. */
type Translated = Literal | { kind: 'expression' | 'signature'; tree: Tree };

type TreeOptions = Omit<AutomatonOptions, 'forwardOnly'>;

const asExpression = (tree: Tree): Translated => ({ kind: 'expression', tree });

/** The encoding in which expressions read the text, given that of a call. */
export function textEncodingOf(encoding: BufferEncoding): TextEncoding {
  if (/^utf-?8$/i.test(encoding)) return 'utf8';
  if (/^(latin1|binary)$/i.test(encoding)) return 'latin1';
  const message =
    `A RegExp is matched in 'utf8' or 'latin1', not in '${encoding}'. ` +
    'searchLines takes any RegExp, in any encoding of text';
  throw mmapError('UNSUPPORTED', message);
}

function asLiterals(member: Translated): Masked[] | undefined {
  if (member.kind === 'literal') return [member];
  // Several literals of one signature could match at one offset, and `overlapping` would list each.
  return member.kind === 'expression' ? literalsOf(member.tree) : undefined;
}

function literalsOrAutomaton(members: readonly Translated[], options: AutomatonOptions): Compiled {
  const lists = members.map(asLiterals);
  if (lists.every((list) => list !== undefined)) {
    const owners = Uint32Array.from(lists.flatMap((list, index) => list.map(() => index)));
    return { ...compileLiterals(lists.flat()), forwardOnly: 'a RegExp', owners };
  }
  const trees = treesOf(members, (each) =>
    each.kind === 'literal' ? treeOfBytes(each) : each.tree,
  );
  for (const { size } of trees)
    checkSize(size, () => 'A pattern with a long gap in or after a loop');
  checkTotalSize(trees.reduce((sum, { size }) => sum + size, 0));
  return compileAutomaton(trees, options);
}

function chainsWhereNeeded(members: readonly Translated[], options: AutomatonOptions): Compiled {
  const [cut, indices]: [CutMember[], number[]] = [[], []];
  members.forEach((member, index) => {
    const tree = member.kind === 'literal' ? undefined : member.tree;
    const first = tree && cutAtGaps(tree);
    if (tree && first) cut.push({ index, tree, first });
    else indices.push(index);
  });
  if (cut.length === 0) return literalsOrAutomaton(members, options);
  // Forks repeat what follows them.
  checkTotalSize(cut.reduce((sum, { first }) => sum + sizeOfLinks(first), 0));
  const uncut = indices.map((index) => members[index]);
  const others =
    uncut.length === 0 ? undefined : { compiled: literalsOrAutomaton(uncut, options), indices };
  const { encoding, forwardOnly } = options;
  const compileSubpattern = (tree: Tree): Compiled =>
    literalsOrAutomaton([asExpression(tree)], { encoding, forwardOnly });
  return { ...compileChains(cut, others, compileSubpattern), forwardOnly };
}

/** Compiles the trees of some expressions to literals or an automaton, with all gaps written out. */
export function compileUncut(trees: readonly Tree[], options: TreeOptions): Compiled {
  return literalsOrAutomaton(trees.map(asExpression), { ...options, forwardOnly: 'a RegExp' });
}

/** Compiles the trees of some expressions to literals, an automaton or chains. */
export function compileTrees(trees: readonly Tree[], options: TreeOptions): Compiled {
  return chainsWhereNeeded(trees.map(asExpression), { ...options, forwardOnly: 'a RegExp' });
}

/** Compiles members to literals, an automaton or chains. V8 must be needed for none. */
export function compileMembers(members: readonly Member[], given: BufferEncoding): Compiled {
  if (members.every((member) => member.kind === 'literal')) return compileLiterals(members);
  const readsText = members.some(({ kind }) => kind === 'expression');
  const encoding = readsText ? textEncodingOf(given) : 'latin1';
  const trees = treesOf(
    members.filter((member) => member.kind !== 'literal'),
    (each) =>
      each.kind === 'expression' ? new Translator(each, encoding).translate() : treeOfBytes(each),
  );
  let next = 0;
  const translated = members.map((each) =>
    each.kind === 'literal' ? each : { kind: each.kind, tree: trees[next++] },
  );
  const varies = trees.some(({ shortest, longest }) => shortest !== longest);
  const ofSignatures = varies ? 'a signature whose length varies' : undefined;
  const forwardOnly = readsText ? 'a RegExp' : ofSignatures;
  return chainsWhereNeeded(translated, { encoding, forwardOnly });
}

/** Has V8 judge `judged`, behind a filter unless that would rule nothing out or be too large. */
export function compileJudged(
  judged: readonly JudgedExpression[],
  encoding: TextEncoding,
  linear?: LinearPart,
): JudgedPattern {
  const filter = unlessRefused(() => {
    const { trees, lead } = filterOf(
      judged.map(({ expression }) => expression),
      encoding,
    );
    if (trees.some(({ shortest }) => shortest === 0)) return undefined;
    return { compiled: compileTrees(trees, { encoding }), lead };
  });
  return new JudgedPattern(judged, encoding, filter, linear);
}

/** Compiles members for `search` and the like. V8 judges only those that nothing else can match. */
export function compileForSearch(
  members: readonly Member[],
  encoding: BufferEncoding,
): { compiled: Compiled } | JudgedPattern {
  const [judged, patternIndices]: [JudgedExpression[], number[]] = [[], []];
  members.forEach((member, index) => {
    const isJudged = member.kind === 'expression' && needsV8(member, textEncodingOf(encoding));
    if (isJudged) judged.push(new JudgedExpression(member, textEncodingOf(encoding), index));
    else patternIndices.push(index);
  });
  if (judged.length === 0) return { compiled: compileMembers(members, encoding) };
  const others = patternIndices.map((index) => members[index]);
  const linear =
    others.length === 0
      ? undefined
      : { compiled: compileMembers(others, encoding), patternIndices };
  return compileJudged(judged, textEncodingOf(encoding), linear);
}
