// `find` and `count`, for lines.
import { compile, type CompiledPattern, type LineMatch, type SearchLinesOptions } from '../index';
import { bytesOfText, groupTextsToFold, type NonListPattern } from './encoded-patterns';
import { anyOf } from './expression';
import { isBinaryToText, linesEncoding } from './file-encodings';
import type { Portion } from './job';
import { LinePrinter } from './line-printer';
import type { Invocation } from './options';
import type { GivenPattern } from './patterns';
import { SearchJob } from './search-job';

function patternOf(invocation: Invocation): CompiledPattern {
  const { patterns, ignoreCase, encodings } = invocation;
  const [label] = encodings;
  const memberOf = ({ kind, source, value }: GivenPattern): NonListPattern => {
    if (kind === 'expression') return value.forLine;
    return value ?? (isBinaryToText(label) ? bytesOfText(source, label) : source);
  };
  const members = groupTextsToFold(invocation)?.map(({ patternIndex, texts }) =>
    texts.length > 0 ? anyOf(texts, 'u') : memberOf(patterns[patternIndex]),
  );
  return compile(members ?? patterns.map(memberOf), { ignoreCase });
}

/** Finds the selected lines, and prints them or their number. */
export class LinesJob extends SearchJob {
  /** The bytes of the lines that the next portion reads again, since they may be or have context. */
  margin = 0;
  protected readonly pattern = patternOf(this.invocation);
  private readonly printer = new LinePrinter(this.invocation, this.output);
  /** How many lines come before those, and the numbers of the last ones printed and selected. */
  private linesBefore = 0;
  private lastPrinted = 0;
  private lastSelected = 0;

  override begin(file: string): void {
    super.begin(file);
    this.margin = this.linesBefore = this.lastPrinted = this.lastSelected = 0;
  }

  settledUntil(portion: Portion): number {
    return this.endings.afterLast(portion, linesEncoding(portion.head, this.invocation));
  }

  protected async search(portion: Portion): Promise<boolean> {
    const { mapping, until } = portion;
    const { invocation, pattern, prints, limit } = this;
    const [before, after] = prints ? [invocation.before ?? 0, invocation.after ?? 0] : [0, 0];
    const options = {
      start: portion.start - this.margin,
      end: Math.max(Math.min(portion.end, until), portion.start),
      whole: portion.size === mapping.length,
      encoding: linesEncoding(portion.head, invocation),
      errors: 'replace' as const,
      invert: invocation.invert,
      wholeWord: invocation.wholeWord,
      before,
      after,
    };
    if (limit === 0) return false;
    if (!prints && limit === Infinity) {
      this.found += await this.call(portion, 'countLines', pattern, options);
      return true;
    }
    const needsMore = (): boolean =>
      this.found < limit || this.lastPrinted < this.lastSelected + after;
    const lines = this.call(portion, 'searchLines', pattern, options);
    await this.forEach(lines, (line) => {
      this.take(portion, line, options.encoding);
      return needsMore();
    });
    if (until !== Infinity && prints) this.carryOver(portion, options, Math.max(before, after));
    return needsMore();
  }

  private take(portion: Portion, line: LineMatch, encoding: string): void {
    const number = this.linesBefore + line.lineNumber;
    if (number <= this.lastPrinted) return;
    // As in grep, what follows the last line that is wanted is only context.
    const isContext = line.isContext === true || this.found === this.limit;
    if (this.prints) {
      if (this.lastPrinted === 0 || number > this.lastPrinted + 1) this.printer.beginGroup();
      this.printer.print(this, portion, encoding, line, number, isContext);
      this.lastPrinted = number;
    }
    if (isContext) return;
    if (this.prints) this.lastSelected = number;
    this.tally(line.offset);
  }

  // Numbers the lines of a pipe's portion, and has the next one read its last `kept` again.
  private carryOver({ mapping }: Portion, options: SearchLinesOptions, kept: number): void {
    const range = { ...options, invert: false, wholeWord: false, before: 0, after: 0 };
    this.linesBefore += mapping.countLines(undefined, range);
    if (kept === 0) return;
    for (const { offset, lineNumber } of mapping.searchLines(/^/, { ...range, reverse: true })) {
      this.linesBefore--;
      this.margin = (options.end ?? 0) - offset;
      if (-lineNumber === kept) return;
    }
  }
}
