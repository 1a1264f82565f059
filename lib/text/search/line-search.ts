// Turns the results of a scan into lines. Where there is no scan, or it has left a match's lines in
// the mapping, those are read and judged a block at a time.
import { isAscii } from 'node:buffer';
import { nextTurn } from '../../base/clock';
import type { AsyncSource, Source } from '../../base/iterator';
import type { Case } from '../../search/compiled';
import { Exact, type LineFilter } from '../../search/line-filter';
import type { Background } from '../../search/scan';
import type { Snapshot } from '../../search/snapshot';
import { TextFormat } from '../format';
import { ReadAhead } from '../read-ahead';
import { Splitter } from '../splitter';
import type { Text } from '../text';
import { LineScan, type LooseMatch } from './line-scan';
import { LineTest } from './line-test';

/** A line in which a pattern matches. */
export interface LineMatch {
  /** The line, without its ending. */
  text: string;
  /** Its first byte. */
  offset: number;
  /** Its number, counted from 1 at the first line of the range. */
  lineNumber: number;
}

/** What to look for in lines, and how. */
export interface LinePlan {
  snapshot: Snapshot;
  letterCase: Case;
  filter: LineFilter;
  threads: number;
}

/** The lines of a text in which a pattern matches. */
export class LineSearch implements Source<LineMatch>, AsyncSource<LineMatch> {
  private readonly scan: LineScan | undefined;
  private readonly readAhead: ReadAhead;
  /** Decodes any line, so that bad bytes are an error only in one that matches. */
  private readonly lenient: TextFormat;
  private readonly splitter: Splitter;
  private test: LineTest | undefined = undefined;
  private found: LineMatch[] = [];
  private taken = 0;
  /** Thrown once the lines that were found before it have been taken. */
  private failure: { error: unknown } | undefined = undefined;
  /** The lines up to this number have been judged. */
  private judged = 0;
  /** The lines that start in [position, readUntil) are to be read, and the first has `lineNumber`. */
  private position: number;
  private readUntil: number;
  private lineNumber = 1;

  constructor(
    private readonly text: Text,
    private readonly plan: LinePlan,
    private readonly background: Background | undefined,
  ) {
    const { snapshot, threads, filter } = plan;
    this.scan =
      filter.compiled &&
      new LineScan(text, { snapshot, filter: filter.compiled, threads }, background);
    this.readAhead = new ReadAhead(text, 'forward', background?.signal);
    this.lenient = new TextFormat(text.format.encoding, 'replace');
    this.splitter = new Splitter(text.endings.separator);
    this.position = text.start;
    this.readUntil = this.scan === undefined ? text.end : text.start;
    snapshot.hold();
  }

  get ready(): boolean {
    return this.taken < this.found.length;
  }

  take(): LineMatch {
    this.text.core.checkReaches(this.text.end);
    return this.found[this.taken++];
  }

  refill(): boolean {
    this.throwFailure();
    return (this.hasWork() || this.scan?.refill() === true) && this.judgeSome();
  }

  async refillAsync(): Promise<boolean> {
    const { text, scan, position } = this;
    this.throwFailure();
    if (scan === undefined) {
      this.background?.report(position - text.start, text.end - text.start);
      return (await this.readAhead.reach(position)) && this.judgeSome();
    }
    if (!this.hasWork()) return (await scan.refillAsync()) && this.judgeSome();
    // While lines are taken, the iterator lets the event loop turn.
    if (this.found.length < 2) await nextTurn();
    return this.judgeSome();
  }

  release(): void {
    this.scan?.release();
    this.plan.snapshot.letGo();
  }

  private hasWork(): boolean {
    return this.position < this.readUntil || this.scan?.ready === true;
  }

  private judgeSome(): true {
    const { scan } = this;
    this.text.core.checkReaches(this.text.end);
    this.found = [];
    this.taken = 0;
    try {
      if (this.position < this.readUntil) {
        this.judgeRead();
      } else if (scan?.ready) {
        const match = scan.takeLooseMatch();
        if (match === undefined) this.judgeGathered(scan);
        else this.planToRead(match);
      }
    } catch (error) {
      this.failure = { error };
    }
    return true;
  }

  private planToRead({ start, end, lineNumber }: LooseMatch): void {
    this.readUntil = end;
    if (start < this.position) return;
    this.position = this.text.lineStart(start, this.position);
    this.lineNumber = lineNumber;
  }

  private judgeGathered(scan: LineScan): void {
    const { found, splitter, plan } = this;
    const bytes = scan.takeBlock();
    const block = this.lenient.decode(bytes) ?? '';
    const { exact } = plan.filter;
    const isExact = exact === Exact.Everywhere || (exact === Exact.InAscii && isAscii(bytes));
    const test = isExact ? undefined : this.testFor(block, bytes);
    const mayBeBad = block.includes('\ufffd');
    const hasBytesAsUnits = block.length === bytes.length;
    splitter.load(block);
    for (let line = 0, start = 0, end; line < scan.linesInBlock; line++, start = end) {
      end = scan.endOf(line);
      const stop = end - scan.endingLength;
      const text = hasBytesAsUnits ? block.slice(start, stop) : splitter.take();
      const lineNumber = scan.numberOf(line);
      if (lineNumber <= this.judged) continue;
      this.judged = lineNumber;
      const offset = scan.offsetOf(line);
      if (
        test &&
        !test.matchesText(text, line) &&
        !test.matchesBytes(offset, offset + stop - start)
      ) {
        continue;
      }
      if (mayBeBad) this.checkBytes(text, offset);
      found.push({ text, offset, lineNumber });
    }
  }

  private judgeRead(): void {
    const { text, splitter, position: start, lineNumber: first } = this;
    const bytes = text.linesAt(start);
    const block = this.lenient.decode(bytes) ?? '';
    const test = this.testFor(block, bytes);
    // Where a line lies in the bytes is worked out only when that is asked.
    let [located, at] = [0, 0];
    const endOf = (from: number): number => {
      const end = text.endings.next(bytes, from);
      return end === -1 ? bytes.length : end;
    };
    let index = 0;
    for (splitter.load(block); splitter.ready; index++) {
      const line = splitter.take();
      const matches = test.matchesText(line, index);
      if ((!matches && !test.needsBytes) || first + index <= this.judged) continue;
      for (; located < index; located++) at = endOf(at);
      const offset = start + at;
      const own = matches && !line.includes('\ufffd') ? undefined : bytes.subarray(at, endOf(at));
      if (own !== undefined) {
        if (!matches && !test.matchesBytes(offset, offset + text.endings.textEnd(own))) continue;
        text.decodeForward(own, offset);
      }
      this.found.push({ text: line, offset, lineNumber: first + index });
    }
    this.position = start + bytes.length;
    this.lineNumber = first + index;
    this.judged = Math.max(this.judged, this.lineNumber - 1);
  }

  // Throws if the line has bad bytes, unless they are to be replaced.
  private checkBytes(line: string, offset: number): void {
    if (line.includes('\ufffd')) this.text.decodeForward(this.text.lineAt(offset), offset);
  }

  private testFor(block: string, bytes: Buffer): LineTest {
    this.test ??= new LineTest(this.text, this.plan.snapshot, this.plan.letterCase);
    this.test.load(block, bytes);
    return this.test;
  }

  private throwFailure(): void {
    if (this.failure !== undefined) throw this.failure.error;
  }
}
