// The mutex's protocol, which the queue and the cache use too.
import { dispose } from '../../base/dispose';
import { mmapError } from '../../base/errors';
import { native } from '../../base/native';
import { Core, perCore } from '../../core/core';
import { internalView } from '../../core/internal-views';
import { bytesInFile, setLength } from '../../core/size';
import { isAlive, isThisThread, presenceOf } from '../../sync/presence';
import { ProtocolCondition } from '../../sync/protocol/protocol-condition';
import { CONTENDED, FORMAT, FORMAT_1, FREE, MUTEX_BYTES, STATE } from './layout';
import { wakeLocally, watchLocally } from './local-waiters';

/** A held mutex. */
export interface MutexGuard extends Disposable {
  /** The last holder died while it held the mutex, so what it guards may be half changed. */
  readonly ownerDied: boolean;
  /** Frees the mutex. Calling it twice is fine. */
  unlock(): void;
}

class Guard implements MutexGuard {
  #lock: Lock | undefined;

  constructor(
    lock: Lock,
    readonly ownerDied: boolean,
  ) {
    this.#lock = lock;
  }

  unlock(): void {
    this.#lock?.release();
    this.#lock = undefined;
  }

  [dispose](): void {
    this.unlock();
  }
}

const VIEW_BYTES = 64 * 1024;
const MOST_VIEWS = 4096;
// Neighbouring mutexes share an ArrayBuffer, since only the event loop can free one.
const viewsOf = perCore(() => new Map<number, Int32Array>());

function wordsAt(core: Core, offset: number): Int32Array {
  const views = viewsOf(core);
  const start = offset - (offset % VIEW_BYTES) + (offset % 4);
  let view = views.get(start);
  if (view === undefined || view.byteLength < offset - start + MUTEX_BYTES) {
    const length = Math.min(VIEW_BYTES + MUTEX_BYTES, core.length - start);
    view = internalView(core, Int32Array, start, length);
    if (views.size >= MOST_VIEWS) views.clear();
    views.set(start, view);
  }
  return new Int32Array(view.buffer, view.byteOffset + offset - start, MUTEX_BYTES / 4);
}

// Frees the mutex if `holder` has it, which is not so if its bytes were cut off or cleared meanwhile.
function free(core: Core, offset: number, words: Int32Array, holder: number): boolean {
  const state = Atomics.compareExchange(words, STATE, holder, FREE);
  if (state !== (holder | CONTENDED)) return state === holder;
  Atomics.store(words, STATE, FREE);
  native.wake(core.native, offset, 1);
  wakeLocally(core, offset);
  return true;
}

// After a shrink or a fault the mapping no longer shows the mutex, but the file may still hold it.
function freeInFile(core: Core, offset: number, holder: number): void {
  const origin = { ...core.origin, offset: core.origin.offset + offset };
  const part = new Core(native.openSameFile(origin, core.native), origin);
  try {
    if (bytesInFile(part) < MUTEX_BYTES) return;
    setLength(part, MUTEX_BYTES);
    free(part, 0, wordsAt(part, 0), holder);
  } finally {
    part.close();
  }
}

/** The protocol, for one offset of one mapping. */
export class Lock extends ProtocolCondition<MutexGuard> {
  private cached: Int32Array = new Int32Array(0);
  /** The state while this mapping holds the mutex, and no one sleeps. */
  private readonly mine: number;

  constructor(core: Core, offset: number) {
    super(core, offset, 'lock');
    this.words();
    this.mine = presenceOf(core) * 2;
  }

  /** Takes the mutex if it is free. Quicker than `poll` if it is, and slower if not. */
  takeIfFree(): MutexGuard | undefined {
    return this.take(FREE, 0);
  }

  poll(): MutexGuard | undefined {
    return Atomics.load(this.words(), STATE) === FREE ? this.take(FREE, 0) : undefined;
  }

  protected arm(): number {
    const words = this.words();
    const state = Atomics.load(words, STATE);
    if (state !== FREE) Atomics.compareExchange(words, STATE, state, state | CONTENDED);
    return state | CONTENDED;
  }

  // A caller that may have slept takes the mutex as contended, since others may still be asleep.
  pollWithRecovery(): MutexGuard | undefined {
    const state = Atomics.load(this.words(), STATE);
    return state === FREE || !isAlive(this.core, state >>> 1)
      ? this.take(state, CONTENDED)
      : undefined;
  }

  // Takes the mutex if its state is still `state`.
  private take(state: number, contended: number): MutexGuard | undefined {
    if (Atomics.compareExchange(this.words(), STATE, state, this.mine | contended) !== state)
      return undefined;
    try {
      this.core.check();
    } catch (error) {
      this.release();
      throw error;
    }
    return new Guard(this, state !== FREE);
  }

  /**
   * Takes the mutex if this thread holds it. Only for a mutex under which no user code runs: there,
   * it means that a call was cut short, as by a stack overflow or a `vm` timeout.
   */
  takeBack(): MutexGuard | undefined {
    const state = Atomics.load(this.words(), STATE);
    return this.namesThisThread(state) ? this.take(state, CONTENDED) : undefined;
  }

  heldByThisThread(): boolean {
    return this.namesThisThread(Atomics.load(this.words(), STATE));
  }

  private namesThisThread(state: number): boolean {
    return state !== FREE && isThisThread(this.core, state >>> 1);
  }

  watchLocally(onChange: () => void): (() => void) | undefined {
    return this.heldByThisThread() ? watchLocally(this.core, this.offset, onChange) : undefined;
  }

  // An unlock wakes one sleeper. Unless that one marks the mutex as contended, no one wakes the rest.
  override passOnWake(): void {
    const { core, offset, cached } = this;
    if (cached.length === 0 || offset + MUTEX_BYTES > core.length) return;
    if ((Atomics.load(cached, STATE) & CONTENDED) === 0) native.wake(core.native, offset, 1);
  }

  release(): void {
    const { core, offset, mine } = this;
    if (core.closed) return; // Closing has freed it.
    const shown = offset + MUTEX_BYTES <= core.length;
    if (shown && free(core, offset, this.cached.length === 0 ? this.reopen() : this.cached, mine))
      return;
    if (!shown || core.faulted) freeInFile(core, offset, mine);
  }

  private words(): Int32Array {
    this.core.checkReaches(this.offset + MUTEX_BYTES);
    return this.cached.length === 0 ? this.reopen() : this.cached;
  }

  private reopen(): Int32Array {
    return (this.cached = wordsAt(this.core, this.offset));
  }

  /** Marks fresh bytes as a mutex, and refuses any others. */
  checkFormat(): void {
    const words = this.words();
    const fresh = Atomics.load(words, STATE) === FREE;
    const format = fresh
      ? Atomics.compareExchange(words, FORMAT, 0, FORMAT_1) || FORMAT_1
      : Atomics.load(words, FORMAT);
    this.core.check();
    if (format === FORMAT_1) return;
    const message =
      `The bytes at offset ${this.offset} of '${this.core.origin.label}' are no mutex, or one of a ` +
      `later version. A new mutex needs ${MUTEX_BYTES} zeroed bytes`;
    throw mmapError('FORMAT', message);
  }
}
