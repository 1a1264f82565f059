// Senders take turns under a mutex, and publish a message with one store of the head. So whatever
// a dead holder wrote lies past the head, and the next holder has nothing to repair.
import { CutShortCheck } from '../../sync/cut-short';
import { distance, frameBytes, type Ring } from '../messages/ring';
import type { SendSide } from '../messages/sender';
import type { Signal } from '../messages/signal';
import { Lock, type MutexGuard } from '../mutex/lock';
import { WAY_TO_GROW } from '../ownerless';
import { Word } from './layout';
import { QueueEnd, type QueueMemory } from './memory';

/** A sender's side of the protocol. */
export class Producer implements SendSide {
  readonly ring: Ring;
  readonly spaceSignal: Signal;
  // Long enough for the sender that has the mutex to send many messages undisturbed.
  readonly pollGap = 0.01;
  readonly wayToGrow = WAY_TO_GROW;
  private readonly lock: Lock;
  private readonly cutShortCheck: CutShortCheck;
  private readonly head = new QueueEnd();

  constructor(private readonly memory: QueueMemory) {
    this.ring = memory.ring;
    this.spaceSignal = memory.spaceSignal;
    this.lock = new Lock(memory.core, Word.Mutex * 4);
    this.lock.checkFormat();
    this.cutShortCheck = new CutShortCheck(memory.core, () => this.freeIfCutShort());
  }

  put(message: Uint8Array): boolean {
    this.cutShortCheck.plan();
    return !this.isFullFor(message) && this.putUnder(this.lock.takeIfFree(), message);
  }

  putWithRecovery(message: Uint8Array): boolean {
    if (this.isFullFor(message)) return false;
    const { lock } = this;
    this.cutShortCheck.plan();
    return this.putUnder(lock.poll() ?? lock.takeBack() ?? lock.pollWithRecovery(), message);
  }

  // A guess without the mutex, which errs only toward room: the head is read before the tail.
  isFullFor(message: Uint8Array): boolean {
    const { words, core, ring } = this.memory;
    core.check();
    const frame = frameBytes(message.length);
    if (distance(words[Word.KnownTail], words[Word.Head]) + frame <= ring.capacity) return false;
    const head = Atomics.load(words, Word.Head);
    const tail = Atomics.load(words, Word.Tail);
    return distance(tail, head) + frame > ring.capacity && ring.canHold(tail, head);
  }

  private freeIfCutShort(): void {
    const guard = this.lock.takeBack();
    if (guard === undefined) return;
    guard.unlock();
    this.spaceSignal.raise();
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
      this.spaceSignal.raise();
    }
    memory.dataSignal.raiseForOne();
    return true;
  }
}
