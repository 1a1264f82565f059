// Senders take turns under a mutex, and publish a message with one store of the head. So whatever
// a dead holder wrote lies past the head, and the next holder has nothing to repair.
import { hasCode } from '../../base/errors';
import { blockUntil, type Condition } from '../../sync/waiting';
import { distance, frameBytes, type Ring } from '../messages/ring';
import type { Outlet } from '../messages/sender';
import { CutShortCheck } from '../../sync/cut-short';
import { FREE } from '../mutex/layout';
import { Lock, type MutexGuard } from '../mutex/lock';
import { WAY_TO_GROW } from '../ownerless';
import { Word } from './layout';
import { Mark, type QueueMemory } from './memory';

/** How many milliseconds `trySend` gives a live sender to finish. It may have been paused. */
const LONGEST_TURN = 100;

// Long enough for the sender that has the mutex to send many messages undisturbed.
const POLL_GAP = 0.01;

/** A sender's side of the protocol. */
export class Producer implements Outlet {
  readonly ring: Ring;
  readonly wayToGrow = WAY_TO_GROW;
  private readonly lock: Lock;
  private readonly cutShortCheck: CutShortCheck;
  private readonly head = new Mark();

  constructor(private readonly memory: QueueMemory) {
    this.ring = memory.ring;
    this.lock = new Lock(memory.core, Word.Mutex * 4);
    this.lock.checkFormat();
    this.cutShortCheck = new CutShortCheck(memory.core, () => this.freeIfCutShort());
  }

  put(message: Uint8Array): boolean {
    this.cutShortCheck.plan();
    return !this.isFullFor(message) && this.putUnder(this.lock.take(FREE, 0), message);
  }

  putPastPeers(message: Uint8Array): boolean {
    if (this.put(message)) return true;
    if (this.isFullFor(message)) return false;
    const room = this.roomFor(message);
    const unlessFull = (sent: true | undefined): boolean | undefined =>
      sent ?? (this.isFullFor(message) ? false : undefined);
    const turn = {
      ...room,
      poll: () => unlessFull(room.poll()),
      attempt: () => unlessFull(room.attempt()),
    };
    try {
      return blockUntil(turn, LONGEST_TURN);
    } catch (error) {
      if (hasCode(error, 'ETIMEDOUT')) return false;
      throw error;
    }
  }

  roomFor(message: Uint8Array): Condition<true> {
    const { lock, memory } = this;
    return {
      core: memory.core,
      action: 'send',
      pollGap: POLL_GAP,
      offset: memory.spaceSignal.offset,
      poll: () => this.put(message) || undefined,
      arm: () => memory.spaceSignal.arm(),
      attempt: () => {
        if (this.isFullFor(message)) return undefined;
        this.cutShortCheck.plan();
        return (
          this.putUnder(lock.poll() ?? lock.takeBack() ?? lock.attempt(), message) || undefined
        );
      },
    };
  }

  private freeIfCutShort(): void {
    const guard = this.lock.takeBack();
    if (guard === undefined) return;
    guard.unlock();
    this.memory.spaceSignal.raise();
  }

  // A guess without the mutex, which errs only toward room: the head is read before the tail.
  private isFullFor(message: Uint8Array): boolean {
    const { words, core, ring } = this.memory;
    core.check();
    const frame = frameBytes(message.length);
    if (distance(words[Word.KnownTail], words[Word.Head]) + frame <= ring.capacity) return false;
    const head = Atomics.load(words, Word.Head);
    const tail = Atomics.load(words, Word.Tail);
    return distance(tail, head) + frame > ring.capacity && ring.canHold(tail, head);
  }

  private fits(head: number, frame: number): boolean {
    const tail = this.memory.words[Word.KnownTail];
    if (!this.ring.canHold(tail, head)) throw this.memory.damaged();
    return distance(tail, head) + frame <= this.ring.capacity;
  }

  private putUnder(guard: MutexGuard | undefined, message: Uint8Array): boolean {
    if (guard === undefined) return false;
    const { memory, ring } = this;
    const { words } = memory;
    const frame = frameBytes(message.length);
    try {
      const head = words[Word.Head];
      if (!this.fits(head, frame)) {
        words[Word.KnownTail] = Atomics.load(words, Word.Tail);
        if (!this.fits(head, frame)) return false;
      }
      ring.write(head, message);
      this.head.setAfter(head, words[Word.Sent], frame);
      Atomics.store(memory.pairs, Word.Head / 2, this.head.word);
    } finally {
      guard.unlock();
      // A sender that found the mutex held sleeps on this too, so that it has one word to watch.
      memory.spaceSignal.raise();
    }
    memory.dataSignal.raiseForOne();
    return true;
  }
}
