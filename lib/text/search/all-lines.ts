// Counts all the lines of a text, without decoding any.
import { Counted } from '../../base/addon/scans';
import { compileNot } from '../../search/matchers';
import type { Background } from '../../search/scan';
import { ReadAhead } from '../read-ahead';
import type { Text } from '../text';
import { canScanLines, FilterScan } from './filter-scan';

/** Counts lines a step at a time, on this thread or with the event loop kept free. */
export interface Tally {
  /** The result, once no step is left. */
  readonly total: number;
  /** Takes a step. False if none was left. */
  refill(): boolean;
  refillAsync(): Promise<boolean>;
  release(): void;
}

class ScannedLines implements Tally {
  total: number;
  private readonly scan: FilterScan;

  constructor(text: Text, threads: number, background: Background | undefined) {
    const { endings, start, end } = text;
    const tail = text.between(Math.max(end - endings.codes[0].length, start), end);
    const lastBytes = tail.lineAt(tail.start);
    // The scan counts endings, and the last line may have none.
    this.total = start < end && endings.textEnd(lastBytes) === lastBytes.length ? 1 : 0;
    // The filter is not looked for. It only says that holes can be skipped.
    const plan = { snapshot: undefined, filter: compileNot(0), threads, counted: Counted.Endings };
    this.scan = new FilterScan(text, plan, background);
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
    background: Background | undefined,
  ) {
    this.position = text.start;
    this.readAhead = new ReadAhead(text, 'forward', background);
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
    return (await this.readAhead.reach(this.position)) && this.refill();
  }

  release(): void {}
}

/** Starts to count the lines of `text`. */
export function allLinesOf(text: Text, threads: number, background: Background | undefined): Tally {
  return canScanLines(text)
    ? new ScannedLines(text, threads, background)
    : new ReadLines(text, background);
}
