// Every call that waits is a `Condition`, run by one of two loops: blocking-loop.ts or async-loop.ts.
// protocol/ has the conditions of the mutex, channel, queue and cache, and notify/ those of `wait`.

/** The async loop, as a condition sees it. */
export interface Listener {
  /** Makes another attempt now. Only for a callback of the event loop. */
  look(): void;
  /** Makes one after the call in progress has returned. */
  lookSoon(): void;
}

/** Something to wait for. A loop makes an attempt, sleeps with `block` or `watch`, and repeats. */
export interface Condition<T> {
  /** The result, or undefined for "not yet". The sleep that follows misses no later change. */
  attempt(): T | undefined;
  /** What the call returns or throws when its time is up. */
  timeOut(): T;
  /** Blocks until another attempt is due, and for `milliseconds` at most. */
  block(milliseconds: number): void;
  /** Has `listener` look when another attempt is due. */
  watch(listener: Listener): void;
  /** Ends the watch, if there is one, because the caller waits no longer. */
  leave(): void;
}
