// How locks, senders and receivers wait: spin briefly, then sleep, and look around now and then,
// since a peer that dies wakes no one.
import { availableParallelism } from 'node:os';
import type { AbortOptions } from '../base/abort';
import { deadlineAfter, now } from '../base/clock';
import { invalidType, outOfRange, systemError } from '../base/errors';
import type { Core } from '../core/core';
import { native } from '../base/native';
import { oncePerThread } from '../base/reloads';
import { runCutShortChecks } from './cut-short';

/** How long a call may wait. */
export interface TimeoutOptions {
  /** Milliseconds; by default, no limit. */
  timeout?: number | undefined;
}

/** How long a call may wait in the background. */
export interface AsyncTimeoutOptions extends TimeoutOptions, AbortOptions {}

/** Checks a timeout that may be left out. */
export function timeoutOf(timeout: unknown): number {
  if (timeout === undefined) return Infinity;
  if (typeof timeout !== 'number') throw invalidType('timeout', 'a number', timeout);
  if (!(timeout >= 0)) throw outOfRange('timeout', '>= 0', timeout);
  return timeout;
}

/** The most milliseconds between two looks for a dead peer. Tests raise them to show a lost wake-up. */
export const pollIntervals = oncePerThread('poll intervals', () => ({
  lock: 20,
  send: 25,
  receive: 100,
}));

/** Something to wait for. Undefined means "not yet". */
export interface Condition<T> {
  readonly core: Core;
  /** The call's name, for errors. */
  readonly action: keyof typeof pollIntervals;
  /** The word to sleep on. */
  readonly offset: number;
  /** Milliseconds between two polls. Each poll takes a cache line from the peer that is at work. */
  readonly pollGap?: number;
  /** The offsets of a head and a tail, if nothing can meet the condition while those are equal. */
  readonly ends?: readonly [head: number, tail: number];
  /** A try that makes no system call. */
  poll(): T | undefined;
  /** Announces a sleeper, and returns the value to sleep on. */
  arm(): number;
  /** A try that also looks for dead peers. */
  attempt(): T | undefined;
  /** Wakes another sleeper if there is still something to get. Needed where a wake reaches just one. */
  passOn?(): void;
  /** If only this thread can meet the condition, has it call `onChange`, and returns how to undo that. */
  watchLocally?(onChange: () => void): (() => void) | undefined;
}

/** What a call throws when its time is up. */
export function timedOut({ action, core }: Condition<unknown>): Error {
  return systemError('ETIMEDOUT', 'the timeout passed first', action, core.origin.label);
}

// Longer than a sleeper takes to wake, or two peers that once slept would never spin again.
const LONG_SPIN = availableParallelism() > 1 ? 0.1 : 0;
const SHORT_SPIN = LONG_SPIN / 20;
const POLLS_PER_CLOCK_READ = 64;
let failedSpins = 0;

// With more processes than cores, the peer that could end the wait may need this core.
function idleUntil(time: number): void {
  while (now() < time) native.yieldCore();
}

function spin<T>(condition: Condition<T>, deadline: number): T | undefined {
  // Where spinning keeps failing, the peer is slow or has no core: only every eighth spin is long.
  const end = Math.min(deadline, now() + (failedSpins % 8 === 0 ? LONG_SPIN : SHORT_SPIN));
  const { pollGap } = condition;
  const polls = pollGap === undefined ? POLLS_PER_CLOCK_READ : 1;
  do {
    if (pollGap !== undefined) idleUntil(Math.min(now() + pollGap, end));
    for (let poll = 0; poll < polls; poll++) {
      const result = condition.poll();
      if (result === undefined) continue;
      failedSpins = 0;
      return result;
    }
  } while (now() < end);
  failedSpins++;
  return undefined;
}

/** Blocks until the condition is met. */
export function blockUntil<T>(condition: Condition<T>, timeout: number): T {
  const deadline = deadlineAfter(timeout);
  const quick = spin(condition, deadline);
  if (quick !== undefined) return quick;
  runCutShortChecks();
  for (;;) {
    const expected = condition.arm();
    const result = condition.attempt();
    if (result !== undefined) {
      condition.passOn?.();
      return result;
    }
    const left = deadline - now();
    if (left <= 0) throw timedOut(condition);
    native.sleep(
      condition.core.native,
      condition.offset,
      expected,
      Math.min(left, pollIntervals[condition.action]),
    );
  }
}
