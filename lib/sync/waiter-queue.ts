import { onAbort, signalOf, throwIfAborted } from '../base/abort';
import { optionsOf } from '../base/arguments';
import {
  clearTimeout,
  deadlineAfter,
  holdTurn,
  isTurnDue,
  LONGEST_TIMER,
  nextTurn,
  now,
  setTimeout,
} from '../base/clock';
import { abortError } from '../base/errors';
import { type AsyncTimeoutOptions, type Condition, timedOut, timeoutOf } from './waiting';
import { type Listener, Watcher } from './watcher';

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
    deadline: deadlineAfter(wait),
    signal: signalOf(signal),
  };
  throwIfAborted(limits.signal);
  return limits;
}

/** A pending call, and its place in a circular list. A Set would take ever longer to find its first. */
class Caller<T> {
  previous: Caller<T> = this;
  next: Caller<T> = this;
  timer: NodeJS.Timeout | undefined = undefined;
  forgetSignal: (() => void) | undefined = undefined;

  constructor(
    readonly condition: Condition<T>,
    readonly limits: Limits,
    readonly resolve: (result: T) => void,
    readonly reject: (error: unknown) => void,
  ) {}
}

/** Serves one thread's async callers on one word, in order. Only the first of them tries its luck. */
export class WaiterQueue<T> implements Listener {
  /** Whether a caller is waiting. */
  busy = false;
  private first: Caller<T> | undefined = undefined;
  private watcher: Watcher | undefined = undefined;
  private isLookPlanned = false;
  private stopWatchingLocally: (() => void) | undefined = undefined;
  /** The condition that the watcher was last set for, until its wakes have been passed on. */
  private watched: Condition<T> | undefined = undefined;

  /** `onUnused` runs when no caller waits and nothing is kept for the next one. */
  constructor(private readonly onUnused?: () => void) {}

  /** Waits for earlier callers, and then for the condition. */
  wait(condition: Condition<T>, limits: Limits): Promise<T> {
    const { deadline, signal } = limits;
    return new Promise((resolve, reject) => {
      const caller = new Caller(condition, limits, resolve, reject);
      const { first } = this;
      if (first === undefined) {
        this.first = caller;
        this.busy = true;
        if (!this.isLookPlanned) this.lookInTime();
        if (this.first !== caller) return;
      } else {
        caller.next = first;
        caller.previous = first.previous;
        first.previous = first.previous.next = caller;
      }
      if (deadline !== Infinity) this.startTimer(caller);
      if (signal === undefined) return;
      caller.forgetSignal = onAbort(signal, () => this.fail(caller, abortError(signal)));
    });
  }

  look(): void {
    const caller = this.first;
    if (caller === undefined) return;
    const { condition } = caller;
    try {
      const expected = condition.arm();
      const result = condition.attempt();
      if (result !== undefined) {
        this.remove(caller);
        caller.resolve(result);
      } else if (caller.limits.deadline !== Infinity && now() >= caller.limits.deadline) {
        throw timedOut(condition);
      } else {
        this.sleep(condition, expected);
      }
    } catch (error) {
      this.fail(caller, error);
    }
  }

  /** Rejects the callers that were given these very `limits`. */
  cancel(limits: Limits, error: unknown): void {
    const { first } = this;
    if (first === undefined) return;
    for (let caller = first.next; caller !== first; caller = caller.next) {
      if (caller.limits === limits) this.fail(caller, error);
    }
    if (first.limits === limits) this.fail(first, error);
  }

  onStopped(): void {
    this.watcher = undefined;
    this.stopWatching();
    if (this.busy) this.planLook();
    else this.onUnused?.();
  }

  // A caller that is served at once has not let the event loop turn.
  private lookInTime(): void {
    if (!isTurnDue()) return this.lookAndCount();
    this.isLookPlanned = true;
    void nextTurn().then(() => {
      this.isLookPlanned = false;
      this.lookAndCount();
    });
  }

  private lookAndCount(): void {
    const { first } = this;
    this.look();
    if (this.first !== first) holdTurn();
  }

  // Later, so that the caller before has had its result, or the call that led here has returned.
  private planLook(): void {
    if (this.isLookPlanned) return;
    this.isLookPlanned = true;
    void Promise.resolve().then(() => {
      this.isLookPlanned = false;
      this.lookInTime();
    });
  }

  private sleep(condition: Condition<T>, expected: number): void {
    const watcher = (this.watcher ??= new Watcher(condition, this));
    this.watched = condition;
    this.stopWatchingLocally?.();
    this.stopWatchingLocally = condition.watchLocally?.(() => this.planLook());
    if (this.stopWatchingLocally === undefined) watcher.listen(expected);
    else watcher.pause();
  }

  // A wake may have come that no caller will now act on.
  private stopWatching(): void {
    const { watched } = this;
    if (watched === undefined) return;
    this.stopWatchingLocally?.();
    this.watched = this.stopWatchingLocally = undefined;
    this.watcher?.mute();
    watched.passOn?.();
  }

  private startTimer(caller: Caller<T>): void {
    const left = Math.min(Math.max(Math.ceil(caller.limits.deadline - now()), 0), LONGEST_TIMER);
    caller.timer = setTimeout(() => {
      if (now() < caller.limits.deadline) this.startTimer(caller);
      else if (caller === this.first) this.look();
      else this.fail(caller, timedOut(caller.condition));
    }, left);
  }

  private fail(caller: Caller<T>, error: unknown): void {
    this.remove(caller);
    caller.reject(error);
  }

  private remove(caller: Caller<T>): void {
    const { previous, next, timer } = caller;
    if (timer !== undefined) clearTimeout(timer);
    caller.forgetSignal?.();
    previous.next = next;
    next.previous = previous;
    if (caller !== this.first) return;
    this.busy = next !== caller;
    this.first = this.busy ? next : undefined;
    this.stopWatching();
    if (this.busy) this.planLook();
    else if (this.watcher === undefined) this.onUnused?.();
  }
}
