import { isMainThread } from 'node:worker_threads';
import { throwIfAborted } from '../abort';
import { integer, optionsOf } from '../arguments';
import { copyOut } from '../mapping/bytes';
import type { Core } from '../mapping/core';
import { checkAligned } from '../mapping/views';
import { native, Sleep } from '../native';
import { type AsyncTimeoutOptions, timeoutOf, type TimeoutOptions } from './patience';
import { Sleeper } from './sleeper';
import { limitsOf } from './turns';
import { notifyPosted, post, type Posting } from './wait-board';

/** How a wait ended, as for `Atomics.wait`. */
export type WaitResult = 'ok' | 'not-equal' | 'timed-out';

const INT32_MAX = 2 ** 31 - 1;
/** A worker can only be terminated while it runs JavaScript, so it comes up this often. */
const WORKER_SLICE = 50;
const LONGEST_SLEEP = 2 ** 30;
const word = Buffer.alloc(4);

function checkWord(core: Core, offset: unknown): void {
  core.check();
  checkAligned(core, integer(offset, 'offset', 0, core.length - 4), 4);
}

/** One caller's place among the waiters of a word. It is in line from the moment it is made. */
class Waiting {
  private readonly posting: Posting | undefined;
  private sleeper: Sleeper | undefined = undefined;

  constructor(
    private readonly core: Core,
    private readonly offset: number,
    private readonly expected: number,
  ) {
    this.posting = native.linuxCalls ? undefined : post(core, offset);
    if (this.posting === undefined) this.sleep();
  }

  /** Whether a notify has come. */
  get notified(): boolean {
    return this.posting?.notified() ?? (this.sleeper?.ended === true && this.sleeper.stop());
  }

  /** The sleep in progress, begun anew if the last one ended without a notify. */
  sleep(): Sleeper {
    if (this.sleeper === undefined || this.sleeper.ended) {
      const { core, offset, expected } = this.posting ?? {
        core: this.core,
        offset: this.offset,
        expected: this.expected,
      };
      this.sleeper = new Sleeper(core, offset, expected, this.core);
    }
    return this.sleeper;
  }

  /** Blocks for a while, or until a notify. */
  block(milliseconds: number): void {
    if (this.posting === undefined) return this.sleep().block(milliseconds);
    const { core, offset, expected } = this.posting;
    native.sleep(core.native, offset, expected, milliseconds);
  }

  /** Leaves the line, and tells whether a notify came first. */
  leave(): boolean {
    const woken = this.sleeper?.stop() ?? false;
    return this.posting?.withdraw() ?? woken;
  }
}

function holds(core: Core, offset: number, expected: number): boolean {
  return copyOut(core, offset, 4, word).readInt32LE() === expected;
}

function expectedOf(core: Core, offset: number, expected: unknown): number {
  checkWord(core, offset);
  return integer(expected, 'expected', -(2 ** 31), 2 ** 32 - 1) | 0;
}

// The main thread needs no second one: it sleeps in the futex itself, in one piece.
function waitOnFutex(core: Core, offset: number, expected: number, deadline: number): WaitResult {
  for (let first = true; ; first = false) {
    const left = Math.max(deadline - performance.now(), 0);
    const outcome = native.sleep(core.native, offset, expected, Math.min(left, LONGEST_SLEEP));
    if (outcome === Sleep.Woken) return 'ok';
    if (outcome === Sleep.NotEqual && !holds(core, offset, expected))
      return first ? 'not-equal' : 'ok';
    if (performance.now() >= deadline) return 'timed-out';
  }
}

/** Implements `Mapping.wait`. */
export function wait(
  core: Core,
  offset: number,
  value: number,
  options: TimeoutOptions | undefined,
): WaitResult {
  const deadline = performance.now() + timeoutOf(optionsOf(options).timeout);
  const expected = expectedOf(core, offset, value);
  if (!holds(core, offset, expected)) return 'not-equal';
  if (native.linuxCalls && isMainThread) return waitOnFutex(core, offset, expected, deadline);
  const waiting = new Waiting(core, offset, expected);
  let result: WaitResult = 'not-equal';
  try {
    if (holds(core, offset, expected)) {
      result = 'timed-out';
      for (let left; !waiting.notified && (left = deadline - performance.now()) > 0;) {
        waiting.block(Math.min(left, WORKER_SLICE));
      }
    }
  } finally {
    if (waiting.leave()) result = 'ok';
  }
  return result;
}

/** Implements `Mapping.waitAsync`. */
export async function waitAsync(
  core: Core,
  offset: number,
  value: number,
  options: AsyncTimeoutOptions | undefined,
): Promise<WaitResult> {
  const { deadline, signal } = limitsOf(options);
  const expected = expectedOf(core, offset, value);
  if (!holds(core, offset, expected)) return 'not-equal';
  const waiting = new Waiting(core, offset, expected);
  let result: WaitResult = 'not-equal';
  try {
    if (holds(core, offset, expected)) {
      result = 'timed-out';
      for (let left; !waiting.notified && (left = deadline - performance.now()) > 0;) {
        throwIfAborted(signal);
        core.checkReaches(offset + 4);
        await waiting.sleep().pause(left, signal);
      }
    }
  } finally {
    if (waiting.leave()) result = 'ok';
  }
  return result;
}

/** Implements `Mapping.notify`. */
export function notify(core: Core, offset: number, count: unknown = Infinity): number {
  checkWord(core, offset);
  const most = count === Infinity ? INT32_MAX : Math.min(integer(count, 'count'), INT32_MAX);
  if (most === 0) return 0; // A futex would wake one.
  return native.linuxCalls
    ? native.wake(core.native, offset, most)
    : notifyPosted(core, offset, most);
}
