import { type AddressHolder, type Core, perCore } from '../../core/core';
import type { Listener } from '../condition';
import { SleepThread } from '../sleep-thread';

/** A condition, as its watcher sees it. */
export interface Watched {
  readonly core: Core;
  /** The word to sleep on. */
  readonly offset: number;
  /** The most milliseconds between two looks. */
  readonly interval: number;
  /** The offsets of a queue's head and tail, if the condition is that there is a message. */
  readonly ends?: readonly [head: number, tail: number];
  /** Where a wake reaches just one sleeper: wakes another, if there is still something to get. */
  passOnWake(): void;
  /** If only this thread can meet the condition, has it call `onChange`, and returns how to undo that. */
  watchLocally?(onChange: () => void): (() => void) | undefined;
}

const watchersOf = perCore(() => new Map<number, Watcher>());

/** The watcher of the condition's word. It serves one wait at a time, as each word has one async loop. */
export function watcherOf(condition: Watched): Watcher {
  return watchersOf(condition.core).get(condition.offset) ?? new Watcher(condition);
}

/**
 * Watches a word of a mutex, channel or queue in the background. Its thread stays from one wait to
 * the next, since setting it up costs more than the rest of a wait, and goes once waits have ceased.
 */
export class Watcher implements AddressHolder {
  private readonly core: Core;
  private readonly offset: number;
  private readonly thread: SleepThread;
  /** The wait in progress. */
  private current: { condition: Watched; listener: Listener } | undefined = undefined;
  private stopWatchingLocally: (() => void) | undefined = undefined;

  constructor({ core, offset, interval, ends }: Watched) {
    this.core = core;
    this.offset = offset;
    const plan = { interval, ends: ends ?? [] };
    this.thread = new SleepThread({ core, offset }, () => this.onCall(), plan);
    watchersOf(core).set(offset, this);
    core.addressHolders.add(this);
  }

  /** Has `listener` look once the word, which held `expected`, is woken, or after the interval. */
  watch(condition: Watched, expected: number, listener: Listener): void {
    this.current = { condition, listener };
    this.stopWatchingLocally?.();
    this.stopWatchingLocally = condition.watchLocally?.(() => listener.lookSoon());
    if (this.stopWatchingLocally === undefined) return this.thread.listen(expected);
    // A thread would only take wakes that others need.
    this.thread.stop();
    this.thread.callAfter(condition.interval);
  }

  /** Ends the wait in progress, if there is one. Later wakes go to others. */
  leave(): void {
    const { current, thread } = this;
    if (current === undefined) return;
    this.stopWatchingLocally?.();
    this.current = this.stopWatchingLocally = undefined;
    if (thread.isStarted) thread.mute();
    else this.end();
    // A wake may have come that no caller will now act on.
    current.condition.passOnWake();
  }

  releaseAddresses(): void {
    this.current?.listener.lookSoon();
    this.end();
    this.leave();
  }

  private onCall(): void {
    if (this.current === undefined) this.end();
    else this.current.listener.look();
  }

  private end(): void {
    this.thread.stop();
    watchersOf(this.core).delete(this.offset);
    this.core.addressHolders.delete(this);
  }
}
