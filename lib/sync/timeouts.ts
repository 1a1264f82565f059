// The options of the calls that wait.
import { type AbortOptions, signalOf, throwIfAborted } from '../base/abort';
import { optionsOf } from '../base/arguments';
import { deadlineAfter } from '../base/clock';
import { invalidType, outOfRange } from '../base/errors';

/** How long a call may wait. */
export interface TimeoutOptions {
  /** Milliseconds; by default, no limit. */
  timeout?: number | undefined;
}

/** How long a call may wait in the background. */
export interface AsyncTimeoutOptions extends TimeoutOptions, AbortOptions {}

/** The checked options of a call that waits in the background. */
export interface Limits {
  deadline: number;
  signal: AbortSignal | undefined;
}

/** Checks a number of milliseconds, which may be infinite. */
export function durationOf(value: unknown, name: string): number {
  if (typeof value !== 'number') throw invalidType(name, 'a number', value);
  if (!(value >= 0)) throw outOfRange(name, '>= 0', value);
  return value;
}

/** Checks a timeout that may be left out. */
export function timeoutOf(timeout: unknown): number {
  return timeout === undefined ? Infinity : durationOf(timeout, 'timeout');
}

/** Checks the options of a blocking call, and returns their timeout. */
export function timeoutIn(options: TimeoutOptions | undefined): number {
  return options === undefined ? Infinity : timeoutOf(optionsOf(options).timeout);
}

/** Checks the options of an async call, and throws if the signal has already fired. */
export function limitsOf(options: AsyncTimeoutOptions | undefined): Limits {
  const { timeout, signal } = optionsOf(options);
  const limits = { deadline: deadlineAfter(timeoutOf(timeout)), signal: signalOf(signal) };
  throwIfAborted(limits.signal);
  return limits;
}
