// `wait` and `notify` on a futex, whose own queue holds the waiters.
import { Sleep } from '../base/addon/waits';
import { lazily } from '../base/lazy';
import { native } from '../base/native';
import { oncePerThread } from '../base/reloads';
import type { Core } from '../core/core';
import { identityOf } from './presence';
import { Sleeper, type WaitMode, type WatchedWord } from './sleeper';
import {
  type AsyncWaiter,
  type BlockingWaiter,
  isUnchanged,
  LONGEST_WORKER_SLEEP,
  type WaitMethod,
  type WaitResult,
} from './waiter';

const LONGEST_SLEEP = 2 ** 30;

/** This thread's sleepers that could get no thread, and so are in no futex's queue. Oldest first. */
const pollers = oncePerThread('pollers', () => new Set<Sleeper>());

function startSleeper(word: WatchedWord, mode: WaitMode): Sleeper {
  const sleeper = new Sleeper(word, word.core, mode);
  if (sleeper.polls) pollers.add(sleeper);
  return sleeper;
}

function stopSleeper(sleeper: Sleeper): boolean {
  pollers.delete(sleeper);
  return sleeper.stop();
}

function placeOf(core: Core, offset: number): string {
  return `${identityOf(core)}/${core.origin.offset + offset}`;
}

function notify(core: Core, offset: number, count: number): number {
  let woken = native.wake(core.native, offset, count);
  for (const poller of pollers) {
    if (woken === count) break;
    const { word } = poller;
    if (!poller.polls || poller.ended || word.core.closed) continue;
    if (placeOf(word.core, word.offset) !== placeOf(core, offset)) continue;
    poller.wake();
    woken++;
  }
  return woken;
}

/** Keeps its place in the queue through a thread, while the caller's own comes and goes. */
class ThreadWaiter implements BlockingWaiter, AsyncWaiter {
  private sleeper: Sleeper;

  constructor(
    private readonly word: WatchedWord,
    private readonly mode: WaitMode,
  ) {
    this.sleeper = startSleeper(word, mode);
  }

  poll(): WaitResult | undefined {
    const { sleeper } = this;
    const woken = sleeper.ended && sleeper.stop();
    if (woken || (sleeper.displaced && this.endsWhileMoving())) return 'ok';
    if (!this.sleeper.polls) return undefined;
    // A changed word is all that a poller sees of another thread's notify, so it wants a thread.
    this.sleeper.retryThread();
    return isUnchanged(this.word) ? undefined : 'ok';
  }

  block(milliseconds: number): void {
    this.sleeper.block(Math.min(milliseconds, LONGEST_WORKER_SLEEP));
  }

  pause(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
    return this.sleeper.pause(milliseconds, signal);
  }

  leave(): boolean {
    return stopSleeper(this.sleeper);
  }

  // Joins the queue at the mapping's new addresses before leaving it at the old.
  private endsWhileMoving(): boolean {
    const { word, sleeper: old } = this;
    if (word.offset + 4 > word.core.length && old.stop()) return true;
    word.core.checkReaches(word.offset + 4);
    this.sleeper = startSleeper(word, this.mode);
    return stopSleeper(old) || !isUnchanged(word);
  }
}

/** The main thread is never terminated, so it sleeps on the futex itself, in one piece. */
class MainThreadWaiter implements BlockingWaiter {
  private result: WaitResult | undefined = undefined;
  private hasSlept = false;

  constructor(private readonly word: WatchedWord) {}

  poll(): WaitResult | undefined {
    return this.result;
  }

  block(milliseconds: number): void {
    const { core, offset, expected } = this.word;
    const outcome = native.sleep(
      core.native,
      offset,
      expected,
      Math.min(milliseconds, LONGEST_SLEEP),
    );
    if (outcome === Sleep.Woken) this.result = 'ok';
    else if (outcome === Sleep.NotEqual && !isUnchanged(this.word))
      this.result = this.hasSlept ? 'ok' : 'not-equal';
    this.hasSlept = true;
  }

  leave(): boolean {
    return this.result === 'ok';
  }
}

/** The way where there is a futex. */
export const onFutex: WaitMethod = {
  joinBlocking: (word) =>
    lazily('node:worker_threads').isMainThread
      ? new MainThreadWaiter(word)
      : new ThreadWaiter(word, 'blocking'),
  joinAsync: (word) => new ThreadWaiter(word, 'async'),
  notify,
};
