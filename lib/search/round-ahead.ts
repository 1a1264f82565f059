// Rounds that run on a thread of their own, while a synchronous loop works through earlier results.
import type { NativeMapping } from '../base/addon/mappings';
import type { NativeAhead, Round } from '../base/addon/scans';
import { native } from '../base/native';

/** Scans that are dropped unfinished are freed only once the event loop turns, which it may never do. */
const MOST_AT_ONCE = 8;

/** The oldest comes first. */
const running = new Set<WeakRef<NativeAhead>>();

/** One round. If too many are started, the oldest is stopped. */
export class RoundAhead {
  private readonly entry: WeakRef<NativeAhead>;

  private constructor(private readonly ahead: NativeAhead) {
    running.add((this.entry = new WeakRef(ahead)));
  }

  /** Starts `round`. Undefined if no thread can be had. */
  static start(mapping: NativeMapping, round: Round): RoundAhead | undefined {
    for (const oldest of running) {
      if (running.size < MOST_AT_ONCE) break;
      running.delete(oldest);
      const ahead = oldest.deref();
      if (ahead !== undefined) native.stopAhead(ahead);
    }
    const ahead = native.startAhead(mapping, round);
    return ahead === undefined ? undefined : new RoundAhead(ahead);
  }

  /** Joins in until the round is over. Undefined if it was stopped, and must be run again. */
  finish(spare: ArrayBufferLike | undefined): Float64Array | undefined {
    running.delete(this.entry);
    return native.finishAhead(this.ahead, spare);
  }

  /** Stops it, and frees its results. */
  stop(): void {
    running.delete(this.entry);
    native.stopAhead(this.ahead);
  }
}
