// A scan is a series of calls to the addon. They start small, so that an early match costs little,
// and stay bounded, so that faults, aborts and a worker's end are noticed in between.
import { availableParallelism } from 'node:os';
import type { Core } from '../mapping/core';
import { Access, native } from '../native';
import { CopyChoice } from './copy-choice';
import { type Compiled, compileNot } from './patterns';

/** The bytes in a scan's first round. */
export const FIRST_ROUND = 1 << 20;
const LARGEST_ROUND = 256 << 20;
const LARGEST_SPARSE_ROUND = 16 << 20;
const SMALLEST_SKIP = 64 * 1024;
const LARGEST_PAGE = 2 << 20;
const GROWTH = 8;

/** How many threads a scan uses unless told. */
export const ALL_THREADS = availableParallelism();

/** The part of a scan that is left, and its next round: matches that start in [from, until). */
export class Rounds {
  from: number;
  until: number;
  /** Whether the round should go through copies. */
  copying = false;
  private readonly choice: CopyChoice;
  private size = FIRST_ROUND;
  private skipsHoles: boolean | undefined = undefined;
  /** No hole is known before here. */
  private dataEnd = 0;

  /** Covers matches that start in [low, high) and end by `end`. */
  constructor(
    private readonly core: Core,
    private readonly compiled: Compiled,
    private low: number,
    private high: number,
    readonly end: number,
  ) {
    this.from = this.until = low;
    this.choice = new CopyChoice(core);
  }

  /** The lowest offset at which a match may yet start. */
  get position(): number {
    return Math.min(this.low, this.high);
  }

  /** Plans the next round upward. False when none is left. */
  forward(): boolean {
    let limit = this.high;
    if (this.low < this.high && this.canSkipHoles()) {
      if (this.low >= this.dataEnd) this.skipHolesAbove();
      limit = Math.min(limit, this.dataEnd);
    }
    this.from = this.low;
    this.until = Math.min(this.low + this.roundSize(), limit);
    this.copying = this.choice.choose(this.from, this.until, limit - this.from);
    return this.low < this.high;
  }

  /** Ends an upward round at `resume`, which is short of `until` if it met too many matches. */
  resumeAt(resume: number): void {
    this.size =
      resume < this.until ? Math.max(2 * (resume - this.from), FIRST_ROUND) : this.grown();
    this.low = resume;
  }

  /** Plans the next round downward, and counts it as done. False when none is left. */
  backward(): boolean {
    const { longest } = this.compiled;
    const hole = this.low < this.high && this.canSkipHoles() ? this.holeBelow() : this.high;
    this.until = this.high;
    if (this.high - hole > longest) {
      // Only a match at the very top of the hole can reach into data.
      this.from = this.high - longest;
      this.high = hole;
      this.size = FIRST_ROUND;
    } else {
      // On a boundary, since the page that a round starts in counts as data from then on.
      const alignment = this.skipsHoles ? LARGEST_PAGE : 1;
      const from = Math.max(this.high - this.roundSize(), 0);
      this.from = this.high = Math.max(
        from - ((from + this.core.origin.offset) % alignment),
        this.low,
      );
      this.size = Math.min(this.grown(), this.skipsHoles ? LARGEST_SPARSE_ROUND : Infinity);
    }
    this.copying = this.choice.choose(this.from, this.until, this.until - this.low);
    return this.from < this.until;
  }

  private grown(): number {
    return Math.min(this.size * GROWTH, LARGEST_ROUND);
  }

  // Each round reads a pattern's length past its end, which must not dwarf the round.
  private roundSize(): number {
    return Math.max(this.size, this.compiled.longest);
  }

  private canSkipHoles(): boolean {
    if (this.skipsHoles === undefined && this.high - this.low > FIRST_ROUND) {
      // A private page hides whatever the file has there.
      const showsFile = this.core.origin.access !== Access.CopyOnWrite;
      this.skipsHoles =
        showsFile && !this.compiled.matchesZeros && native.hasHoles(this.core.native);
    }
    return this.skipsHoles === true;
  }

  private firstData(start: number, end: number): [start: number, end: number] {
    try {
      return native.firstData(this.core.native, start, end);
    } catch {
      // The caller's descriptor could not be opened again, and seeking on it would move it.
      this.skipsHoles = false;
      return [start, end];
    }
  }

  // Every match holds a byte that is not zero, so it must reach into data.
  private skipHolesAbove(): void {
    const { longest } = this.compiled;
    let [start, end] = this.firstData(this.low, this.end);
    // In memory, reading a hole fills it. The last round read a little past its end, and taking
    // those zeros for data would go on to fill the whole hole.
    const overshoot = start === this.low && end - start <= longest + LARGEST_PAGE;
    if (overshoot && start < end && this.isZero(start, end))
      [start, end] = this.firstData(end, this.end);
    this.low = start === end ? this.high : Math.max(this.low, start - longest + 1);
    this.dataEnd = Math.max(end, this.low + SMALLEST_SKIP);
  }

  private isZero(start: number, end: number): boolean {
    const found = native.findFirst(
      this.core.native,
      compileNot(0).matcher,
      start,
      end,
      end,
      1,
      false,
    );
    this.core.check();
    return found === -1;
  }

  // Where the hole that ends at `high` starts. The system only seeks upward, so this gallops.
  private holeBelow(): number {
    let hole = this.high;
    for (let stride = SMALLEST_SKIP; stride >= SMALLEST_SKIP && this.low < hole;) {
      const below = Math.max(hole - stride, this.low);
      const [start, end] = this.firstData(below, hole);
      if (start === end) hole = below;
      stride = start === end ? stride * 2 : stride / 4;
    }
    return hole;
  }
}
