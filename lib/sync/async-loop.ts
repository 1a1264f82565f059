import { onAbort } from '../base/abort';
import {
  clearTimeout,
  holdTurn,
  isTurnDue,
  LONGEST_TIMER,
  nextTurn,
  now,
  setTimeout,
} from '../base/clock';
import { abortError } from '../base/errors';
import type { Condition, Listener } from './condition';
import type { Limits } from './timeouts';

/** A pending call, in a circular list. A Set gets slower to find its first as entries are deleted. */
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

interface LoopOptions {
  /** Runs whenever the last caller has left. */
  onIdle?: () => void;
  /**
   * For one caller whose wait others can see and end, as `notify` does. No look then waits for the event
   * loop to turn, and an abort loses to whatever has already decided the wait.
   */
  isPrompt?: boolean;
}

/** Waits in the background for its callers' conditions, one at a time and in the order of the calls. */
export class AsyncLoop<T> implements Listener {
  /** Whether a caller is waiting. */
  busy = false;
  private first: Caller<T> | undefined = undefined;
  private isLookPlanned = false;

  constructor(private readonly options: LoopOptions = {}) {}

  /** Waits for earlier callers, and then for the condition. */
  wait(condition: Condition<T>, limits: Limits): Promise<T> {
    const { deadline, signal } = limits;
    return new Promise((resolve, reject) => {
      const caller = new Caller(condition, limits, resolve, reject);
      const { first } = this;
      if (first === undefined) {
        this.first = caller;
        this.busy = true;
        if (!this.isLookPlanned) this.lookAfterDueTurn();
        if (this.first !== caller) return;
      } else {
        caller.next = first;
        caller.previous = first.previous;
        first.previous = first.previous.next = caller;
      }
      if (deadline !== Infinity) this.startTimer(caller);
      if (signal === undefined) return;
      caller.forgetSignal = onAbort(signal, () => this.abort(caller, abortError(signal)));
    });
  }

  /** Rejects the callers that were given this very `limits` object. */
  cancel(limits: Limits, error: unknown): void {
    const { first } = this;
    if (first === undefined) return;
    for (let caller = first.next; caller !== first; caller = caller.next) {
      if (caller.limits === limits) this.fail(caller, error);
    }
    if (first.limits === limits) this.fail(first, error);
  }

  look(): void {
    if (this.first !== undefined) this.serve(this.first);
  }

  lookSoon(): void {
    if (this.isLookPlanned) return;
    this.isLookPlanned = true;
    void Promise.resolve().then(() => {
      this.isLookPlanned = false;
      this.lookAfterDueTurn();
    });
  }

  // Callers that are served at once would otherwise keep the event loop from ever turning.
  private lookAfterDueTurn(): void {
    if (this.options.isPrompt) return this.look();
    if (!isTurnDue()) return this.lookAndHoldTurn();
    this.isLookPlanned = true;
    void nextTurn().then(() => {
      this.isLookPlanned = false;
      this.lookAndHoldTurn();
    });
  }

  private lookAndHoldTurn(): void {
    const { first } = this;
    this.look();
    if (this.first !== first) holdTurn();
  }

  // A caller that is not the first comes here only when its time is up.
  private serve(caller: Caller<T>): void {
    const { condition } = caller;
    const { deadline } = caller.limits;
    try {
      let result = caller === this.first ? condition.attempt() : undefined;
      if (result === undefined) {
        if (deadline === Infinity || now() < deadline) return condition.watch(this);
        result = condition.timeOut();
      }
      this.remove(caller);
      caller.resolve(result);
    } catch (error) {
      this.fail(caller, error);
    }
  }

  private startTimer(caller: Caller<T>): void {
    const left = Math.min(Math.max(Math.ceil(caller.limits.deadline - now()), 0), LONGEST_TIMER);
    caller.timer = setTimeout(() => {
      if (now() < caller.limits.deadline) this.startTimer(caller);
      else this.serve(caller);
    }, left);
  }

  private abort(caller: Caller<T>, error: Error): void {
    if (!this.options.isPrompt) return this.fail(caller, error);
    void Promise.resolve().then(() => {
      this.look();
      if (this.first === caller) this.fail(caller, error);
    });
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
    caller.condition.leave();
    // Not at once, so that this caller has its result before the next.
    if (this.busy) this.lookSoon();
    else this.options.onIdle?.();
  }
}
