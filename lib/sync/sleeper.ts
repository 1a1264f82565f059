import { onAbort } from '../base/abort';
import { type NativeWait, Sleep } from '../base/addon/waits';
import { clearTimeout, LONGEST_TIMER, now, setTimeout } from '../base/clock';
import { hasCode } from '../base/errors';
import { native } from '../base/native';
import { system } from '../base/system';
import type { Core, AddressHolder } from '../core/core';

/** A word, and the value to sleep on. */
export interface WatchedWord {
  readonly core: Core;
  readonly offset: number;
  readonly expected: number;
}

/** Whether the caller blocks its thread, or waits in the background. */
export type WaitMode = 'blocking' | 'async';

// Reused, since only the event loop frees them, and a blocking worker may never reach it.
const spareWaits: NativeWait[] = [];
const MOST_SPARES = 1024;
const LONGEST_POLL = 20;

/** The milliseconds between two attempts to start a thread, after one has failed. */
export const THREAD_RETRY_INTERVAL = 1000;

/** A poll's pause is a fraction of the time already waited, so lateness stays in proportion. */
export function pollingPause(since: number): number {
  return Math.min((now() - since) / 4, LONGEST_POLL);
}

/**
 * A sleep on a thread of its own, which holds up neither the event loop nor libuv's pool. Where no
 * thread can start, each pause is short instead, and the caller looks at the word in between.
 */
export class Sleeper implements AddressHolder {
  /** It was woken or stopped. */
  ended = false;
  /** Its mapping has closed or shrunk. It can still be woken, but should be replaced. */
  displaced = false;
  /** When it was found that no thread could start. */
  private pollingSince: number | undefined = undefined;
  private nextThreadAttempt = 0;
  private woken = false;
  private readonly wait = spareWaits.pop() ?? native.createWait();
  private resume = (): void => {};

  /** Sleeps for `owner`. A blocking sleeper's wake is noticed only by `block`. */
  constructor(
    readonly word: WatchedWord,
    private readonly owner: Core,
    private readonly mode: WaitMode = 'async',
  ) {
    this.startThread();
    owner.addressHolders.add(this);
  }

  /** It has no thread, so no wake reaches it during a pause. */
  get polls(): boolean {
    return this.pollingSince !== undefined;
  }

  /** Has a sleeper that polls try for a thread again, unless it has lately done so. */
  retryThread(): void {
    if (this.polls && !this.ended && now() >= this.nextThreadAttempt) this.startThread();
  }

  releaseAddresses(): void {
    // Without a futex the thread reads the word, so it must not outlive the word's addresses.
    if (!system.hasFutex && this.word.core === this.owner) this.stop();
    this.displaced = true;
    this.resume();
  }

  /** Resolves when the sleep ends or is displaced, the time is up or `signal` fires. */
  async pause(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
    if (this.ended || this.displaced || signal?.aborted) return;
    const paused = new Promise<void>((resolve) => (this.resume = resolve));
    const timer = setTimeout(this.resume, Math.ceil(Math.min(milliseconds, this.longestPause())));
    const forget = onAbort(signal, () => this.end());
    await paused;
    clearTimeout(timer);
    forget();
  }

  /** Blocks until the sleep ends or the time is up. */
  block(milliseconds: number): void {
    const { core, offset, expected } = this.word;
    if (!this.polls) {
      if (native.waitEndsWithin(this.wait, milliseconds)) this.stop();
    } else if (native.sleep(core.native, offset, expected, milliseconds) === Sleep.Woken) {
      this.wake();
    }
  }

  /** Ends the sleep as a wake would. */
  wake(): void {
    this.end();
    this.woken = true;
  }

  /** Ends the sleep, and tells whether it had been woken. */
  stop(): boolean {
    if (!this.ended) {
      this.ended = true;
      this.owner.addressHolders.delete(this);
      this.woken = native.stopWait(this.wait);
      if (spareWaits.length < MOST_SPARES) spareWaits.push(this.wait);
    }
    return this.woken;
  }

  private startThread(): void {
    const { core, offset, expected } = this.word;
    const onWoken = this.mode === 'blocking' ? undefined : (): void => this.end();
    try {
      native.startWait(core.native, offset, expected, this.wait, onWoken);
      this.pollingSince = undefined;
    } catch (error) {
      if (!hasCode(error, 'EAGAIN')) throw error;
      this.pollingSince ??= now();
      this.nextThreadAttempt = now() + THREAD_RETRY_INTERVAL;
    }
  }

  private longestPause(): number {
    return this.pollingSince === undefined ? LONGEST_TIMER : pollingPause(this.pollingSince);
  }

  private end(): void {
    this.stop();
    this.resume();
  }
}
