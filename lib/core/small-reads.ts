// A fault on a page that is not in RAM reads the disk's whole read-ahead around it, which can be
// megabytes. A `read` call fetches only what it is asked for, until it sees that it is being asked
// in order. So while small reads keep missing the cache, each is preceded by such a call. Once they
// stop missing, the call is left out, and only a look at the clock now and then is left.
import { Cached, type NativeMapping, type Opening } from '../base/addon/mappings';
import type { Range } from '../base/arguments';
import { now } from '../base/clock';
import { native } from '../base/native';
import { RangeSet } from '../base/range-set';

/** A longer read is worth its read-ahead. */
const LARGEST_SMALL_READ = 1 << 20;
/** A mapping of no more than this might as well be read whole. */
const LARGEST_READ_WHOLE = 1 << 20;
/** A read-ahead costs as much as a few thousand needless calls. Fewer suffice if none has missed. */
const HITS_TO_STOP = { atFirst: 64, afterMiss: 2048 };
const READS_PER_LOOK = 64;
/** If that many reads took fewer milliseconds, none of them can have waited for a read-ahead. */
const QUICK_READS = 0.1;
const NEVER = 2 ** 30 - 1;

/** Keeps the small reads and writes of one mapping from paying for read-ahead. */
export class SmallReads {
  /** How many more need no attention. */
  private unwatched = 0;
  private hitsToStop: number = HITS_TO_STOP.atFirst;
  private enabled: boolean;
  private lastLook = 0;
  private diskWaits = 0;
  /** The whole pages of the last read that was fetched, as offsets in the file. */
  private readonly fetched: Range = { start: 0, end: 0 };
  /** Where the user has said how the bytes will be read. */
  private advised: RangeSet | undefined = undefined;

  constructor(
    private readonly mapping: { readonly native: NativeMapping; readonly length: number },
    private readonly opening: Opening,
  ) {
    this.enabled = opening.kind === 'file' || opening.kind === 'device';
  }

  /** Says that those bytes, which lie inside the open mapping, are about to be touched. */
  expect(start: number, length: number): void {
    if (--this.unwatched < 0) this.fetchIfNeeded(start, length);
  }

  /** Leaves reads in `range` to the system from now on. */
  leaveAlone(range: Range): void {
    (this.advised ??= new RangeSet()).add(range);
  }

  /** Undoes `leaveAlone`. */
  watchAgain(range: Range): void {
    this.advised?.delete(range);
  }

  private fetchIfNeeded(start: number, length: number): void {
    if (!this.enabled || this.mapping.length <= LARGEST_READ_WHOLE) {
      this.unwatched = this.enabled ? READS_PER_LOOK : NEVER;
      return;
    }
    if (this.hitsToStop === 0 && this.hasWaitedForDisk()) this.hitsToStop = HITS_TO_STOP.afterMiss;
    if (this.hitsToStop > 0) this.fetch(start, length);
    this.unwatched = this.hitsToStop > 0 ? 0 : READS_PER_LOOK;
  }

  private hasWaitedForDisk(): boolean {
    const { lastLook, diskWaits } = this;
    this.lastLook = now();
    return (
      this.lastLook - lastLook > QUICK_READS && (this.diskWaits = native.majorFaults()) > diskWaits
    );
  }

  private fetch(start: number, length: number): void {
    const { fetched } = this;
    const from = this.opening.offset + start;
    const needless =
      (from >= fetched.start && from + length <= fetched.end) ||
      length > LARGEST_SMALL_READ ||
      this.advised?.has(start) === true;
    const cached = needless ? Cached.Yes : native.fetch(this.mapping.native, start, length);
    if (!needless) {
      fetched.start = from - (from % native.pageSize);
      fetched.end = Math.ceil((from + length) / native.pageSize) * native.pageSize;
    }
    if (cached === Cached.Unknown) this.enabled = false;
    else if (cached === Cached.No) this.hitsToStop = HITS_TO_STOP.afterMiss;
    else if (--this.hitsToStop === 0) this.diskWaits = native.majorFaults();
  }
}
