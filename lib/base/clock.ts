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

/** Tells a loop whose steps are all ready at once when to let the event loop turn. */
export class TimeSlice {
  private startedAt = now();

  /** Whether the slice is used up. Ask at every step, since quick ones say nothing about the next. */
  isOver(): boolean {
    return now() - this.startedAt > TIME_SLICE;
  }

  /** Lets the event loop turn, and starts a new slice. */
  async renew(): Promise<void> {
    await nextTurn();
    this.startedAt = now();
  }
}

/** The slice of the loops that users write around `…Async` calls. It lasts until the event loop turns. */
let heldTurn: TimeSlice | undefined;

/** Notes that an `…Async` call has finished without letting the event loop turn. */
export function holdTurn(): void {
  if (heldTurn !== undefined) return;
  setImmediate(() => (heldTurn = undefined));
  heldTurn = new TimeSlice();
}

/** Whether such calls have used up their slice, so that the next should await `nextTurn` first. */
export function isTurnDue(): boolean {
  return heldTurn !== undefined && heldTurn.isOver();
}

/** For an `…Async` call that has done its work at once: what to await before it settles, if anything. */
export function turnIfDue(): Promise<void> | undefined {
  if (isTurnDue()) return nextTurn().then(holdTurn);
  holdTurn();
  return undefined;
}
