import { onAbort } from '../abort';
import type { Core, Dependent } from '../mapping/core';
import { native, type NativeWait } from '../native';

const LONGEST_TIMER = 2 ** 31 - 1;

/** A sleep on one word that blocks neither the event loop nor libuv's pool. */
export class Sleeper implements Dependent {
  /** It was woken, or its mapping closed or shrank. */
  ended = false;
  private woken = false;
  private readonly wait: NativeWait;
  private resume = (): void => {};

  /** Sleeps on a word of `core`, for as long as `owner` keeps its addresses. */
  constructor(
    core: Core,
    offset: number,
    readonly expected: number,
    private readonly owner = core,
  ) {
    this.wait = native.startWait(core.native, offset, expected, () => this.letGo());
    owner.dependents.add(this);
  }

  letGo(): void {
    this.stop();
    this.resume();
  }

  /** Resolves when the sleep ends, the time is up or `signal` fires. */
  async pause(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
    if (this.ended || signal?.aborted) return;
    const paused = new Promise<void>((resolve) => (this.resume = resolve));
    const timer = setTimeout(this.resume, Math.min(Math.ceil(milliseconds), LONGEST_TIMER));
    const forget = onAbort(signal, () => this.letGo());
    await paused;
    clearTimeout(timer);
    forget();
  }

  /** Blocks until the sleep ends or the time is up. */
  block(milliseconds: number): void {
    if (native.waitEndsWithin(this.wait, milliseconds)) this.stop();
  }

  /** Ends the sleep, and tells whether it had been woken. */
  stop(): boolean {
    if (!this.ended) {
      this.ended = true;
      this.owner.dependents.delete(this);
      this.woken = native.stopWait(this.wait);
    }
    return this.woken;
  }
}
