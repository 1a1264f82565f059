// Judges whether a pattern matches in the lines that a scan could not vouch for.
import type { Range } from '../../base/arguments';
import { native } from '../../base/native';
import { copyOut } from '../../core/bytes';
import { compileLineJudge, type LineJudge } from '../../search/lines/judge';
import type { Compiled } from '../../search/matchers';
import { isFree, Scope } from '../../search/regex/words';
import { Listed, Result } from '../../search/rounds';
import { isLegacyMultiByte, LONGEST_CHARACTER } from '../encodings';
import type { Text } from '../text';
import { compiledBytesOf, type LinePlan } from './plan';

const NO_VERDICTS: Uint8Array = new Uint8Array(0);
const HIGH_SURROGATE = /[\ud800-\udbff]/;

function anyMatches(expressions: readonly RegExp[], line: string): boolean {
  for (let index = 0; index < expressions.length; index++) {
    expressions[index].lastIndex = 0;
    if (expressions[index].test(line)) return true;
  }
  return false;
}

/** A pattern's members, as tests of a line. Text is tested on the decoded line, and bytes on its bytes. */
export class Judge {
  private readonly bytes: Compiled | undefined;
  /** In UTF-8, as the addon is given the excerpt. */
  private readonly separator: Uint8Array;
  private tests: LineJudge;
  /** Whole words are ASCII's until an excerpt is not, since Unicode's are slow to compile. */
  private scope: Scope;
  private verdicts = NO_VERDICTS;
  private hasSurrogates = false;

  /** The caller must hold the plan's snapshot, and `text` must replace bad bytes. */
  constructor(
    private readonly text: Text,
    private readonly plan: LinePlan,
  ) {
    this.scope = plan.wholeWord ? Scope.AsciiWord : Scope.Anywhere;
    this.tests = this.testsInScope();
    this.bytes = compiledBytesOf(plan.snapshot, plan.letterCase);
    this.separator = Buffer.from(text.endings.separator ?? '');
  }

  /** Whether `matchesBytes` can ever be true. */
  get needsBytes(): boolean {
    return this.bytes !== undefined;
  }

  /** Starts on an excerpt, which was decoded from `bytes`. */
  load(excerpt: string, bytes: Buffer): void {
    if (this.scope === Scope.AsciiWord && Buffer.byteLength(excerpt) > excerpt.length) {
      this.scope = Scope.Word;
      this.tests = this.testsInScope();
    }
    const { compiled, aboveBasicPlane } = this.tests;
    this.verdicts = NO_VERDICTS;
    if (compiled === undefined) return;
    const isUtf8 = this.text.format.encoding === 'utf-8' && !excerpt.includes('\ufffd');
    const encoded = isUtf8 ? bytes : Buffer.from(excerpt);
    this.verdicts = native.judgeLines(compiled.matcher, encoded, this.separator);
    this.hasSurrogates = aboveBasicPlane.length > 0 && HIGH_SURROGATE.test(excerpt);
  }

  /** Whether text or a RegExp matches in `line`, which has that `index` in the excerpt. */
  matchesText(line: string, index: number): boolean {
    const { tests, verdicts } = this;
    if (index < verdicts.length && verdicts[index] === 1) return true;
    if (tests.texts.areIn(line) || anyMatches(tests.expressions, line)) return true;
    return (
      this.hasSurrogates && HIGH_SURROGATE.test(line) && anyMatches(tests.aboveBasicPlane, line)
    );
  }

  /** Whether bytes or a signature match in the line at [start, end) of the mapping. */
  matchesBytes(start: number, end: number): boolean {
    if (this.bytes === undefined || start === end) return false;
    const { core } = this.text;
    const { wholeWord } = this.plan;
    const round = {
      matcher: this.bytes.matcher,
      start,
      from: start,
      until: end,
      end,
      threads: 1,
      copying: false,
      // A match that is no whole word must not hide one that is.
      overlapping: wholeWord && this.bytes.forwardOnly === undefined,
      limit: 1,
    };
    while (round.from < end) {
      const found = native.scan(core.native, round);
      core.check();
      if (found[Result.Count] === 0) return false;
      if (!wholeWord) return true;
      const offset = found[Result.Matches + Listed.Offset];
      for (let at: number = Result.Matches; at < found.length; at += Listed.Stride) {
        if (this.isWord(offset, offset + found[at + Listed.Length], { start, end })) return true;
      }
      round.from = offset + 1;
    }
    return false;
  }

  private isWord(from: number, until: number, line: Range): boolean {
    const { core, format } = this.text;
    const decode = (start: number, end: number): string =>
      format.decode(copyOut(core, start, end - start)) ?? '';
    // In a legacy encoding, a character shows only to one who reads from the line's start.
    const reach = isLegacyMultiByte(format.encoding) ? Infinity : 2 * LONGEST_CHARACTER;
    const first = from - ((from - line.start) % format.unit);
    const last = Math.min(until + ((until - line.start) % format.unit), line.end);
    const start = Math.max(first - reach, line.start);
    const around = decode(start, Math.min(last + 2 * LONGEST_CHARACTER, line.end));
    return (
      isFree('before', around, decode(start, first).length) &&
      isFree('after', around, decode(start, last).length)
    );
  }

  private testsInScope(): LineJudge {
    const { snapshot, letterCase } = this.plan;
    return snapshot.use(`judge ${letterCase} ${this.scope}`, () =>
      compileLineJudge(snapshot.members, letterCase, this.scope),
    );
  }
}
