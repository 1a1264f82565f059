import { deadlineAfter } from '../../base/clock';
import { systemError } from '../../base/errors';
import { native } from '../../base/native';
import { oncePerThread } from '../../base/reloads';
import type { Core } from '../../core/core';
import { blockUntil } from '../blocking-loop';
import type { Condition, Listener } from '../condition';
import { type Pollable, spin } from './spin';
import { type Watched, type Watcher, watcherOf } from './watcher';

/** The most milliseconds between two looks for a dead peer. Tests raise them to show a lost wake-up. */
const pollIntervals = oncePerThread('poll intervals', () => ({ lock: 20, send: 25, receive: 100 }));

/**
 * What a locker, sender or receiver waits for. It sleeps on a word that is odd while anyone does so,
 * and that changes before each wake. It also looks now and then, since a peer that dies wakes no one.
 */
export abstract class ProtocolCondition<T> implements Condition<T>, Pollable<T>, Watched {
  readonly pollGap: number | undefined = undefined;
  /** The value to sleep on, from the last attempt. */
  private expected = 0;
  private watcher: Watcher | undefined = undefined;

  /** `offset` is that of the word, and `action` is the call's name in errors. */
  constructor(
    readonly core: Core,
    readonly offset: number,
    private readonly action: keyof typeof pollIntervals,
  ) {}

  get interval(): number {
    return pollIntervals[this.action];
  }

  abstract poll(): T | undefined;

  /** As `poll`, but also deals with dead peers. */
  abstract pollWithRecovery(): T | undefined;

  /** Announces a sleeper, and returns the value to sleep on. */
  protected abstract arm(): number;

  passOnWake(): void {}

  /** Spins, and then blocks, until the condition is met. */
  waitBlocking(timeout: number): T {
    const deadline = deadlineAfter(timeout);
    const quick = spin(this, deadline);
    if (quick !== undefined) return quick;
    const result = blockUntil<T>(this, deadline);
    this.passOnWake();
    return result;
  }

  attempt(): T | undefined {
    this.expected = this.arm();
    return this.pollWithRecovery();
  }

  timeOut(): T {
    throw systemError('ETIMEDOUT', 'the timeout passed first', this.action, this.core.origin.label);
  }

  block(milliseconds: number): void {
    const { core, offset, expected } = this;
    native.sleep(core.native, offset, expected, Math.min(milliseconds, this.interval));
  }

  watch(listener: Listener): void {
    this.watcher = watcherOf(this);
    this.watcher.watch(this, this.expected, listener);
  }

  leave(): void {
    this.watcher?.leave();
    this.watcher = undefined;
  }
}
