import { Buffer } from 'node:buffer';
import { optionsOf } from '../../base/arguments';
import { turnIfDue } from '../../base/clock';
import { systemError } from '../../base/errors';
import { checkSource } from '../../core/view-owners';
import { limitsOf, WaiterQueue } from '../../sync/waiter-queue';
import {
  type AsyncTimeoutOptions,
  blockUntil,
  type Condition,
  timeoutOf,
  type TimeoutOptions,
} from '../../sync/waiting';
import { FRAME_HEADER, type Ring } from './ring';

/** The sending side of a protocol. */
export interface Outlet {
  readonly ring: Ring;
  /** How to get a larger capacity, for the error that a message can never fit. */
  readonly wayToGrow: string;
  /** Sends the message if nothing is in the way. */
  put(message: Uint8Array): boolean;
  /** As `put`, but gets past peers that are dead, or in the way only for a moment. */
  putPastPeers(message: Uint8Array): boolean;
  /** What to wait for, once `put` has failed. Meeting it sends the message. */
  roomFor(message: Uint8Array): Condition<true>;
}

/** The three ways to send, which keep a handle's messages in the order of its calls. */
export class Sender {
  private readonly waiters = new WaiterQueue<true>();

  constructor(
    private readonly outlet: Outlet,
    private readonly encode: (data: unknown) => Uint8Array,
  ) {}

  /** Implements `send`. */
  send(data: unknown, options: TimeoutOptions | undefined): void {
    const timeout = options === undefined ? Infinity : timeoutOf(optionsOf(options).timeout);
    const message = this.messageOf(data);
    const { outlet } = this;
    if (this.waiters.busy) {
      const reason = 'this would overtake a pending sendAsync, so await that first';
      throw systemError('EBUSY', reason, 'send', outlet.ring.core.origin.label);
    }
    if (!outlet.put(message)) blockUntil(outlet.roomFor(message), timeout);
  }

  /** Implements `sendAsync`. */
  async sendAsync(data: unknown, options: AsyncTimeoutOptions | undefined): Promise<void> {
    const limits = limitsOf(options);
    const message = this.messageOf(data);
    if (!this.waiters.busy && this.outlet.put(message)) {
      const turn = turnIfDue();
      if (turn !== undefined) await turn;
      return;
    }
    const copy = Buffer.from(message);
    checkSource(message);
    await this.waiters.wait(this.outlet.roomFor(copy), limits);
  }

  /** Implements `trySend`. */
  trySend(data: unknown): boolean {
    const message = this.messageOf(data);
    return !this.waiters.busy && this.outlet.putPastPeers(message);
  }

  private messageOf(data: unknown): Uint8Array {
    const message = this.encode(data);
    const { core, capacity } = this.outlet.ring;
    core.checkOpen();
    if (message.length <= capacity - FRAME_HEADER) return message;
    const reason = `${message.length} bytes can never fit in a capacity of ${capacity}, so split the message or ${this.outlet.wayToGrow}`;
    throw systemError('EMSGSIZE', reason, 'send', core.origin.label);
  }
}
