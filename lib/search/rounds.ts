// A scan is a series of calls to the addon. They start small, so that an early match costs little,
// and stay bounded, so that faults, aborts and a worker's end are noticed in between.
import { Access } from '../base/addon/mappings';
import type { Round } from '../base/addon/scans';
import type { Range } from '../base/arguments';
import { now } from '../base/clock';
import { native } from '../base/native';
import type { Core } from '../core/core';
import { CopyOrMap } from './copy-or-map';
import { Holes } from './holes';
import type { Compiled } from './matchers';
import { allThreads } from './threads';

/** The `limit` of a scan that lists no matches. */
export const COUNT_ONLY = 0;
/** The `limit` of one that does, until it has shown that it has many. */
export const BATCH = 4096;
/** Its limit then, for each of up to `MOST_LISTING_THREADS`. This bounds the memory of results. */
const LARGE_BATCH = 32768;
const MOST_LISTING_THREADS = 8;
/** A round is sized to hold this share of its limit, since what threads find past that is lost. */
const EXPECTED_FILL = 0.75;
const SMALLEST_ROUND = 64 << 10;

/** The bytes in a scan's first round. */
const FIRST_ROUND = 1 << 20;
const LARGEST_ROUND = 256 << 20;
const GROWTH = 8;
/** A round that took longer than this many milliseconds grows only until all threads have work. */
const SLOW_ROUND = 100;
const WORK_FOR_A_THREAD = 4 << 20;

let lastScanNumber = 0;

/** The layout of what `native.scan` returns. */
export const enum Result {
  /** The offset to resume at. */
  Resume,
  Count,
  /** The first of the matches, if they were listed. */
  Matches,
}

/** The layout of each match in what `native.scan` returns. */
export const enum Listed {
  Offset,
  Pattern,
  Length,
  /** How far it is to the next match. */
  Stride,
}

/** What is the same in every round of a scan. */
export interface ScanPlan extends Partial<
  Pick<Round, 'threads' | 'backward' | 'overlapping' | 'limit' | 'separator' | 'counted'>
> {
  compiled: Compiled;
  /** Matches start in this range. */
  starts: Range;
  /** Where the text starts, for `^` and `\b`. By default, where `starts` does. */
  start?: number;
  /** Matches end here or earlier. */
  end: number;
}

/** The part of a scan that is left, handed out a round at a time. */
export class Rounds {
  /** The round that was planned last. */
  private readonly round: Round;
  private readonly reach: number;
  /** What is left lies in [low, high). */
  private low: number;
  private high: number;
  private readonly choice: CopyOrMap;
  private readonly holes: Holes | undefined;
  private size = FIRST_ROUND;
  private plannedAt = 0;
  /** What a backward scan has left above `high`, in ascending order. */
  private readonly partsAbove: Range[] = [];

  constructor(core: Core, plan: ScanPlan) {
    const { compiled, starts, start = starts.start, end } = plan;
    const { threads = allThreads(), overlapping = false, limit = COUNT_ONLY, separator } = plan;
    const { matcher, reach, matchesZeros, matchesEmpty } = compiled;
    this.round = {
      matcher,
      start,
      from: 0,
      until: 0,
      end,
      threads,
      backward: plan.backward,
      copying: false,
      overlapping,
      limit,
      scan: ++lastScanNumber,
      separator,
      counted: plan.counted,
    };
    this.reach = reach;
    ({ start: this.low, end: this.high } = starts);
    if (matchesEmpty && this.high === end) this.high++;
    this.choice = new CopyOrMap(core);
    // A private page hides whatever the file has there.
    const maySkip = core.origin.access !== Access.CopyOnWrite && !matchesZeros;
    const skips = maySkip && this.high - this.low > FIRST_ROUND && native.hasHoles(core.native);
    this.holes = skips ? new Holes(core, reach, end) : undefined;
  }

  /** The lowest offset at which a match may yet start. */
  get position(): number {
    return Math.min(this.low, this.high, this.round.end);
  }

  /** Plans the next round. Undefined when none is left. */
  next(): Round | undefined {
    const { round, low } = this;
    const part = round.backward ? this.takeLastPart() : this.firstPart(low, this.high);
    if (!round.backward) this.low = part?.start ?? this.high;
    if (part === undefined) return undefined;
    ({ start: round.from, end: round.until } = part);
    const left = (round.backward ? part.end : this.high) - this.low;
    round.copying = this.choice.choose(round.from, round.until, left);
    this.plannedAt = now();
    return round;
  }

  /** Ends a round at `resume`, which is short of `until` if it `listed` too many results. */
  finish(resume: number, listed: number): void {
    const { round } = this;
    // A backward round counts as done once it is planned.
    if (round.backward) return;
    this.low = resume;
    this.grow();
    if (listed === 0) return;
    const bytesEach = (resume - round.from) / listed;
    const large = LARGE_BATCH * Math.min(round.threads, MOST_LISTING_THREADS);
    const fitting = Math.max(Math.floor(EXPECTED_FILL * large * bytesEach), SMALLEST_ROUND);
    this.size = Math.min(this.size, fitting);
    round.limit = this.size > (BATCH / 2) * bytesEach ? large : BATCH;
  }

  /** Drops what the addon has learned about the bytes, which may have been a fault's zeros. */
  forget(): void {
    this.round.scan = ++lastScanNumber;
  }

  // The system seeks holes only upward, so all parts of a range are listed before the last is taken.
  private takeLastPart(): Range | undefined {
    while (this.partsAbove.length === 0 && this.low < this.high) {
      if (this.plannedAt !== 0) this.grow();
      this.plannedAt = now();
      const from = Math.max(this.high - this.roundSize(), this.low);
      for (let part = this.firstPart(from, this.high); part !== undefined;) {
        this.partsAbove.push(part);
        part = this.firstPart(part.end, this.high);
      }
      this.high = from;
    }
    return this.partsAbove.pop();
  }

  private firstPart(from: number, until: number): Range | undefined {
    if (from >= until) return undefined;
    if (this.holes !== undefined) return this.holes.firstPart(from, until, this.roundSize());
    return { start: from, end: Math.min(from + this.roundSize(), until) };
  }

  private grow(): void {
    const slow = now() - this.plannedAt > SLOW_ROUND;
    const limit = slow ? Math.max(this.size, this.round.threads * WORK_FOR_A_THREAD) : Infinity;
    this.size = Math.min(this.size * GROWTH, limit, LARGEST_ROUND);
  }

  // Each round reads a pattern's length past its end, which must not dwarf the round.
  private roundSize(): number {
    return Math.max(this.size, this.reach);
  }
}
