// Judges whether a pattern matches in the lines that a scan could not vouch for.
import { native } from '../../base/native';
import { Case, type Compiled } from '../../search/compiled';
import { compileLineJudge, type LineJudge } from '../../search/line-judge';
import { checkMembers } from '../../search/members';
import { compileMembers } from '../../search/patterns';
import { KeptExpression } from '../../search/regex/parse';
import type { Snapshot } from '../../search/snapshot';
import { foldAscii } from '../encodings';
import type { Text } from '../text';

const NO_VERDICTS: Uint8Array = new Uint8Array(0);
const HIGH_SURROGATE = /[\ud800-\udbff]/;

function anyMatches(expressions: readonly RegExp[], line: string): boolean {
  for (let index = 0; index < expressions.length; index++) {
    expressions[index].lastIndex = 0;
    if (expressions[index].test(line)) return true;
  }
  return false;
}

/** The members of a snapshot that are bytes or signatures, compiled if there are any. */
export function compiledBytesOf(snapshot: Snapshot, letterCase: Case): Compiled | undefined {
  return snapshot.use(`bytes in lines ${letterCase}`, () => {
    const bytes = snapshot.members.filter(
      (member) => typeof member !== 'string' && !(member instanceof KeptExpression),
    );
    return {
      compiled:
        bytes.length === 0
          ? undefined
          : compileMembers(checkMembers(bytes, 'latin1', letterCase), 'latin1'),
    };
  }).compiled;
}

/** A pattern's members, as tests of a line. Text is tested on the decoded line, and bytes on its bytes. */
export class LineTest {
  private readonly judge: LineJudge;
  private readonly texts: string[];
  private readonly bytes: Compiled | undefined;
  private readonly separator: Uint8Array;
  private verdicts = NO_VERDICTS;
  private hasHalves = false;

  /** The caller must hold `snapshot`. */
  constructor(
    private readonly text: Text,
    snapshot: Snapshot,
    private readonly letterCase: Case,
  ) {
    this.judge = snapshot.use(`judge ${letterCase}`, () =>
      compileLineJudge(snapshot.members, letterCase),
    );
    this.texts = letterCase === Case.Ignored ? this.judge.texts.map(foldAscii) : this.judge.texts;
    this.bytes = compiledBytesOf(snapshot, letterCase);
    this.separator = Buffer.from(text.endings.separator ?? '');
  }

  /** Whether `matchesBytes` can ever be true. */
  get needsBytes(): boolean {
    return this.bytes !== undefined;
  }

  /** Starts on a block of lines, which was decoded from `bytes`. */
  load(block: string, bytes: Buffer): void {
    const { compiled, aboveBasicPlane } = this.judge;
    if (compiled === undefined) return;
    const isUtf8 = this.text.format.encoding === 'utf-8' && !block.includes('\ufffd');
    const encoded = isUtf8 ? bytes : Buffer.from(block);
    this.verdicts = native.judgeLines(compiled.matcher, encoded, this.separator);
    this.hasHalves = aboveBasicPlane.length > 0 && HIGH_SURROGATE.test(block);
  }

  /** Whether text or a RegExp matches in `line`, which has that `index` in the block. */
  matchesText(line: string, index: number): boolean {
    const { texts, judge, verdicts } = this;
    if (index < verdicts.length && verdicts[index] === 1) return true;
    const folded = this.letterCase === Case.Ignored && texts.length > 0 ? foldAscii(line) : line;
    for (let at = 0; at < texts.length; at++) if (folded.includes(texts[at])) return true;
    if (anyMatches(judge.expressions, line)) return true;
    return this.hasHalves && HIGH_SURROGATE.test(line) && anyMatches(judge.aboveBasicPlane, line);
  }

  /** Whether bytes or a signature match in [start, end) of the mapping. */
  matchesBytes(start: number, end: number): boolean {
    if (this.bytes === undefined || start === end) return false;
    const { core } = this.text;
    const round = {
      matcher: this.bytes.matcher,
      start,
      from: start,
      until: end,
      end,
      threads: 1,
      copying: false,
      overlapping: false,
      limit: 1,
    };
    const found = native.findFirst(core.native, round);
    core.check();
    return found !== -1;
  }
}
