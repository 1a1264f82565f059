// Finds lines from the last to the first. It cuts a range of whole lines off the end of what is
// left, searches it forward, counts its lines, and hands out the results from their end.
import { nextTurn } from '../../base/clock';
import type { Background } from '../../search/scan';
import type { Text } from '../text';
import { allLinesOf, type Tally } from './all-lines';
import { ForwardSearch } from './forward';
import type { LinePlan } from './plan';
import type { LineMatch, SelectedLines } from './selected';

/** Ranges start small, since the last few lines are often all that is wanted. */
const FIRST_RANGE = 16 * 1024;
const LARGEST_RANGE = 128 << 20;
const GROWTH = 4;
/** A range with more results is cut again, which bounds their memory. Ranges grow until they near it. */
const MOST_LINES = 32 * 1024;
const MOST_CHARACTERS = 4 << 20;

// A range while it is searched and counted.
interface RangeSearch {
  start: number;
  search: ForwardSearch;
  lines: Tally;
  /** The search, and then the count. */
  steps: ForwardSearch | Tally;
  found: LineMatch[];
  characters: number;
}

/** The lines of a text that a pattern selects, last to first. */
export class ReverseSearch implements SelectedLines {
  searched: number;
  private size = FIRST_RANGE;
  private range: RangeSearch | undefined = undefined;
  private found: LineMatch[] = [];
  /** How many lines there are from the start of the last range on. */
  private linesPassed = 0;

  constructor(
    private readonly text: Text,
    private readonly plan: LinePlan,
    private readonly background: Background | undefined,
  ) {
    this.searched = text.end;
    plan.snapshot.hold();
  }

  get ready(): boolean {
    return this.found.length > 0;
  }

  take(): LineMatch {
    this.text.check();
    const line = this.found.pop() as LineMatch;
    this.text.checkLine(line.text, line.offset);
    line.lineNumber -= this.linesPassed + 1;
    return line;
  }

  refill(): boolean {
    const range = (this.range ??= this.nextRange());
    return range !== undefined && this.advance(range, range.steps.refill());
  }

  async refillAsync(): Promise<boolean> {
    const { text } = this;
    if (this.range === undefined) {
      this.background?.report(text.end - this.searched, text.end - text.start);
      await nextTurn();
    }
    const range = (this.range ??= this.nextRange());
    return range !== undefined && this.advance(range, await range.steps.refillAsync());
  }

  release(): void {
    this.endRange();
    this.plan.snapshot.letGo();
  }

  private nextRange(): RangeSearch | undefined {
    const { text, plan, searched: end, background } = this;
    if (end <= text.start) return undefined;
    text.check();
    const wanted = end - this.size;
    const start = wanted <= text.start ? text.start : text.lineStartNear(wanted, end);
    const inRange = text.lenient().between(start, end);
    const quietly = background && { signal: background.signal, report: () => {} };
    const lines = allLinesOf(inRange, plan.threads, quietly);
    const search = new ForwardSearch(inRange, plan, quietly);
    return { start, search, lines, steps: search, found: [], characters: 0 };
  }

  private advance(range: RangeSearch, goesOn: boolean): true {
    const { search, lines, found } = range;
    while (search.ready) {
      found.push(search.take());
      range.characters += found[found.length - 1].text.length;
    }
    const fullness = Math.max(found.length / MOST_LINES, range.characters / MOST_CHARACTERS);
    if (fullness > 1 && found.length > 1 && this.size > FIRST_RANGE) {
      this.size /= GROWTH;
      this.endRange();
    } else if (!goesOn && range.steps === search) {
      range.steps = lines;
    } else if (!goesOn) {
      [this.found, this.searched] = [found, range.start];
      this.linesPassed += lines.total;
      if (fullness * GROWTH < 0.75) this.size = Math.min(this.size * GROWTH, LARGEST_RANGE);
      this.endRange();
    }
    return true;
  }

  private endRange(): void {
    this.range?.search.release();
    this.range?.lines.release();
    this.range = undefined;
  }
}
