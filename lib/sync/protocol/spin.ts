// A blocking call polls briefly before it sleeps, since a peer at work answers sooner than a wake.
import { availableParallelism } from 'node:os';
import { now } from '../../base/clock';
import { native } from '../../base/native';

/** What can be spun on. */
export interface Pollable<T> {
  /** Milliseconds between two polls, if any. Each poll takes a cache line from the peer at work. */
  readonly pollGap: number | undefined;
  /** A try that makes no system call. Undefined means "not yet". */
  poll(): T | undefined;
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

/** Polls for a moment, but not past `deadline`. */
export function spin<T>(target: Pollable<T>, deadline: number): T | undefined {
  // Where spinning keeps failing, the peer is slow or has no core: only every eighth spin is long.
  const end = Math.min(deadline, now() + (failedSpins % 8 === 0 ? LONG_SPIN : SHORT_SPIN));
  const { pollGap } = target;
  const polls = pollGap === undefined ? POLLS_PER_CLOCK_READ : 1;
  do {
    if (pollGap !== undefined) idleUntil(Math.min(now() + pollGap, end));
    for (let poll = 0; poll < polls; poll++) {
      const result = target.poll();
      if (result === undefined) continue;
      failedSpins = 0;
      return result;
    }
  } while (now() < end);
  failedSpins++;
  return undefined;
}
