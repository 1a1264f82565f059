import type { NativeWait } from '../base/addon/waits';
import { clearTimeout, now, setTimeout } from '../base/clock';
import { hasCode } from '../base/errors';
import { native } from '../base/native';
import type { AddressHolder } from '../core/core';
import { pollingPause, THREAD_RETRY_INTERVAL } from './sleeper';
import { type Condition, pollIntervals } from './waiting';

/** Whom a watcher works for. */
export interface Listener {
  /** Whether a caller is waiting. */
  readonly busy: boolean;
  /** The word was woken, or it is time to look for a dead peer. */
  look(): void;
  /** The watcher has stopped, because it was not needed or because the mapping closes or shrinks. */
  onStopped(): void;
}

/**
 * Watches a word of a mutex, channel or queue in the background. Its thread stays from one wait to
 * the next, since setting it up costs more than the rest of a wait, and goes once waits have ceased.
 */
export class Watcher implements AddressHolder {
  /** Undefined while there is no thread. */
  private watch: NativeWait | undefined = undefined;
  /** Does the thread's job where none is wanted, or none can start. */
  private timer: NodeJS.Timeout | undefined = undefined;
  /** When this wait found that no thread could start. */
  private pollingSince: number | undefined = undefined;
  private nextThreadAttempt = 0;

  constructor(
    private readonly condition: Condition<unknown>,
    private readonly listener: Listener,
  ) {
    condition.core.addressHolders.add(this);
  }

  /** Has the listener look once the word, which held `expected`, is woken, or after a while. */
  listen(expected: number): void {
    if (this.watch !== undefined) return native.listen(this.watch, expected);
    clearTimeout(this.timer);
    if (now() >= this.nextThreadAttempt && this.startThread(expected)) return;
    this.lookAfter(pollingPause((this.pollingSince ??= now())));
  }

  /** Has the listener look after a while, and leaves the word's wakes to others. */
  pause(): void {
    this.stopThread();
    clearTimeout(this.timer);
    this.lookAfter(pollIntervals[this.condition.action]);
  }

  /** Ends the wait. Later wakes go to others. Without a thread, there is nothing to keep. */
  mute(): void {
    if (this.watch === undefined) this.releaseAddresses();
    else native.mute(this.watch);
  }

  releaseAddresses(): void {
    this.stopThread();
    clearTimeout(this.timer);
    this.condition.core.addressHolders.delete(this);
    this.listener.onStopped();
  }

  private startThread(expected: number): boolean {
    const { core, offset, action, ends } = this.condition;
    const watch = native.createWait();
    const plan = { expected, interval: pollIntervals[action], ends: ends ?? [] };
    try {
      native.startWatch(core.native, offset, plan, watch, () => {
        if (this.watch === watch) this.onCall();
      });
    } catch (error) {
      if (!hasCode(error, 'EAGAIN')) throw error;
      this.nextThreadAttempt = now() + THREAD_RETRY_INTERVAL;
      return false;
    }
    this.watch = watch;
    return true;
  }

  private stopThread(): void {
    if (this.watch !== undefined) native.stopWait(this.watch);
    this.watch = undefined;
  }

  private lookAfter(milliseconds: number): void {
    this.timer = setTimeout(() => this.onCall(), Math.ceil(milliseconds));
  }

  private onCall(): void {
    if (this.listener.busy) this.listener.look();
    else this.releaseAddresses();
  }
}
