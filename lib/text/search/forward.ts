// Finds lines from the first to the last. Most come from a scan for the filter. Where there is no
// scan, or it has left a match's lines in the mapping, those are read and judged a batch at a time.
import { isAscii } from 'node:buffer';
import { Counted } from '../../base/addon/scans';
import { nextTurn } from '../../base/clock';
import { Exact } from '../../search/lines/filter';
import { type Background, compact } from '../../search/scan';
import { Splitter } from '../endings';
import { ReadAhead } from '../read-ahead';
import type { Text } from '../text';
import { FilterScan, type LooseMatch } from './filter-scan';
import { Judge } from './judge';
import type { LinePlan } from './plan';
import type { LineMatch, SelectedLines } from './selected';

/** The lines of a text that a pattern selects, first to last. */
export class ForwardSearch implements SelectedLines {
  private readonly scan: FilterScan | undefined;
  private readonly readAhead: ReadAhead;
  /** Decodes any line, so that bad bytes are an error only in one that is taken. */
  private readonly lenient: Text;
  private readonly splitter: Splitter;
  private judge: Judge | undefined = undefined;
  private found: LineMatch[] = [];
  private taken = 0;
  /** Whether a line in `found` may have had bad bytes. */
  private mayBeBad = false;
  private longLinesCounted = 0;
  /** The lines up to this number have been judged. */
  private judged = 0;
  /** The lines that start in [position, readUntil) are to be read, and the first has `lineNumber`. */
  private position: number;
  private readUntil: number;
  private lineNumber = 1;

  constructor(
    private readonly text: Text,
    private readonly plan: LinePlan,
    background: Background | undefined,
  ) {
    const { snapshot, threads, filter, counted } = plan;
    this.scan =
      filter.compiled &&
      new FilterScan(text, { snapshot, filter: filter.compiled, threads, counted }, background);
    this.readAhead = new ReadAhead(text, 'forward', background);
    this.lenient = text.lenient();
    this.splitter = new Splitter(text.endings.separator);
    this.position = text.start;
    this.readUntil = this.scan === undefined ? text.end : text.start;
    snapshot.hold();
  }

  get ready(): boolean {
    return this.taken < this.found.length;
  }

  get searched(): number {
    const { scan, position } = this;
    if (scan === undefined) return position;
    return this.hasWork() ? this.text.start : scan.position;
  }

  /** How many lines have been selected without being made. */
  get counted(): number {
    return (this.scan?.counted ?? 0) + this.longLinesCounted;
  }

  take(): LineMatch {
    this.text.check();
    const line = this.found[this.taken++];
    if (this.mayBeBad) this.text.checkLine(line.text, line.offset);
    return line;
  }

  refill(): boolean {
    return (this.hasWork() || this.scan?.refill() === true) && this.judgeSome();
  }

  async refillAsync(): Promise<boolean> {
    const { scan } = this;
    if (scan === undefined) return (await this.readAhead.reach(this.position)) && this.judgeSome();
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
    this.text.check();
    this.found = [];
    this.taken = 0;
    if (this.position < this.readUntil) {
      this.judgeRead();
    } else if (scan?.ready) {
      const match = scan.takeLooseMatch();
      if (match === undefined) this.judgeGathered(scan);
      else this.takeLoose(match);
    }
    return true;
  }

  private takeLoose({ start, end, lineNumber }: LooseMatch): void {
    if (this.plan.counted === Counted.All) {
      if (lineNumber > this.judged) this.longLinesCounted++;
      this.judged = lineNumber;
      return;
    }
    this.readUntil = end;
    if (start < this.position) return;
    this.position = this.text.lineStart(start, this.position);
    this.lineNumber = lineNumber;
  }

  private judgeGathered(scan: FilterScan): void {
    const { found, splitter, plan } = this;
    const bytes = scan.takeBatch();
    const excerpt = this.decode(bytes);
    const { exact } = plan.filter;
    const isExact = exact === Exact.Everywhere || (exact === Exact.InAscii && isAscii(bytes));
    const judge = isExact ? undefined : this.judgeFor(excerpt, bytes);
    // Then the ends that the scan found hold in the excerpt too, which saves looking for them.
    const hasBytesAsUnits = excerpt.length === bytes.length;
    splitter.load(excerpt);
    for (let line = 0, start = 0, end; line < scan.linesInBatch; line++, start = end) {
      end = scan.endOf(line);
      const stop = end - scan.endingLength;
      const text = hasBytesAsUnits ? excerpt.slice(start, stop) : splitter.take();
      const lineNumber = scan.numberOf(line);
      if (lineNumber <= this.judged) continue;
      this.judged = lineNumber;
      const offset = scan.offsetOf(line);
      if (
        judge &&
        !judge.matchesText(text, line) &&
        !judge.matchesBytes(offset, offset + stop - start)
      ) {
        continue;
      }
      found.push({ text, offset, lineNumber });
    }
  }

  private judgeRead(): void {
    const { text, splitter, position: start, lineNumber: first } = this;
    // The scan may have counted the lines that follow a long one.
    const bytes = this.plan.counted === Counted.None ? text.linesAt(start) : text.lineAt(start);
    const excerpt = this.decode(bytes);
    const judge = this.judgeFor(excerpt, bytes);
    const { unit } = text.format;
    const hasPlainUnits = excerpt.length * unit === bytes.length;
    // Otherwise, where a line lies in the bytes is worked out only when that is asked.
    let [located, at] = [0, 0];
    const endOf = (from: number): number => {
      const end = text.endings.next(bytes, from);
      return end === -1 ? bytes.length : end;
    };
    const { invert } = this.plan;
    let index = 0;
    for (splitter.load(excerpt); splitter.ready; index++) {
      if (hasPlainUnits) [located, at] = [index, splitter.index * unit];
      const line = splitter.take();
      if (first + index <= this.judged) continue;
      let matches = judge.matchesText(line, index);
      const dependsOnBytes = !matches && judge.needsBytes;
      if (matches === invert && !dependsOnBytes) continue;
      for (; located < index; located++) at = endOf(at);
      const offset = compact(start + at);
      if (dependsOnBytes) {
        const length = text.endings.textEnd(bytes.subarray(at, endOf(at)));
        matches = judge.matchesBytes(offset, offset + length);
      }
      if (matches !== invert) this.found.push({ text: line, offset, lineNumber: first + index });
    }
    this.position = start + bytes.length;
    this.lineNumber = first + index;
    this.judged = Math.max(this.judged, this.lineNumber - 1);
  }

  private decode(bytes: Buffer): string {
    const excerpt = this.lenient.format.decode(bytes) ?? '';
    this.mayBeBad = excerpt.includes('\ufffd');
    return excerpt;
  }

  private judgeFor(excerpt: string, bytes: Buffer): Judge {
    this.judge ??= new Judge(this.lenient, this.plan);
    this.judge.load(excerpt, bytes);
    return this.judge;
  }
}
