// `wait`, `waitAsync` and `notify`. A waiter that a notify has counted returns 'ok', whatever else
// has ended its wait.
import { integer } from '../../base/arguments';
import { deadlineAfter, turnIfDue } from '../../base/clock';
import { system } from '../../base/system';
import { checkAligned, checkFits } from '../../core/checks';
import type { Core } from '../../core/core';
import { AsyncLoop } from '../async-loop';
import { blockUntil } from '../blocking-loop';
import { type AsyncTimeoutOptions, limitsOf, timeoutIn, type TimeoutOptions } from '../timeouts';
import { onBoard } from './board';
import { onFutex } from './futex';
import { type AwaitedWord, isUnchanged, type WaitResult } from './word';

const INT32_MAX = 2 ** 31 - 1;
const method = system.hasFutex ? onFutex : onBoard;

function checkWord(core: Core, offset: unknown): void {
  core.check();
  checkAligned(core, checkFits(core, offset, 4), 4);
}

function wordOf(core: Core, offset: number, expected: unknown): AwaitedWord {
  checkWord(core, offset);
  return { core, offset, expected: integer(expected, 'expected', -(2 ** 31), 2 ** 32 - 1) | 0 };
}

/** Implements `Mapping.wait`. */
export function wait(
  core: Core,
  offset: number,
  expected: number,
  options: TimeoutOptions | undefined,
): WaitResult {
  const deadline = deadlineAfter(timeoutIn(options));
  const word = wordOf(core, offset, expected);
  let result: WaitResult = 'not-equal';
  if (!isUnchanged(word)) return result;
  const condition = method.join(word, 'blocking');
  try {
    // Read again, since the word may have changed before the waiter was in place.
    if (isUnchanged(word)) result = blockUntil(condition, deadline);
  } catch (error) {
    if (!condition.leave()) throw error;
  }
  return condition.leave() ? 'ok' : result;
}

/** Implements `Mapping.waitAsync`, in the same steps as `wait`. */
export async function waitAsync(
  core: Core,
  offset: number,
  expected: number,
  options: AsyncTimeoutOptions | undefined,
): Promise<WaitResult> {
  const limits = limitsOf(options);
  const word = wordOf(core, offset, expected);
  let result: WaitResult = 'not-equal';
  if (isUnchanged(word)) {
    const condition = method.join(word, 'async');
    try {
      if (isUnchanged(word))
        result = await new AsyncLoop<WaitResult>({ isPrompt: true }).wait(condition, limits);
    } catch (error) {
      if (!condition.leave()) throw error;
    }
    if (condition.leave()) result = 'ok';
  }
  await turnIfDue();
  return result;
}

/** Implements `Mapping.notify`. */
export function notify(core: Core, offset: number, count: unknown = Infinity): number {
  checkWord(core, offset);
  const most = count === Infinity ? INT32_MAX : Math.min(integer(count, 'count'), INT32_MAX);
  if (most === 0) return 0; // A futex would wake one.
  return method.notify(core, offset, most);
}
