import { Buffer } from 'node:buffer';
import { turnIfDue } from '../../base/clock';
import { systemError } from '../../base/errors';
import { checkSource } from '../../core/view-owners';
import { AsyncLoop } from '../../sync/async-loop';
import { ProtocolCondition } from '../../sync/protocol/protocol-condition';
import {
  type AsyncTimeoutOptions,
  limitsOf,
  timeoutIn,
  type TimeoutOptions,
} from '../../sync/timeouts';
import { FRAME_HEADER, type Ring } from './ring';
import type { Signal } from './signal';

/** The sending side of a protocol. */
export interface SendSide {
  readonly ring: Ring;
  /** What a sender sleeps on. */
  readonly spaceSignal: Signal;
  /** Milliseconds between two polls of a sender that spins, if any. */
  readonly pollGap?: number;
  /** How to get a larger capacity, for the error that a message can never fit. */
  readonly wayToGrow: string;
  /** Sends the message if nothing is in the way. */
  put(message: Uint8Array): boolean;
  /** As `put`, but also gets past dead peers. */
  putWithRecovery(message: Uint8Array): boolean;
  /** Whether a send that failed lacked room, rather than met another sender. */
  isFullFor(message: Uint8Array): boolean;
}

/** How many milliseconds `trySend` gives another sender to finish. It may have been paused. */
const LONGEST_TRY = 100;

/** Meeting this condition sends the message. */
class Sent extends ProtocolCondition<boolean> {
  override readonly pollGap: number | undefined;

  constructor(
    protected readonly side: SendSide,
    protected readonly message: Uint8Array,
  ) {
    super(side.ring.core, side.spaceSignal.offset, 'send');
    this.pollGap = side.pollGap;
  }

  poll(): boolean | undefined {
    return this.side.put(this.message) || this.unsent();
  }

  pollWithRecovery(): boolean | undefined {
    return this.side.putWithRecovery(this.message) || this.unsent();
  }

  protected arm(): number {
    return this.side.spaceSignal.arm();
  }

  protected unsent(): false | undefined {
    return undefined;
  }
}

/** Waits only for other senders, and gives false if there is no room or the time is up. */
class SentUnlessFull extends Sent {
  override timeOut(): boolean {
    return false;
  }

  protected override unsent(): false | undefined {
    return this.side.isFullFor(this.message) ? false : undefined;
  }
}

/** The three ways to send, which keep a handle's messages in the order of its calls. */
export class Sender {
  private readonly pending = new AsyncLoop<boolean>();

  constructor(
    private readonly side: SendSide,
    private readonly encode: (data: unknown) => Uint8Array,
  ) {}

  /** Implements `send`. */
  send(data: unknown, options: TimeoutOptions | undefined): void {
    const timeout = timeoutIn(options);
    const message = this.messageOf(data);
    const { side } = this;
    if (this.pending.busy) {
      const reason = 'this would overtake a pending sendAsync, so await that first';
      throw systemError('EBUSY', reason, 'send', side.ring.core.origin.label);
    }
    if (!side.put(message)) new Sent(side, message).waitBlocking(timeout);
  }

  /** Implements `sendAsync`. */
  async sendAsync(data: unknown, options: AsyncTimeoutOptions | undefined): Promise<void> {
    const limits = limitsOf(options);
    const message = this.messageOf(data);
    if (!this.pending.busy && this.side.put(message)) {
      const turn = turnIfDue();
      if (turn !== undefined) await turn;
      return;
    }
    const copy = Buffer.from(message);
    checkSource(message);
    await this.pending.wait(new Sent(this.side, copy), limits);
  }

  /** Implements `trySend`. */
  trySend(data: unknown): boolean {
    const message = this.messageOf(data);
    const { side } = this;
    if (this.pending.busy) return false;
    if (side.put(message)) return true;
    if (side.isFullFor(message)) return side.putWithRecovery(message);
    return new SentUnlessFull(side, message).waitBlocking(LONGEST_TRY);
  }

  private messageOf(data: unknown): Uint8Array {
    const message = this.encode(data);
    const { core, capacity } = this.side.ring;
    core.checkOpen();
    if (message.length <= capacity - FRAME_HEADER) return message;
    const reason = `${message.length} bytes can never fit in a capacity of ${capacity}, so split the message or ${this.side.wayToGrow}`;
    throw systemError('EMSGSIZE', reason, 'send', core.origin.label);
  }
}
