// A scan under way for a pattern that V8 judges. It merges the matches of the members: the leftmost
// wins, and then the earliest member's. It works in short steps, so that the event loop can turn.
import { runJob, throwIfAborted } from '../../base/abort';
import type { Range } from '../../base/arguments';
import { TimeSlice } from '../../base/clock';
import type { AsyncSource, Source } from '../../base/iterator';
import { native } from '../../base/native';
import type { Core } from '../../core/core';
import type { Compiled } from '../matchers';
import { type Background, type Match, Scan } from '../scan';
import type { Snapshot } from '../snapshot';
import { Candidates } from './candidates';
import { EncodedText } from './encoded-text';
import { Feed } from './feed';
import { Finder } from './finder';
import { LinearMembers } from './linear-members';
import type { JudgedPattern } from './pattern';

/** The bytes that one step judges, which several expressions share. */
const STEP = 8192;
const SHORTEST_STEP = 256;
const PREFETCH = 4 << 20;
/** The most results in the first round of a scan in the addon, which may not be needed for long. */
const FIRST_BATCH = 256;

/** What to scan for, where, and what to make of it. */
export interface JudgedPlan<Item> {
  snapshot: Snapshot;
  pattern: JudgedPattern;
  /** The text. */
  range: Range;
  /** If set, only the first match from there on is wanted. */
  firstFrom?: number;
  threads: number;
  itemOf: (finder: Finder, match: RegExpExecArray) => Item;
}

function winsOver({ position, member }: Finder, rival: Match | undefined): boolean {
  return rival?.offset !== position || member.patternIndex < rival.patternIndex;
}

/** Yields an `Item` for each match of V8's. A pattern that has other members needs it to be `Match`. */
export class JudgedScan<Item> implements Source<Item>, AsyncSource<Item> {
  private readonly text: EncodedText;
  private readonly finders: Finder[];
  private readonly candidates: Candidates;
  private readonly linear: LinearMembers | undefined;
  private readonly step: number;
  /** The next match starts at this position or later. */
  private cursor: number;
  private found: Item[] = [];
  private taken = 0;
  /** Thrown once the matches that were found before it have been taken. */
  private failure: { error: unknown } | undefined = undefined;
  private slice: TimeSlice | undefined = undefined;
  private prefetched = 0;

  constructor(
    private readonly core: Core,
    private readonly plan: JudgedPlan<Item>,
    private readonly background?: Background,
  ) {
    const { pattern, range, firstFrom } = plan;
    const text = (this.text = new EncodedText(core, range, pattern.encoding));
    this.cursor = text.characterFrom(firstFrom ?? range.start);
    this.finders = pattern.members.map((member) => new Finder(member, text));
    this.step = Math.max(Math.floor(STEP / pattern.members.length), SHORTEST_STEP);
    this.candidates = new Candidates(text, pattern, (filter, from) => this.feedOf(filter, from));
    const { linear } = pattern;
    if (linear !== undefined) {
      // Bytes may match inside a character.
      for (const finder of this.finders) finder.position = this.cursor;
      this.cursor = firstFrom ?? range.start;
    }
    this.linear =
      linear && new LinearMembers(core, text, linear, this.feedOf(linear.compiled, this.cursor));
    plan.snapshot.hold();
  }

  get ready(): boolean {
    return this.taken < this.found.length;
  }

  /** How many matches the last refill found. */
  get count(): number {
    return this.found.length;
  }

  take(): Item {
    this.core.checkReaches(this.text.end);
    return this.found[this.taken++];
  }

  refill(): boolean {
    if (this.hasEnded()) return false;
    const starved = this.advance();
    if (!this.ready) starved?.refill();
    return true;
  }

  async refillAsync(): Promise<boolean> {
    const { background, text } = this;
    const slice = (this.slice ??= new TimeSlice());
    const report = (): void =>
      background?.report(Math.min(this.cursor, text.end) - text.start, text.end - text.start);
    do {
      if (slice.isOver()) await slice.renew().then(report);
      throwIfAborted(background?.signal);
      if (this.hasEnded()) {
        report();
        return false;
      }
      if (this.needsPrefetch()) await this.prefetch();
      const starved = this.advance();
      if (starved !== undefined && !this.ready) await starved.refillAsync().then(report);
    } while (!this.ready);
    return true;
  }

  release(): void {
    this.candidates.release();
    this.linear?.release();
    this.plan.snapshot.letGo();
  }

  private feedOf(compiled: Compiled, from: number): Feed {
    const { snapshot, range, threads, firstFrom } = this.plan;
    const limit = firstFrom === undefined ? FIRST_BATCH : 1;
    const starts = { start: from, end: range.end };
    const background = { signal: this.background?.signal, report: () => {} };
    const plan = { snapshot, compiled, starts, ...range, threads, limit };
    return new Feed(new Scan(this.core, plan, background), range.end);
  }

  private hasEnded(): boolean {
    if (this.failure !== undefined) throw this.failure.error;
    this.core.checkReaches(this.text.end);
    return this.cursor > this.text.end;
  }

  private needsPrefetch(): boolean {
    const { candidates, cursor, prefetched, text } = this;
    const isUnread = candidates.end > cursor && !candidates.isFiltered;
    return isUnread && prefetched < text.end && cursor + PREFETCH / 16 > prefetched;
  }

  private async prefetch(): Promise<void> {
    const { core, cursor } = this;
    this.prefetched = Math.min(cursor + PREFETCH, this.text.end);
    const batch = Float64Array.of(cursor, this.prefetched - cursor);
    await runJob(this.background?.signal, (done) => native.prefetchAsync(core.native, batch, done));
    core.checkReaches(this.text.end);
  }

  // Takes one step, and returns the scan that must go on before another can be taken, if any.
  private advance(): Feed | undefined {
    this.found = [];
    this.taken = 0;
    try {
      return this.merge();
    } catch (error) {
      this.failure = { error };
      return undefined;
    }
  }

  private merge(): Feed | undefined {
    const { candidates, linear, text, found } = this;
    const wantsOne = this.plan.firstFrom !== undefined;
    // Once this step has started a range, it stays with it.
    let stop = -1;
    while (this.cursor <= text.end && !(wantsOne && this.ready)) {
      const starved = candidates.seek(this.cursor) ?? linear?.seek(this.cursor);
      if (starved !== undefined) return starved;
      const from = Math.max(this.cursor, candidates.start);
      if (stop === -1) stop = Math.min(from, linear?.position ?? from) + this.step;
      if (this.cursor >= stop) break;
      const rival = linear?.match;
      const known = linear === undefined ? stop : linear.position + (rival ? 1 : 0);
      const until = Math.min(candidates.end, known, stop, text.end + 1);
      const best = this.leftmost(from, until, candidates.end);
      if (best?.match && winsOver(best, rival)) {
        found.push(this.plan.itemOf(best, best.match));
        this.cursor = Math.max(best.end, best.position + 1);
      } else if (rival !== undefined && rival.offset < until) {
        found.push(rival as Item);
        this.cursor = rival.offset + Math.max(rival.length, 1);
      } else {
        this.cursor = until;
      }
    }
    return undefined;
  }

  private leftmost(from: number, until: number, expected: number): Finder | undefined {
    const { finders } = this;
    let best: Finder | undefined;
    for (let index = 0, bound = until; index < finders.length && from < bound; index++) {
      const finder = finders[index];
      finder.seek(from, bound, expected);
      if (finder.match !== null && finder.position < bound) bound = (best = finder).position;
    }
    return best;
  }
}
