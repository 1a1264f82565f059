// Counts all the lines of a text, without decoding any.
import { Counted } from '../../base/addon/scans';
import { compileNot } from '../../search/patterns';
import type { Background } from '../../search/scan';
import { ReadAhead } from '../read-ahead';
import type { Text } from '../text';
import { canScanLines, LineScan } from './line-scan';
import type { Steps } from './line-source';

/** Steps that count lines. */
export interface Tally extends Steps {
  /** The result, once no step is left. */
  readonly total: number;
}

class ScannedLines implements Tally {
  total: number;
  private readonly scan: LineScan;

  constructor(text: Text, threads: number, background: Background | undefined) {
    const { endings, start, end } = text;
    const tail = text.between(Math.max(end - endings.codes[0].length, start), end);
    const lastBytes = tail.lineAt(tail.start);
    this.total = start < end && endings.textEnd(lastBytes) === lastBytes.length ? 1 : 0;
    // The filter is not looked for. It only says that holes can be skipped.
    const plan = { snapshot: undefined, filter: compileNot(0), threads, counted: Counted.Endings };
    this.scan = new LineScan(text, plan, background);
  }

  refill(): boolean {
    return this.scan.refill() && this.add();
  }

  async refillAsync(): Promise<boolean> {
    return (await this.scan.refillAsync()) && this.add();
  }

  release(): void {
    this.scan.release();
  }

  private add(): true {
    this.total += this.scan.count;
    return true;
  }
}

class ReadLines implements Tally {
  total = 0;
  private position: number;
  private readonly readAhead: ReadAhead;

  constructor(
    private readonly text: Text,
    private readonly background: Background | undefined,
  ) {
    this.position = text.start;
    this.readAhead = new ReadAhead(text, 'forward', background?.signal);
  }

  refill(): boolean {
    const { text, position } = this;
    if (position >= text.end) return false;
    text.check();
    const bytes = text.linesAt(position);
    for (let at = 0; at !== -1 && at < bytes.length; at = text.endings.next(bytes, at))
      this.total++;
    this.position += bytes.length;
    return true;
  }

  async refillAsync(): Promise<boolean> {
    const { text, position } = this;
    this.background?.report(position - text.start, text.end - text.start);
    return (await this.readAhead.reach(position)) && this.refill();
  }

  release(): void {}
}

/** Starts to count the lines of `text`. */
export function allLinesOf(text: Text, threads: number, background: Background | undefined): Tally {
  return canScanLines(text)
    ? new ScannedLines(text, threads, background)
    : new ReadLines(text, background);
}
