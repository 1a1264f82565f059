// A `vm` timeout ends a call without running its `finally`. A mutex of a queue or cache then stays held
// by a thread that is alive, and that may never come back to it.
import { clearTimeout, setTimeout } from '../../base/clock';
import type { Core } from '../../core/core';

const DELAY = 250;

/** Has the event loop free what such a call left, a moment after any call that takes a mutex. */
export class CutShortCheck {
  private timer: NodeJS.Timeout | undefined = undefined;

  /** `free` frees the mutexes that this thread holds. No call is under way when it runs. */
  constructor(
    core: Core,
    private readonly free: () => void,
  ) {
    core.onClosed.push(() => clearTimeout(this.timer));
  }

  /** Called before a mutex is taken. */
  plan(): void {
    this.timer ??= setTimeout(() => this.run(), DELAY).unref();
  }

  private run(): void {
    this.timer = undefined;
    try {
      this.free();
    } catch {
      // The memory has closed or faulted, which the next call reports.
    }
  }
}
