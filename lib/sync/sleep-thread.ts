import type { NativeWait, WatchPlan } from '../base/addon/waits';
import { clearTimeout, now, setTimeout } from '../base/clock';
import { hasCode } from '../base/errors';
import { native } from '../base/native';
import type { Core } from '../core/core';

// Reused, since only the event loop frees them, and a blocking worker may never reach it.
const spareWaits: NativeWait[] = [];
const MOST_SPARES = 1024;

// Where no thread can start: the most milliseconds between two polls, and those between two tries.
const LONGEST_POLL = 20;
const RETRY_INTERVAL = 1000;

/**
 * A thread that sleeps on a word, and holds up neither the event loop nor libuv's pool. Where no
 * thread can start, a timer has the owner poll instead.
 */
export class SleepThread {
  private wait: NativeWait | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  /** Tells the running thread's calls from those of one that was stopped. */
  private stops = 0;
  private pollingSince: number | undefined = undefined;
  private nextTry = 0;

  /**
   * The thread calls `onCall` when it is woken, and so does the timer. An owner that blocks passes
   * none. Without a `plan` the thread sleeps once, and with one it serves one wait after another.
   */
  constructor(
    private readonly word: { readonly core: Core; readonly offset: number },
    private readonly onCall: (() => void) | undefined,
    private readonly plan?: Omit<WatchPlan, 'expected'>,
  ) {}

  /** Whether the thread has started, and `stop` has not been called since. */
  get isStarted(): boolean {
    return this.wait !== undefined;
  }

  /** Starts the thread on the value `expected`, unless that has lately failed, and tells whether it did. */
  start(expected: number): boolean {
    if (now() < this.nextTry) return false;
    const { word, plan, stops } = this;
    const wait = spareWaits.pop() ?? native.createWait();
    const onCall = (): void => {
      if (this.stops === stops) this.onCall?.();
    };
    try {
      const at = [word.core.native, word.offset] as const;
      if (plan === undefined) native.startWait(...at, expected, wait, this.onCall && onCall);
      else native.startWatch(...at, { ...plan, expected }, wait, onCall);
    } catch (error) {
      spareWaits.push(wait);
      if (!hasCode(error, 'EAGAIN')) throw error;
      this.nextTry = now() + RETRY_INTERVAL;
      return false;
    }
    clearTimeout(this.timer);
    this.wait = wait;
    return true;
  }

  /** Asks for a call once the word, which held `expected`, is woken. Starts the thread if need be. */
  listen(expected: number): void {
    if (this.wait !== undefined) native.listen(this.wait, expected);
    else if (!this.start(expected)) this.poll();
  }

  /** Takes that back, and keeps a thread that has a plan for the next wait. */
  mute(): void {
    if (this.wait !== undefined) native.mute(this.wait);
  }

  /** Asks the timer for a call after a fraction of the time already waited, to keep lateness in proportion. */
  poll(): void {
    const waited = now() - (this.pollingSince ??= now());
    this.callAfter(Math.min(waited / 4, LONGEST_POLL));
  }

  /** Asks the timer for a call. */
  callAfter(milliseconds: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.onCall?.(), Math.ceil(milliseconds));
  }

  /** Blocks until the thread's sleep has ended, which it reports, or the time is up. */
  endsWithin(milliseconds: number): boolean {
    return this.wait === undefined || native.waitEndsWithin(this.wait, milliseconds);
  }

  /** Stops the thread and the timer, and tells whether a single sleep had been woken. */
  stop(): boolean {
    const { wait } = this;
    clearTimeout(this.timer);
    if (wait === undefined) return false;
    this.wait = undefined;
    this.stops++;
    const woken = native.stopWait(wait);
    if (spareWaits.length < MOST_SPARES) spareWaits.push(wait);
    return woken;
  }
}
