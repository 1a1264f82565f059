// Receivers hold no lock. Each copies the oldest message, and keeps the copy if it is the one that
// moves the tail past it. The tail's count prevents ABA when the position wraps.
import { ProtocolCondition } from '../../sync/protocol/protocol-condition';
import { finishReads } from '../fence';
import { MessageCopier } from '../messages/message-copier';
import type { ReceiveSide } from '../messages/receiver';
import { distance, frameBytes } from '../messages/ring';
import { Word } from './layout';
import { QueueEnd, type QueueMemory } from './memory';

/** A receiver's side of the protocol. */
export class Consumer extends ProtocolCondition<Buffer> implements ReceiveSide<Buffer> {
  readonly ends = [Word.Head * 4, Word.Tail * 4] as const;
  override readonly pollGap = 0.002;
  into: Buffer | undefined = undefined;
  /** The tail and the head as last seen. They hold for as long as no one else has taken a message. */
  private readonly tail = new QueueEnd();
  private head = 0;
  private readonly copies: MessageCopier;

  constructor(private readonly memory: QueueMemory) {
    super(memory.core, Word.DataSignal * 4, 'receive');
    this.copies = new MessageCopier(memory.ring);
  }

  poll(): Buffer | undefined {
    const { core, memory, tail } = this;
    const { words, pairs, ring } = memory;
    for (let stale = false; ; stale = true) {
      core.check();
      const reloads = stale || tail.position === this.head || tail.count !== words[Word.Taken];
      if (reloads) {
        if (Atomics.load(words, Word.Tail) === Atomics.load(words, Word.Head)) return undefined;
        tail.word = Atomics.load(pairs, Word.Tail / 2);
        this.head = Atomics.load(words, Word.Head);
      }
      const { head } = this;
      const { word, position } = tail;
      if (head === position) return undefined;
      const length = ring.canHold(position, head)
        ? ring.lengthAt(position, distance(position, head))
        : -1;
      if (length < 0) {
        // This is damage only if the tail and head are current. Another receiver may have taken the
        // frame, or a call that was cut short may have left a new tail beside an old head.
        finishReads();
        if (reloads && Atomics.load(pairs, Word.Tail / 2) === word) throw memory.damaged();
        continue;
      }
      const frame = frameBytes(length);
      const message = this.copies.take(position, length, frame, this.into);
      core.check();
      tail.setAfter(position, tail.count, frame);
      if (Atomics.compareExchange(pairs, Word.Tail / 2, word, tail.word) !== word) continue;
      memory.spaceSignal.raise();
      return message;
    }
  }

  protected arm(): number {
    return this.memory.dataSignal.arm();
  }

  override passOnWake(): void {
    const { words, dataSignal } = this.memory;
    if (Atomics.load(words, Word.Head) !== Atomics.load(words, Word.Tail)) dataSignal.raiseForOne();
  }

  // No dead peer can be in a receiver's way.
  pollWithRecovery(): Buffer | undefined {
    return this.poll();
  }
}
