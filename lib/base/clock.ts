// Time as it really passes. Test runners replace the global clocks and timers with ones that stand
// still, and a timeout on those would never end.
import timers from 'node:timers';
import { native } from './native';

/** Node's timers as they were when mmapkit loaded. */
export const { setTimeout, clearTimeout, setImmediate } = timers;

/** The longest delay that `setTimeout` takes. */
export const LONGEST_TIMER = 2 ** 31 - 1;

/** Milliseconds on a clock that only rises. */
export function now(): number {
  return native.now();
}

/** Milliseconds since 1970. It can be set back, but all processes share it, even across a reboot. */
export function timeOfDay(): number {
  return native.timeOfDay();
}

/** Blocks the thread. */
export function sleep(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** The time on `now`'s clock at which `timeout` will have passed. */
export function deadlineAfter(timeout: number): number {
  return timeout === Infinity ? timeout : now() + timeout;
}

/** Resolves once the event loop has turned. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** How many milliseconds an asynchronous loop may keep the event loop waiting. */
const TIME_SLICE = 2;

// Reading the clock takes half as long as a quick step, so it is skipped for a few after a quick one.
const UNTIMED_STEPS = 3;
const QUICK = 0.01;

/** Tells a loop whose steps are all ready at once when to let the event loop turn. */
export class TimeSlice {
  private startedAt = now();
  private checkedAt = this.startedAt;
  private untimedSteps = 0;

  /** Counts a step, and says whether the slice is used up. */
  isOver(): boolean {
    if (this.untimedSteps-- > 0) return false;
    const time = now();
    this.untimedSteps = time - this.checkedAt < QUICK ? UNTIMED_STEPS : 0;
    this.checkedAt = time;
    return time - this.startedAt > TIME_SLICE;
  }

  /** Lets the event loop turn, and starts a new slice. */
  async renew(): Promise<void> {
    await nextTurn();
    this.startedAt = now();
    this.untimedSteps = 0;
  }
}

// The same for the loops that users write around `…Async` calls, which have no `TimeSlice` of their own.
// This is when the first such call finished without waiting, since the event loop last turned.
let heldSince: number | undefined;

/** Notes that an `…Async` call has finished without letting the event loop turn. */
export function holdTurn(): void {
  if (heldSince !== undefined) return;
  setImmediate(() => (heldSince = undefined));
  heldSince = now();
}

/** Whether such calls have used up their slice, so that the next should await `nextTurn` first. */
export function isTurnDue(): boolean {
  return heldSince !== undefined && now() - heldSince > TIME_SLICE;
}

/** For an `…Async` call that has done its work at once: what to await before it settles, if anything. */
export function turnIfDue(): Promise<void> | undefined {
  if (isTurnDue()) return nextTurn().then(holdTurn);
  holdTurn();
  return undefined;
}
