import { Access } from '../../base/addon/mappings';
import { turnIfDue } from '../../base/clock';
import { mmapError, systemError } from '../../base/errors';
import { checkAligned, checkFits } from '../../core/checks';
import { perCore } from '../../core/core';
import { coreOf, type Mapping } from '../../mapping';
import { AsyncLoop } from '../../sync/async-loop';
import {
  type AsyncTimeoutOptions,
  limitsOf,
  timeoutIn,
  type TimeoutOptions,
} from '../../sync/timeouts';
import { MUTEX_BYTES } from './layout';
import { Lock, type MutexGuard } from './lock';

// By offset, so that all Mutex objects for one mutex share a loop. An idle loop is dropped.
const loopsOf = perCore(() => new Map<number, AsyncLoop<MutexGuard>>());

/** A lock in shared bytes, for threads and processes, that its holder's death frees. */
export class Mutex {
  /** How many bytes a mutex takes. Zeroed bytes are an unlocked one. */
  static readonly BYTES: number = MUTEX_BYTES;

  readonly #lock: Lock;

  /** Uses the bytes at `offset`, a multiple of 4. The mapping then stays open until `close`. */
  constructor(mapping: Mapping, offset = 0) {
    const core = coreOf(mapping, 'mapping');
    core.checkWritable();
    checkAligned(core, checkFits(core, offset, MUTEX_BYTES), 4);
    if (core.origin.access === Access.CopyOnWrite) {
      const message =
        `A mutex in a copy-on-write mapping would exclude no one, since no one else sees its bytes. ` +
        `Open '${core.origin.label}' with flags 'r+' alone`;
      throw mmapError('UNSUPPORTED', message);
    }
    this.#lock = new Lock(core, offset);
    this.#lock.checkFormat();
  }

  /** Blocks until it holds the mutex. Throws `ETIMEDOUT`, or `EDEADLK` if this thread holds it. */
  lock(options?: TimeoutOptions): MutexGuard {
    const timeout = timeoutIn(options);
    const lock = this.#lock;
    const guard = lock.takeIfFree();
    if (guard !== undefined) return guard;
    if (lock.heldByThisThread()) {
      const reason = 'this thread holds the mutex, so unlock it first or use lockAsync';
      throw systemError('EDEADLK', reason, 'lock', lock.core.origin.label);
    }
    return lock.waitBlocking(timeout);
  }

  /** `lock` in the background. Callers that use one mapping get the mutex in the order they asked. */
  async lockAsync(options?: AsyncTimeoutOptions): Promise<MutexGuard> {
    const limits = limitsOf(options);
    const lock = this.#lock;
    const loops = loopsOf(lock.core);
    let loop = loops.get(lock.offset);
    const guard = loop?.busy ? undefined : lock.poll();
    if (guard !== undefined) {
      const turn = turnIfDue();
      if (turn !== undefined) await turn;
      return guard;
    }
    loops.set(lock.offset, (loop ??= new AsyncLoop({ onIdle: () => loops.delete(lock.offset) })));
    return loop.wait(lock, limits);
  }

  /** Takes the mutex if it is free or its holder is dead. Otherwise `null`. */
  tryLock(): MutexGuard | null {
    return this.#lock.poll() ?? this.#lock.pollWithRecovery() ?? null;
  }
}
