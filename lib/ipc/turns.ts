import { onAbort, signalOf, throwIfAborted } from '../abort';
import { optionsOf } from '../arguments';
import { abortError } from '../errors';
import {
  type AsyncTimeoutOptions,
  type Condition,
  timedOut,
  timeoutOf,
  waitUntil,
} from './patience';

/** The checked options of a call that waits in the background. */
export interface Limits {
  deadline: number;
  signal: AbortSignal | undefined;
}

/** Checks those options, and throws if the signal has already fired. */
export function limitsOf(options: AsyncTimeoutOptions | undefined): Limits {
  const { timeout, signal } = optionsOf(options);
  const wait = timeoutOf(timeout);
  const limits = {
    deadline: wait === Infinity ? wait : performance.now() + wait,
    signal: signalOf(signal),
  };
  throwIfAborted(limits.signal);
  return limits;
}

const CALLS_PER_LOOP_TURN = 1024;

/** Serves one thread's async callers in order. Only the first of them sleeps on the word. */
export class Turns {
  private readonly waiting = new Set<() => void>();
  private calls = 0;
  /** Whether a caller is waiting. */
  busy = false;

  /** Whether a new caller may try at once. Now and then not, or a loop would starve the event loop. */
  mayHurry(): boolean {
    return !this.busy && ++this.calls < CALLS_PER_LOOP_TURN;
  }

  /** Lets the event loop turn once. */
  breathe(): Promise<void> {
    this.calls = 0;
    return new Promise((resolve) => setImmediate(resolve));
  }

  /** Waits for earlier callers, and then for the condition. */
  async wait<T>(condition: Condition<T>, limits: Limits): Promise<T> {
    if (this.busy) await this.queue(condition, limits);
    this.busy = true;
    try {
      if (this.calls >= CALLS_PER_LOOP_TURN) await this.breathe();
      return await waitUntil(condition, limits.deadline, limits.signal);
    } finally {
      const [next] = this.waiting;
      if (next === undefined) this.busy = false;
      else next();
    }
  }

  private queue(condition: Condition<unknown>, { deadline, signal }: Limits): Promise<void> {
    return new Promise((resolve, reject) => {
      const leave = (error?: Error): void => {
        this.waiting.delete(leave);
        clearTimeout(timer);
        forget();
        if (error === undefined) resolve();
        else reject(error);
      };
      const left = Math.max(Math.ceil(deadline - performance.now()), 0);
      const timer = left < 2 ** 31 ? setTimeout(() => leave(timedOut(condition)), left) : undefined;
      const forget = onAbort(signal, () => leave(signal && abortError(signal)));
      this.waiting.add(leave);
    });
  }
}
