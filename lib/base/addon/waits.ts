import type { NativeMapping } from './mappings';

declare const brand: unique symbol;

/** Holds a sleeping thread, from its start until `stopWait`. It can then be used again. */
export type NativeWait = { readonly [brand]: 'wait' };

/** How a sleep ended. */
export const enum Sleep {
  Woken,
  NotEqual,
  TimedOut,
}

/** What a watch waits for. native/binding/watcher.h has the details. */
export interface WatchPlan {
  expected: number;
  interval: number;
  /** The offsets of a head and a tail, or none. */
  ends: readonly number[];
}

type Word = [mapping: NativeMapping, offset: number];

/** The addon's functions that sleep and wake. */
export interface WaitCalls {
  sleep(...args: [...Word, expected: number, milliseconds: number]): Sleep;
  wake(...args: [...Word, count: number]): number;
  yieldCore(): void;
  createWait(): NativeWait;
  startWait(...args: [...Word, expected: number, into: NativeWait, onWoken?: () => void]): void;
  /** Starts a thread that serves one wait after another, until `stopWait`. It starts out listening. */
  startWatch(...args: [...Word, plan: WatchPlan, into: NativeWait, onCall: () => void]): void;
  /** Has it call once more. */
  listen(watch: NativeWait, expected: number): void;
  mute(watch: NativeWait): void;
  startFaultWait(epoch: number, into: NativeWait, onWoken: () => void): void;
  waitEndsWithin(wait: NativeWait, milliseconds: number): boolean;
  stopWait(wait: NativeWait): boolean;
}
