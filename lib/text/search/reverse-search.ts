// Finds lines from the last to the first. It cuts a section of whole lines off the end of what is
// left, counts its lines, searches it forward, and hands out the results from their end.
import { nextTurn } from '../../base/clock';
import type { Background } from '../../search/scan';
import type { Text } from '../text';
import { allLinesOf, type Tally } from './all-lines';
import { type LinePlan, LineSearch } from './line-search';
import type { LineMatch, LineSource, Steps } from './line-source';

/** Sections start small, since the last few lines are often all that is wanted. */
const FIRST_SECTION = 16 * 1024;
const LARGEST_SECTION = 128 << 20;
const GROWTH = 4;
/** A section with more results is cut again, which bounds their memory. Sections grow until they near it. */
const MOST_LINES = 32 * 1024;
const MOST_CHARACTERS = 4 << 20;

interface Section {
  start: number;
  search: LineSearch;
  lines: Tally;
  /** The search, and then the count. */
  steps: Steps;
  found: LineMatch[];
  characters: number;
}

/** The lines of a text that a pattern selects, last to first. */
export class ReverseSearch implements LineSource {
  searched: number;
  private size = FIRST_SECTION;
  private section: Section | undefined = undefined;
  private found: LineMatch[] = [];
  /** How many lines there are from the start of the last section on. */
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
    const section = (this.section ??= this.nextSection());
    return section !== undefined && this.advance(section, section.steps.refill());
  }

  async refillAsync(): Promise<boolean> {
    const { text } = this;
    if (this.section === undefined) {
      this.background?.report(text.end - this.searched, text.end - text.start);
      await nextTurn();
    }
    const section = (this.section ??= this.nextSection());
    return section !== undefined && this.advance(section, await section.steps.refillAsync());
  }

  release(): void {
    this.endSection();
    this.plan.snapshot.letGo();
  }

  private nextSection(): Section | undefined {
    const { text, plan, searched: end, background } = this;
    if (end <= text.start) return undefined;
    text.check();
    const wanted = end - this.size;
    const start = wanted <= text.start ? text.start : text.lineStartNear(wanted, end);
    const part = text.lenient().between(start, end);
    const quietly = background && { signal: background.signal, report: () => {} };
    const lines = allLinesOf(part, plan.threads, quietly);
    const search = new LineSearch(part, plan, quietly);
    return { start, search, lines, steps: search, found: [], characters: 0 };
  }

  private advance(section: Section, goesOn: boolean): true {
    const { search, lines, found } = section;
    while (search.ready) {
      found.push(search.take());
      section.characters += found[found.length - 1].text.length;
    }
    const fullness = Math.max(found.length / MOST_LINES, section.characters / MOST_CHARACTERS);
    if (fullness > 1 && found.length > 1 && this.size > FIRST_SECTION) {
      this.size /= GROWTH;
      this.endSection();
    } else if (!goesOn && section.steps === search) {
      section.steps = lines;
    } else if (!goesOn) {
      [this.found, this.searched] = [found, section.start];
      this.linesPassed += lines.total;
      if (fullness * GROWTH < 0.75) this.size = Math.min(this.size * GROWTH, LARGEST_SECTION);
      this.endSection();
    }
    return true;
  }

  private endSection(): void {
    this.section?.search.release();
    this.section?.lines.release();
    this.section = undefined;
  }
}
