// A `vm` timeout ends a call without running its `finally`. A mutex of a queue or cache then stays held
// by a thread that is alive, and that may never come back to it.
import { setTimeout } from '../../base/clock';
import type { Core } from '../../core/core';

const DELAY = 250;

/** Has the event loop free what such a call left, a moment after any call that takes a mutex. */
export class CutShortCheck {
  private isPlanned = false;

  /** `free` frees the mutexes that this thread holds. No call is under way when it runs. */
  constructor(
    private readonly core: Core,
    private readonly free: () => void,
  ) {}

  /** Called before a mutex is taken. */
  plan(): void {
    if (this.isPlanned) return;
    setTimeout(() => this.run(), DELAY).unref();
    this.isPlanned = true;
  }

  private run(): void {
    this.isPlanned = false;
    try {
      if (!this.core.closed) this.free();
    } catch {
      // The memory has faulted, which the next call reports.
    }
  }
}
