import { native } from '../../base/native';
import type { Core } from '../../core/core';

/** A word that is odd while someone sleeps on it. */
export class Signal {
  /** Where the word lies in the mapping. */
  readonly offset: number;

  /** `words` start where the mapping does. */
  constructor(
    private readonly core: Core,
    private readonly words: Int32Array,
    private readonly index: number,
    private readonly mostSleepers = 2 ** 31 - 1,
  ) {
    this.offset = index * 4;
  }

  /** Announces a sleeper, and returns the value to sleep on. */
  arm(): number {
    this.core.check();
    return Atomics.or(this.words, this.index, 1) | 1;
  }

  /** Wakes the sleepers. With none, it makes no system call. */
  raise(): void {
    const { words, index } = this;
    const value = Atomics.load(words, index);
    if ((value & 1) === 0 || Atomics.compareExchange(words, index, value, value + 1) !== value)
      return;
    native.wake(this.core.native, this.offset, this.mostSleepers);
  }

  /**
   * Wakes one sleeper. The word changes, so that no one falls asleep on its old value, but stays odd
   * for the other sleepers. If there were none, `raise` makes it even, which saves later system calls.
   */
  raiseForOne(): void {
    const { words, index } = this;
    if ((Atomics.load(words, index) & 1) === 0) return;
    Atomics.add(words, index, 2);
    if (native.wake(this.core.native, this.offset, 1) === 0) this.raise();
  }
}
