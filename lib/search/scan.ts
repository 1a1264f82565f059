// A scan under way: it runs a round at a time, on this thread or on libuv's pool, and hands out the
// matches. Once the caller has come back for more, each round runs while the last one's are taken.
import { type AbortOptions, runJob, signalOf, throwIfAborted } from '../base/abort';
import type { NativeJob } from '../base/addon/mappings';
import type { Round } from '../base/addon/scans';
import type { Range } from '../base/arguments';
import { invalidType } from '../base/errors';
import type { AsyncSource, Source } from '../base/iterator';
import { native } from '../base/native';
import type { Core } from '../core/core';
import type { Compiled } from './matchers';
import { RoundAhead } from './round-ahead';
import { COUNT_ONLY, Listed, Result, Rounds, type ScanPlan } from './rounds';
import type { Snapshot } from './snapshot';

/** One match. */
export interface Match {
  /** Where it starts. */
  offset: number;
  /** Its length in bytes. */
  length: number;
  /** Its pattern's place in the array; 0 for a single pattern. */
  patternIndex: number;
}

/** What every scan in the background takes. */
export interface ProgressOptions extends AbortOptions {
  /** Called now and then with the bytes scanned, and last with `done` equal to `total`. */
  onProgress?: ((done: number, total: number) => void) | undefined;
}

/** The checked options of a scan in the background. */
export interface Background {
  signal: AbortSignal | undefined;
  /** Calls the user's `onProgress`, if `done` has changed. */
  report(done: number, total: number): void;
}

/** Checks the options of a scan in the background. */
export function backgroundOf({ signal, onProgress }: ProgressOptions): Background {
  if (onProgress !== undefined && typeof onProgress !== 'function') {
    throw invalidType('onProgress', 'a function', onProgress);
  }
  let reported = -1;
  const report = (done: number, total: number): void => {
    if (done !== reported) onProgress?.((reported = done), total);
  };
  return { signal: signalOf(signal), report };
}

const NOTHING: Float64Array = new Float64Array(Result.Matches);
/** A count is read as soon as its round ends, so all can share this rather than allocate. */
const TALLY = new ArrayBuffer(Result.Matches * Float64Array.BYTES_PER_ELEMENT);

/** The same whole number, in the form that V8 stores in an object without allocating. */
export const compact = (number: number): number => (number < 2 ** 31 ? number | 0 : number);

/** A scan, and the snapshot that must be held to keep its patterns compiled, if any must. */
export interface RunnerPlan extends ScanPlan {
  snapshot?: Snapshot | undefined;
}

/** Runs the rounds of a scan, and holds the last one's result. Nothing is scanned until it is asked for. */
export abstract class RoundRunner {
  protected readonly compiled: Compiled;
  protected readonly range: Range;
  protected result: Float64Array = NOTHING;
  protected index: number = Result.Matches;
  private readonly rounds: Rounds;
  private readonly snapshot: Snapshot | undefined;
  private readonly hasOneThread: boolean;
  private roundsWithResults = 0;
  /** The round that is under way, in a synchronous scan or in the other kind. */
  private ahead: RoundAhead | undefined = undefined;
  private queued: Promise<Float64Array | undefined> | undefined = undefined;
  private job: NativeJob | undefined = undefined;
  /** The mapping's `recoveries` when that round was planned. */
  private recoveries = 0;

  constructor(
    protected readonly core: Core,
    plan: RunnerPlan,
    private readonly background?: Background,
  ) {
    this.compiled = plan.compiled;
    this.range = plan.starts;
    this.rounds = new Rounds(core, plan);
    this.snapshot = plan.snapshot?.hold();
    this.hasOneThread = plan.threads === 1;
  }

  /** What the last round counted. */
  get count(): number {
    return this.result[Result.Count];
  }

  /** The lowest offset at which a match may start that no round has found yet. */
  get position(): number {
    return this.rounds.position;
  }

  get ready(): boolean {
    return this.index < this.result.length;
  }

  refill(): boolean {
    const { ahead } = this;
    this.ahead = undefined;
    const spare = this.roundsWithResults > 0 ? this.result.buffer : undefined;
    let result = ahead && this.unlessFaulted(ahead.finish(spare));
    if (result === undefined) {
      const round = this.plan();
      if (round === undefined) return false;
      result = this.run(round, spare);
    }
    const next = this.accept(result) && !this.hasOneThread ? this.plan() : undefined;
    if (next !== undefined) this.ahead = RoundAhead.start(this.core.native, next);
    return true;
  }

  async refillAsync(): Promise<boolean> {
    const { range, background } = this;
    let result: Float64Array | undefined;
    while (result === undefined) {
      throwIfAborted(background?.signal);
      const queued = this.queued ?? this.queue();
      if (queued === undefined) break;
      this.queued = undefined;
      result = this.unlessFaulted(await queued);
    }
    const runsAhead = result !== undefined && this.accept(result);
    background?.report(this.position - range.start, range.end - range.start);
    if (runsAhead) this.queued = this.queue();
    // If the loop is left, nobody asks how that round ended.
    this.queued?.catch(() => {});
    return result !== undefined;
  }

  /** Stops the work that is under way, and lets go of the patterns. */
  release(): void {
    this.ahead?.stop();
    if (this.job !== undefined) native.cancel(this.job);
    this.snapshot?.letGo();
  }

  /** Runs a round on this thread. Its result may take the place of the last one, in `spare`. */
  protected abstract run(round: Round, spare: ArrayBufferLike | undefined): Float64Array;

  /** Starts on a new `result`, and says how much it holds, in the units of a round's limit. */
  protected abstract begin(): number;

  private plan(): Round | undefined {
    this.core.checkReaches(this.range.end);
    this.recoveries = this.core.recoveries;
    return this.rounds.next();
  }

  private queue(): Promise<Float64Array | undefined> | undefined {
    const round = this.plan();
    if (round === undefined) return undefined;
    return runJob(
      this.background?.signal,
      (done) => (this.job = native.scanAsync(this.core.native, round, done)),
    );
  }

  // The round may have read the guard's zeros, and the fault have been cleared since.
  private unlessFaulted(result: Float64Array | undefined): Float64Array | undefined {
    this.core.checkReaches(this.range.end);
    if (this.core.recoveries === this.recoveries) return result;
    this.rounds.forget();
    return undefined;
  }

  // Returns whether the next round should start at once. Many loops want only the first results.
  private accept(result: Float64Array): boolean {
    this.result = result;
    this.index = Result.Matches;
    const listed = this.begin();
    this.rounds.finish(result[Result.Resume], listed);
    return listed > 0 && ++this.roundsWithResults > 1;
  }
}

/** The matches of compiled patterns in a range. */
export class Scan extends RoundRunner implements Source<Match>, AsyncSource<Match> {
  take(): Match {
    this.core.checkReaches(this.range.end);
    const { result, index } = this;
    this.index += Listed.Stride;
    const pattern = result[index + Listed.Pattern] | 0;
    const { owners } = this.compiled;
    return {
      offset: compact(result[index + Listed.Offset]),
      length: compact(result[index + Listed.Length]),
      patternIndex: owners === undefined ? pattern : owners[pattern],
    };
  }

  protected run(round: Round, spare: ArrayBufferLike | undefined): Float64Array {
    return native.scan(this.core.native, round, round.limit === COUNT_ONLY ? TALLY : spare);
  }

  protected begin(): number {
    return (this.result.length - Result.Matches) / Listed.Stride;
  }
}

/** The first match of a scan. Of a backward one, only the offset is known. */
export function firstMatch(core: Core, plan: ScanPlan): Match | undefined {
  const scan = new Scan(core, { limit: 1, ...plan });
  while (scan.refill()) if (scan.ready) return scan.take();
  return undefined;
}
