import events from 'node:events';
import type { NativeJob } from './addon/mappings';
import { abortError, invalidType } from './errors';
import { native } from './native';

/** What every `…Async` call takes. */
export interface AbortOptions {
  /** Rejects the call with an `AbortError`. */
  signal?: AbortSignal | undefined;
}

/** Checks a signal that may be left out. */
export function signalOf(signal: unknown): AbortSignal | undefined {
  if (signal === undefined) return undefined;
  const { aborted, addEventListener, removeEventListener } = (signal ?? {}) as Record<
    string,
    unknown
  >;
  const isTarget =
    typeof addEventListener === 'function' && typeof removeEventListener === 'function';
  if (aborted !== undefined && isTarget) return signal as AbortSignal;
  throw invalidType('signal', 'an AbortSignal', signal);
}

/** Throws an `AbortError` once `signal` has fired. */
export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortError(signal);
}

const listeners = new WeakMap<AbortSignal, Set<() => void>>();

/**
 * Calls `listener` on abort, until the returned function is called. All calls that share a signal
 * share one event listener, since Node warns of a leak past ten.
 */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (signal === undefined) return () => {};
  const waiting = listeners.get(signal) ?? new Set();
  if (waiting.size === 0) {
    listeners.set(signal, waiting);
    // Node's way, from 20.5, is one that an earlier listener cannot stop.
    if (events.addAbortListener === undefined) signal.addEventListener('abort', dispatch);
    else events.addAbortListener(signal, dispatch);
  }
  waiting.add(listener);
  return () => {
    if (waiting.delete(listener) && waiting.size === 0) {
      signal.removeEventListener('abort', dispatch);
    }
  };
}

function dispatch(this: AbortSignal): void {
  for (const listener of [...(listeners.get(this) ?? [])]) listener();
}

/** Starts a native job and waits for it. An abort rejects at once, and cancels the job. */
export async function runJob<T>(
  signal: AbortSignal | undefined,
  start: (done: (error: Error | undefined, result: T) => void) => NativeJob,
): Promise<T> {
  throwIfAborted(signal);
  let forget = (): void => {};
  try {
    return await new Promise<T>((resolve, reject) => {
      const job = start((error, result) => (error === undefined ? resolve(result) : reject(error)));
      if (signal === undefined) return;
      forget = onAbort(signal, () => {
        native.cancel(job);
        reject(abortError(signal));
      });
    });
  } finally {
    forget();
  }
}
