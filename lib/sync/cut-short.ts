// A `vm` timeout ends a call without running its `finally`. A mutex of a queue or cache then stays held
// by a thread that is alive, and that may never come back to it.
import { clearTimeout, setTimeout } from '../base/clock';
import { oncePerThread } from '../base/reloads';
import type { Core } from '../core/core';

const DELAY = 250;

const planned = oncePerThread('cut-short checks', () => new Set<CutShortCheck>());

/** For a thread that is about to block, and so keep its event loop from running the checks. */
export function runCutShortChecks(): void {
  // They stay planned, since the call that blocks may go on to take a mutex.
  for (const check of planned) check.run();
}

/** A timer that frees the mutexes of such a call. It is planned by every call that takes one. */
export class CutShortCheck {
  private timer: NodeJS.Timeout | undefined = undefined;

  /** `free` frees the mutexes that this thread holds. No call is using one when it runs. */
  constructor(
    core: Core,
    private readonly free: () => void,
  ) {
    core.onClosed.push(() => this.cancel());
  }

  /** Called before a mutex is taken. */
  plan(): void {
    if (this.timer === undefined) this.start();
  }

  /** Frees now whatever was left. */
  run(): void {
    try {
      this.free();
    } catch {
      // The memory has closed or faulted, which the next call reports.
    }
  }

  private start(): void {
    planned.add(this);
    this.timer = setTimeout(() => {
      this.cancel();
      this.run();
    }, DELAY).unref();
  }

  private cancel(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    planned.delete(this);
  }
}
