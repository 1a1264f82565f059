// What the two implementations of `wait` and `notify` have in common.
import { copyOut } from '../../core/bytes';
import type { Core } from '../../core/core';
import type { Condition } from '../condition';

/** How a wait ended, as for `Atomics.wait`. */
export type WaitResult = 'ok' | 'not-equal' | 'timed-out';

/** A word, and the value to sleep on. */
export interface AwaitedWord {
  readonly core: Core;
  readonly offset: number;
  readonly expected: number;
}

/** Whether the caller blocks its thread, or waits in the background. */
export type WaitMode = 'blocking' | 'async';

/** One caller's place among the waiters of a word. No notify is missed once it has been made. */
export interface NotifyCondition extends Condition<WaitResult> {
  /** Gives up the place, and tells whether a notify got there first. It may be called again. */
  leave(): boolean;
}

/** A way for waiters and notifiers to meet. */
export interface NotifyMethod {
  join(word: AwaitedWord, mode: WaitMode): NotifyCondition;
  /** Wakes up to `count` waiters of the word at `offset`, oldest first. Returns how many. */
  notify(core: Core, offset: number, count: number): number;
}

/** A worker can only be terminated while it runs JavaScript, so it blocks no longer than this. */
export const LONGEST_WORKER_SLEEP = 50;

const scratch = Buffer.alloc(4);

/** Whether the word still holds the value that is expected. */
export function isUnchanged({ core, offset, expected }: AwaitedWord): boolean {
  core.checkReaches(offset + 4);
  return copyOut(core, offset, 4, scratch).readInt32LE() === expected;
}

/** The result of a wait whose time is up. Throws after a truncation, since no one could notify it. */
export function timedOut(word: AwaitedWord): WaitResult {
  isUnchanged(word);
  return 'timed-out';
}
