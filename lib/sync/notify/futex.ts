// `wait` and `notify` on a futex, whose own queue holds the waiters.
import { Sleep } from '../../base/addon/waits';
import { lazily } from '../../base/lazy';
import { native } from '../../base/native';
import { oncePerThread } from '../../base/reloads';
import type { AddressHolder, Core } from '../../core/core';
import type { Listener } from '../condition';
import { placeOf } from '../presence';
import { SleepThread } from '../sleep-thread';
import {
  type AwaitedWord,
  isUnchanged,
  LONGEST_WORKER_SLEEP,
  type NotifyCondition,
  type NotifyMethod,
  timedOut,
  type WaitMode,
  type WaitResult,
} from './word';

const LONGEST_SLEEP = 2 ** 30;

/** This thread's waiters that could get no thread, and so are in no futex's queue. Oldest first. */
const pollers = oncePerThread('pollers', () => new Set<FutexCondition>());

/**
 * A background thread keeps the place in the futex's queue. A worker that blocks needs one too, since
 * it must return to JavaScript now and then. Only a main thread that blocks sleeps there itself.
 */
class FutexCondition implements NotifyCondition, AddressHolder {
  private result: WaitResult | undefined = undefined;
  private thread: SleepThread | undefined = undefined;
  private listener: Listener | undefined = undefined;
  private hasSlept = false;
  /** The mapping has closed or shrunk. The thread can still be woken, but should be replaced. */
  private isDisplaced = false;

  constructor(
    readonly word: AwaitedWord,
    private readonly mode: WaitMode,
  ) {
    if (mode === 'blocking' && lazily('node:worker_threads').isMainThread) return;
    this.thread = this.newThread();
    word.core.addressHolders.add(this);
  }

  attempt(): WaitResult | undefined {
    if (this.result === undefined && this.isDisplaced) this.move();
    const { result, thread, word } = this;
    if (result !== undefined || thread === undefined || thread.isStarted) return result;
    // A changed word is all that a poller sees of another thread's notify, so it tries for a thread.
    this.start(thread);
    return isUnchanged(word) ? undefined : 'ok';
  }

  timeOut(): WaitResult {
    return timedOut(this.word);
  }

  block(milliseconds: number): void {
    const { thread, word } = this;
    const longest = Math.min(milliseconds, thread ? LONGEST_WORKER_SLEEP : LONGEST_SLEEP);
    if (thread?.isStarted) {
      if (thread.endsWithin(longest)) this.stop(thread);
      return;
    }
    const outcome = native.sleep(word.core.native, word.offset, word.expected, longest);
    if (outcome === Sleep.Woken) this.result = 'ok';
    else if (outcome === Sleep.NotEqual && !isUnchanged(word))
      this.result = this.hasSlept ? 'ok' : 'not-equal';
    this.hasSlept = true;
  }

  watch(listener: Listener): void {
    this.listener = listener;
    if (!this.thread?.isStarted) this.thread?.poll();
  }

  leave(): boolean {
    if (this.thread !== undefined) {
      this.stop(this.thread);
      pollers.delete(this);
      this.word.core.addressHolders.delete(this);
    }
    return this.result === 'ok';
  }

  releaseAddresses(): void {
    this.isDisplaced = true;
    this.listener?.lookSoon();
  }

  /** Ends a poller's wait as a wake would. */
  wake(): void {
    this.result = 'ok';
    this.leave();
    this.listener?.lookSoon();
  }

  private newThread(): SleepThread {
    const onCall = (): void => {
      this.stop(thread);
      this.listener?.look();
    };
    const thread = new SleepThread(this.word, this.mode === 'async' ? onCall : undefined);
    this.start(thread);
    return thread;
  }

  private start(thread: SleepThread): void {
    if (thread.start(this.word.expected)) pollers.delete(this);
    else pollers.add(this);
  }

  private stop(thread: SleepThread | undefined): void {
    if (thread?.stop()) this.result = 'ok';
  }

  // Joins the queue at the mapping's new addresses before leaving it at the old.
  private move(): void {
    const { word, thread: old } = this;
    this.isDisplaced = false;
    word.core.checkReaches(word.offset + 4);
    this.thread = this.newThread();
    this.stop(old);
    if (!isUnchanged(word)) this.result = 'ok';
  }
}

function notify(core: Core, offset: number, count: number): number {
  let woken = native.wake(core.native, offset, count);
  for (const poller of pollers) {
    if (woken === count) break;
    const { word } = poller;
    if (word.core.closed || placeOf(word.core, word.offset) !== placeOf(core, offset)) continue;
    poller.wake();
    woken++;
  }
  return woken;
}

/** The way where there is a futex. */
export const onFutex: NotifyMethod = {
  join: (word, mode) => new FutexCondition(word, mode),
  notify,
};
