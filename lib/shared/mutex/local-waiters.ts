// Those who wait for a mutex that their own thread holds. Its unlock can call them, so they need no
// thread to sleep on.
import type { Core } from '../../core/core';
import { placeOf } from '../../sync/presence';

const waitersByWord = new Map<string, Set<() => void>>();

/** Calls `waiter` on each `wakeLocally` for the same word, until the returned function is called. */
export function watchLocally(core: Core, offset: number, waiter: () => void): () => void {
  const key = placeOf(core, offset);
  const waiters = waitersByWord.get(key) ?? new Set();
  waitersByWord.set(key, waiters.add(waiter));
  return () => {
    if (waiters.delete(waiter) && waiters.size === 0) waitersByWord.delete(key);
  };
}

/** Calls this thread's waiters on the word at `offset`. */
export function wakeLocally(core: Core, offset: number): void {
  if (waitersByWord.size === 0) return;
  for (const waiter of waitersByWord.get(placeOf(core, offset)) ?? []) waiter();
}
