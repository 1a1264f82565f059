// Time as it really passes. Test runners replace the global clocks and timers with ones that stand
// still, and a timeout on those would never end.
import timers from 'node:timers';
import { native } from './native';

/** Node's timers as they were when mmapkit loaded. */
export const { setTimeout, clearTimeout, setImmediate } = timers;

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
const MOST_STEPS_UNTIMED = 64;

/** Tells a loop whose steps are all ready at once when to let the event loop turn. */
export class TimeSlice {
  private startedAt = now();
  private checkedAt = this.startedAt;
  /** Reading the clock costs as much as a quick step, so it is read less often while they are quick. */
  private stride = 1;
  private left = 1;

  /** Counts a step, and says whether the slice is used up. */
  isOver(): boolean {
    if (--this.left > 0) return false;
    const time = now();
    const wereQuick = time - this.checkedAt < TIME_SLICE / 16;
    this.left = this.stride = wereQuick ? Math.min(2 * this.stride, MOST_STEPS_UNTIMED) : 1;
    this.checkedAt = time;
    return time - this.startedAt > TIME_SLICE;
  }

  /** Lets the event loop turn, and starts a new slice. */
  async renew(): Promise<void> {
    await nextTurn();
    this.startedAt = this.checkedAt = now();
  }
}
