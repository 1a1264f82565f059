// Adds the lines around the selected ones. It works alike in both directions: `leading` lines come
// before a selected line in the loop's order, and `trailing` ones after it.
import { TimeSlice } from '../../base/clock';
import { hasCode } from '../../base/errors';
import type { AsyncSource, Source } from '../../base/iterator';
import type { Text } from '../text';
import type { LineMatch, SelectedLines } from './selected';

/** Lines are read about this many characters ahead of the loop. */
const BATCH_CHARACTERS = 16 * 1024;

/** How many lines are wanted on each side of a selected one, in the order of the text. */
export interface Context {
  before: number;
  after: number;
}

/** The lines of `selected`, with their context. */
export class WithContext implements Source<LineMatch>, AsyncSource<LineMatch> {
  private readonly leading: number;
  private readonly trailing: number;
  /** The next selected line, once it is known, and whether none is left. */
  private upcoming: LineMatch | undefined = undefined;
  private hasEnded = false;
  /** The lines on the near side of this offset are done with. The next has `lineNumber`. */
  private edge: number;
  private lineNumber: number;
  /** How many more lines are context because of the last selected one. */
  private owed = 0;
  private found: LineMatch[] = [];
  private taken = 0;
  private readonly lenient: Text;
  private readonly slice = new TimeSlice();

  /** `selected` must replace bad bytes, since a line is taken from it before its turn. */
  constructor(
    private readonly text: Text,
    private readonly selected: SelectedLines,
    { before, after }: Context,
    /** 1 forward, and -1 in reverse. */
    private readonly step: 1 | -1,
  ) {
    [this.leading, this.trailing] = step === 1 ? [before, after] : [after, before];
    this.edge = step === 1 ? text.start : text.end;
    this.lineNumber = step;
    this.lenient = text.lenient();
  }

  get ready(): boolean {
    return this.taken < this.found.length;
  }

  take(): LineMatch {
    this.text.check();
    const line = this.found[this.taken++];
    this.text.checkLine(line.text, line.offset);
    return line;
  }

  refill(): boolean {
    if (this.findSome()) return true;
    if (this.hasEnded) return false;
    this.hasEnded = !this.selected.refill();
    return true;
  }

  async refillAsync(): Promise<boolean> {
    if (this.slice.isOver()) await this.slice.renew();
    if (this.findSome()) return true;
    if (this.hasEnded) return false;
    this.hasEnded = !(await this.selected.refillAsync());
    return true;
  }

  release(): void {
    this.selected.release();
  }

  // False if the search must go on first.
  private findSome(): boolean {
    this.text.check();
    [this.found, this.taken] = [[], 0];
    try {
      for (let size = 0, line; size < BATCH_CHARACTERS && (line = this.findNext());) {
        size += line.text.length + 1;
        this.found.push(line);
      }
    } catch (error) {
      // A line that is too long throws again, after those before it have been taken.
      if (!this.ready || !hasCode(error, 'ERR_STRING_TOO_LONG')) throw error;
    }
    return this.ready;
  }

  private findNext(): LineMatch | undefined {
    const { text, selected, step } = this;
    const upcoming = (this.upcoming ??= selected.ready ? selected.take() : undefined);
    if (upcoming === undefined) {
      if (this.owed === 0 || this.edge === (step === 1 ? text.end : text.start)) return undefined;
      const edge = this.across(this.edge, step);
      // The line may yet turn out to be selected.
      if (!this.hasEnded && (selected.searched - edge) * step < 0) return undefined;
      return this.contextUpTo(edge);
    }
    const gap = (upcoming.lineNumber - this.lineNumber) * step;
    if (gap > 0 && this.owed > 0) return this.contextUpTo(this.across(this.edge, step));
    if (gap > this.leading) {
      const floor = step === 1 ? this.edge : text.start;
      this.edge = step === 1 ? upcoming.offset : this.across(upcoming.offset, 1);
      // The floor is reached only if endings have been overwritten since the scan counted them.
      for (let line = 0; line < this.leading && this.edge > floor; line++)
        this.edge = this.across(this.edge, -step, floor);
      this.lineNumber = upcoming.lineNumber - this.leading * step;
    }
    if (this.lineNumber !== upcoming.lineNumber)
      return this.contextUpTo(this.across(this.edge, step));
    this.edge = step === 1 ? this.across(upcoming.offset, 1) : upcoming.offset;
    this.lineNumber += step;
    this.owed = this.trailing;
    this.upcoming = undefined;
    return upcoming;
  }

  // The other end of the line that starts or ends at `edge`. `floor` starts an earlier line.
  private across(edge: number, step: number, floor?: number): number {
    const { text } = this;
    return step === 1 ? edge + text.lineAt(edge).length : text.lineStart(edge - 1, floor);
  }

  private contextUpTo(edge: number): LineMatch {
    const { lineNumber, lenient } = this;
    const offset = Math.min(this.edge, edge);
    const bytes = lenient.lineAt(offset);
    const text = lenient.format.decode(bytes.subarray(0, lenient.endings.textEnd(bytes)));
    this.edge = edge;
    this.lineNumber += this.step;
    this.owed = Math.max(this.owed - 1, 0);
    return { text: text ?? '', offset, lineNumber, isContext: true };
  }
}
