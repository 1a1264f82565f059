import { throwIfAborted } from '../base/abort';
import { integer, optionsOf } from '../base/arguments';
import { deadlineAfter, now, turnIfDue } from '../base/clock';
import { system } from '../base/system';
import type { Core } from '../core/core';
import { checkAligned, checkFits } from '../core/views';
import { runCutShortChecks } from './cut-short';
import type { WatchedWord } from './sleeper';
import { onBoard } from './wait-board';
import { onFutex } from './wait-futex';
import { isUnchanged, type Waiter, type WaitResult } from './waiter';
import { limitsOf } from './waiter-queue';
import { type AsyncTimeoutOptions, timeoutOf, type TimeoutOptions } from './waiting';

const INT32_MAX = 2 ** 31 - 1;
const method = system.hasFutex ? onFutex : onBoard;

function checkWord(core: Core, offset: unknown): void {
  core.check();
  checkAligned(core, checkFits(core, offset, 4), 4);
}

function wordOf(core: Core, offset: number, expected: unknown): WatchedWord {
  checkWord(core, offset);
  return { core, offset, expected: integer(expected, 'expected', -(2 ** 31), 2 ** 32 - 1) | 0 };
}

// Yields the milliseconds to sleep, until the wait has a result.
function* sleepsOf(
  waiter: Waiter,
  word: WatchedWord,
  deadline: number,
): Generator<number, WaitResult> {
  // Read again, since the word may have changed before the waiter was in place.
  if (!isUnchanged(word)) return 'not-equal';
  for (;;) {
    const result = waiter.poll();
    if (result !== undefined) return result;
    const left = deadline - now();
    if (left <= 0) break;
    yield left;
  }
  isUnchanged(word); // Throws after a truncation, since no one can notify a word that is gone.
  return 'timed-out';
}

/** Implements `Mapping.wait`. */
export function wait(
  core: Core,
  offset: number,
  expected: number,
  options: TimeoutOptions | undefined,
): WaitResult {
  const deadline = deadlineAfter(timeoutOf(optionsOf(options).timeout));
  const word = wordOf(core, offset, expected);
  if (!isUnchanged(word)) return 'not-equal';
  runCutShortChecks();
  const waiter = method.joinBlocking(word);
  const sleeps = sleepsOf(waiter, word, deadline);
  let step;
  try {
    while (!(step = sleeps.next()).done) waiter.block(step.value);
  } catch (error) {
    waiter.leave();
    throw error;
  }
  return waiter.leave() ? 'ok' : step.value;
}

/** Implements `Mapping.waitAsync`. */
export async function waitAsync(
  core: Core,
  offset: number,
  expected: number,
  options: AsyncTimeoutOptions | undefined,
): Promise<WaitResult> {
  const { deadline, signal } = limitsOf(options);
  const word = wordOf(core, offset, expected);
  const result = isUnchanged(word) ? await sleepAsync(word, deadline, signal) : 'not-equal';
  await turnIfDue();
  return result;
}

async function sleepAsync(
  word: WatchedWord,
  deadline: number,
  signal: AbortSignal | undefined,
): Promise<WaitResult> {
  const waiter = method.joinAsync(word);
  const sleeps = sleepsOf(waiter, word, deadline);
  let step;
  try {
    while (!(step = sleeps.next()).done) {
      throwIfAborted(signal);
      await waiter.pause(step.value, signal);
    }
  } catch (error) {
    waiter.leave();
    throw error;
  }
  return waiter.leave() ? 'ok' : step.value;
}

/** Implements `Mapping.notify`. */
export function notify(core: Core, offset: number, count: unknown = Infinity): number {
  checkWord(core, offset);
  const most = count === Infinity ? INT32_MAX : Math.min(integer(count, 'count'), INT32_MAX);
  if (most === 0) return 0; // A futex would wake one.
  return method.notify(core, offset, most);
}
