import { oneOf, optionsOf } from '../../base/arguments';
import { handOut } from '../../base/byte-stream-guard';
import { dispose } from '../../base/dispose';
import { systemError } from '../../base/errors';
import type { Core } from '../../core/core';
import { openNamed } from '../../open/named';
import { presenceOf } from '../../sync/presence';
import { ProtocolCondition } from '../../sync/protocol/protocol-condition';
import type { AsyncTimeoutOptions } from '../../sync/timeouts';
import { MessageCopier } from '../messages/message-copier';
import { type ReceiveOptions, Receiver, type ReceiveSide } from '../messages/receiver';
import { distance, frameBytes } from '../messages/ring';
import { prepareToHandOut } from '../slab';
import { RECLAIMING, Slot, slotIndex, Word } from './layout';
import { Segment } from './segment';

const STARTS = ['oldest', 'now'] as const;

/** The options of `openChannel`. */
export interface OpenChannelOptions {
  /** `'oldest'` (default) starts at the oldest message held, and `'now'` at the next one sent. */
  from?: (typeof STARTS)[number] | undefined;
}

function takeSlot(segment: Segment): number {
  const me = presenceOf(segment.core);
  for (let slot = 0; slot < segment.maxReaders; slot++) {
    const index = slotIndex(slot);
    segment.vacateIfDead(index);
    if (Atomics.compareExchange(segment.words, index + Slot.Owner, 0, me) === 0) return index;
  }
  const reason = `all ${segment.maxReaders} places for readers are taken, so close one or raise maxReaders`;
  throw systemError('EBUSY', reason, 'open', segment.core.origin.label);
}

/** A reader's side of the protocol. */
class Consumer extends ProtocolCondition<Buffer | null> implements ReceiveSide<Buffer | null> {
  private readonly segment: Segment;
  private readonly slot: number;
  private cursor: number;
  /** The head as last seen. */
  private head: number;
  private readonly copies: MessageCopier;
  into: Buffer | undefined = undefined;

  constructor(core: Core, from: OpenChannelOptions['from']) {
    super(core, Word.DataSignal * 4, 'receive');
    const segment = (this.segment = new Segment(core));
    this.copies = new MessageCopier(segment.ring);
    this.slot = takeSlot(segment);
    const tail = Atomics.and(segment.words, Word.Tail, ~RECLAIMING) & ~RECLAIMING;
    const head = Atomics.load(segment.words, Word.Head);
    segment.checkRange(tail, head);
    this.head = this.cursor = from === 'now' ? head : tail;
    Atomics.store(segment.words, this.slot + Slot.Cursor, this.cursor);
    // What was skipped may be the room that the writer waits for.
    if (this.cursor !== tail) segment.spaceSignal.raise();
  }

  poll(): Buffer | null | undefined {
    const { words } = this.segment;
    this.core.check();
    if (this.cursor === this.head) {
      // Read before the head, so that a message sent just before the close is not missed.
      const closed = Atomics.load(words, Word.Closed) !== 0;
      const head = Atomics.load(words, Word.Head);
      if (head === this.cursor) return closed ? null : undefined;
      this.segment.checkRange(this.cursor, head);
      this.head = head;
    }
    return this.take();
  }

  protected arm(): number {
    return this.segment.dataSignal.arm();
  }

  pollWithRecovery(): Buffer | null | undefined {
    const message = this.poll();
    if (message !== undefined || this.segment.hasWriter()) return message;
    const last = this.poll();
    if (last !== undefined) return last;
    const reason =
      'the writer died without closing, so open the channel again once it has a new one';
    throw systemError('EPIPE', reason, 'receive', this.core.origin.label);
  }

  close(): void {
    if (!this.core.closed) this.segment.vacate(this.slot);
    this.core.close();
  }

  private take(): Buffer {
    const { segment, cursor } = this;
    const unread = distance(cursor, this.head);
    const length = segment.ring.lengthAt(cursor, unread);
    if (length < 0) throw segment.damaged();
    const message = this.copies.take(cursor, length, unread, this.into);
    this.core.check();
    this.cursor = (cursor + frameBytes(length)) | 0;
    Atomics.store(segment.words, this.slot + Slot.Cursor, this.cursor);
    segment.spaceSignal.raise();
    return handOut(message);
  }
}

/** The receiving end of a channel. Made by `openChannel`. */
export class ChannelReader implements Disposable, AsyncIterable<Buffer> {
  readonly #consumer: Consumer;
  readonly #receiver: Receiver<Buffer | null>;

  /** @internal */
  constructor(name: string, options: OpenChannelOptions | undefined) {
    const { from = 'oldest' } = optionsOf(options);
    const start = oneOf(from, 'from', STARTS);
    prepareToHandOut();
    const core = openNamed(name);
    this.#consumer = core.orClose(() => new Consumer(core, start));
    this.#receiver = new Receiver(this.#consumer);
  }

  /**
   * The next message, which the caller may keep, blocking until there is one. `null` after the
   * writer closed; throws `EPIPE` after it died.
   */
  receive(options?: ReceiveOptions): Buffer | null {
    return this.#receiver.receive(options);
  }

  /** `receive` in the background. */
  receiveAsync(options?: AsyncTimeoutOptions): Promise<Buffer | null> {
    return this.#receiver.receiveAsync(options);
  }

  /** As `receive`, but `undefined` if nothing has come yet. */
  tryReceive(): Buffer | null | undefined {
    return this.#consumer.pollWithRecovery();
  }

  /** Every message until the writer closes. Leaving the loop leaves the reader open. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Buffer> {
    return this.#receiver.messages((message) => message ?? undefined);
  }

  /** Leaves the channel, so that the writer no longer waits for this reader. */
  close(): void {
    this.#consumer.close();
  }

  /** `close`, for `using`. */
  [dispose](): void {
    this.close();
  }
}
