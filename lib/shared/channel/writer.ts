import { bytesOf, type Data, integer, modeOf, optionsOf } from '../../base/arguments';
import { dispose } from '../../base/dispose';
import type { AsyncTimeoutOptions, TimeoutOptions } from '../../sync/timeouts';
import { capacityOf, distance, frameBytes, type Ring } from '../messages/ring';
import { type SendSide, Sender } from '../messages/sender';
import type { Signal } from '../messages/signal';
import { MAX_READERS, NOT_STARTED, RECLAIMING, Slot, slotIndex, Word } from './layout';
import { createSegment, unlinkIfSame } from './name';
import type { Segment } from './segment';

/** The options of `createChannel`. */
export interface ChannelOptions {
  /** The bytes held at once, by default 1 MiB. A message takes 8 more than its length, rounded up to 8. */
  capacity?: number | undefined;
  /** The most readers at once, by default 16. */
  maxReaders?: number | undefined;
  /** Exact permissions, by default `0o600`. Readers need to write too. */
  mode?: number | string | undefined;
}

/** The writer's side of the protocol. */
class Producer implements SendSide {
  readonly ring: Ring;
  readonly spaceSignal: Signal;
  readonly wayToGrow = 'raise capacity';
  private head = 0;
  private tail = 0;

  constructor(readonly segment: Segment) {
    this.ring = segment.ring;
    this.spaceSignal = segment.spaceSignal;
  }

  put(message: Uint8Array): boolean {
    const { segment, head } = this;
    segment.core.check();
    const frame = frameBytes(message.length);
    if (!this.fits(frame, this.tail) && !this.makeRoom(frame)) return false;
    this.ring.write(head, message);
    Atomics.store(segment.words, Word.Head, (this.head = (head + frame) | 0));
    segment.dataSignal.raise();
    return true;
  }

  putWithRecovery(message: Uint8Array): boolean {
    if (this.put(message)) return true;
    this.countReaders();
    return this.put(message);
  }

  // There is no other sender.
  isFullFor(): boolean {
    return true;
  }

  /** Frees the slots of dead readers, and counts the others. */
  countReaders(): number {
    const { segment } = this;
    let readers = 0;
    for (let slot = 0; slot < segment.maxReaders; slot++) {
      const index = slotIndex(slot);
      if (segment.vacateIfDead(index)) continue;
      if (Atomics.load(segment.words, index + Slot.Owner) !== 0) readers++;
    }
    return readers;
  }

  // The frame is added last: with it, the sum can reach 2^31, where a distance turns negative.
  private fits(frame: number, tail: number): boolean {
    return distance(tail, this.head) + frame <= this.ring.capacity;
  }

  // Messages go only when their room is needed, so that a late reader finds as many as possible.
  private makeRoom(frame: number): boolean {
    const { segment } = this;
    const { words } = segment;
    if (!this.fits(frame, this.slowest())) return false;
    // A reader that joins from here on clears the bit, and the swap below then fails.
    const flagged = this.tail | RECLAIMING;
    Atomics.store(words, Word.Tail, flagged);
    const tail = this.slowest();
    if (Atomics.compareExchange(words, Word.Tail, flagged, tail) !== flagged)
      return this.makeRoom(frame);
    this.tail = tail;
    segment.noteConsumed(tail);
    return this.fits(frame, tail);
  }

  // The position of the oldest message that someone has yet to read.
  private slowest(): number {
    const { segment, tail } = this;
    let lead = Infinity;
    for (let slot = 0; slot < segment.maxReaders; slot++) {
      if (Atomics.load(segment.words, slotIndex(slot) + Slot.Owner) === 0) continue;
      const cursor = Atomics.load(segment.words, slotIndex(slot) + Slot.Cursor);
      lead = Math.min(lead, cursor === NOT_STARTED ? 0 : distance(tail, cursor));
    }
    const slowest =
      lead === Infinity ? Atomics.load(segment.words, Word.Consumed) : (tail + lead) | 0;
    segment.checkRange(tail, slowest);
    segment.checkRange(slowest, this.head);
    return slowest;
  }
}

/** The sending end of a channel. Made by `createChannel`. */
export class ChannelWriter implements Disposable {
  readonly #name: string;
  readonly #producer: Producer;
  readonly #sender: Sender;

  /** @internal */
  constructor(name: string, options: ChannelOptions | undefined) {
    const { capacity, maxReaders = 16, mode } = optionsOf(options);
    const bytes = capacityOf(capacity);
    const slots = integer(maxReaders, 'maxReaders', MAX_READERS.min, MAX_READERS.max);
    this.#name = name;
    this.#producer = new Producer(createSegment(name, bytes, slots, modeOf(mode, 0o600)));
    this.#sender = new Sender(this.#producer, (data) => bytesOf(data, undefined));
  }

  /** How many live readers have the channel open. */
  get readers(): number {
    return this.#producer.segment.core.closed ? 0 : this.#producer.countReaders();
  }

  /** Sends a message, blocking while the channel is full. Text is sent as UTF-8. */
  send(data: Data, options?: TimeoutOptions): void {
    this.#sender.send(data, options);
  }

  /** `send` in the background. Messages go in the order of the calls, and `data` may be reused at once. */
  sendAsync(data: Data, options?: AsyncTimeoutOptions): Promise<void> {
    return this.#sender.sendAsync(data, options);
  }

  /** Sends a message if there is room now. */
  trySend(data: Data): boolean {
    return this.#sender.trySend(data);
  }

  /** Ends the stream and removes the name. Readers that have joined get what was sent; a pending `sendAsync` rejects. */
  close(): void {
    const { segment } = this.#producer;
    if (segment.core.closed) return;
    try {
      Atomics.store(segment.words, Word.Closed, 1);
      segment.dataSignal.raise();
      unlinkIfSame(this.#name, segment.core);
    } finally {
      segment.core.close();
    }
  }

  /** `close`, for `using`. */
  [dispose](): void {
    this.close();
  }
}
