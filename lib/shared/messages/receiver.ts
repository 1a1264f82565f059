import { Buffer } from 'node:buffer';
import { optionsOf } from '../../base/arguments';
import { holdTurn, isTurnDue, turnIfDue } from '../../base/clock';
import { invalidType } from '../../base/errors';
import { ASYNC_ITERATOR_PROTOTYPE } from '../../base/iterator';
import { AsyncLoop } from '../../sync/async-loop';
import type { ProtocolCondition } from '../../sync/protocol/protocol-condition';
import {
  type AsyncTimeoutOptions,
  limitsOf,
  timeoutOf,
  type TimeoutOptions,
} from '../../sync/timeouts';

/** The options of `receive`. */
export interface ReceiveOptions extends TimeoutOptions {
  /** A message that fits is copied here and returned as a part of it, which saves allocating. */
  into?: Buffer | undefined;
}

/** The receiving side of a protocol. Meeting the condition takes a message. */
export interface ReceiveSide<Message> extends ProtocolCondition<Message> {
  /** Where the call in progress wants its message. */
  into: Buffer | undefined;
}

/** The two ways to wait for a message. */
export class Receiver<Message> {
  private readonly pending = new AsyncLoop<Message>();
  /** The turn of the event loop that calls await after taking a message. Shared, so they settle in order. */
  private turn: Promise<void> | undefined = undefined;

  constructor(private readonly side: ReceiveSide<Message>) {}

  /** Implements `receive`. */
  receive(options: ReceiveOptions | undefined): Message {
    const { timeout, into } = optionsOf(options);
    const wait = timeoutOf(timeout);
    if (into !== undefined && !Buffer.isBuffer(into)) throw invalidType('into', 'a Buffer', into);
    const { side } = this;
    side.into = into;
    try {
      const message = side.poll();
      return message === undefined ? side.waitBlocking(wait) : message;
    } finally {
      side.into = undefined;
    }
  }

  /** Implements `receiveAsync`. */
  async receiveAsync(options: AsyncTimeoutOptions | undefined): Promise<Message> {
    const limits = limitsOf(options);
    const message = this.pending.busy ? undefined : this.side.poll();
    if (message === undefined) return this.pending.wait(this.side, limits);
    const turn = (this.turn ??= turnIfDue());
    if (turn !== undefined) {
      await turn;
      this.turn = undefined;
    }
    return message;
  }

  /**
   * Implements `for await` over what `decode` makes of each message. It ends when that is undefined,
   * or on an error that `isEnd` accepts.
   */
  messages<Value>(
    decode: (message: Message) => Value | undefined,
    isEnd: (error: unknown) => boolean = () => false,
  ): AsyncIterableIterator<Value> {
    // Not a generator, which could only be left once its pending receive had taken a message.
    const done = { done: true, value: undefined } as const;
    const limits = { deadline: Infinity, signal: undefined };
    let isLeft = false;
    const onMessage = (message: Message): IteratorResult<Value> => {
      const value = decode(message);
      return value === undefined ? done : { done: false, value };
    };
    const onError = (error: unknown): IteratorResult<Value> => {
      if (isLeft || isEnd(error)) return done;
      throw error;
    };
    const iterator: AsyncIterableIterator<Value> = {
      [Symbol.asyncIterator]: () => iterator,
      next: () => {
        if (isLeft) return Promise.resolve(done);
        try {
          const message = this.takeAtOnce();
          if (message !== undefined) return Promise.resolve(onMessage(message));
        } catch (error) {
          return Promise.resolve(error).then(onError);
        }
        return this.pending.wait(this.side, limits).then(onMessage, onError);
      },
      return: async () => {
        isLeft = true;
        this.pending.cancel(limits, undefined);
        return done;
      },
    };
    Object.setPrototypeOf(iterator, ASYNC_ITERATOR_PROTOTYPE);
    return iterator;
  }

  // When a turn is due, nothing is taken first: a signal handler may end the process in that turn.
  private takeAtOnce(): Message | undefined {
    if (this.pending.busy || isTurnDue()) return undefined;
    const message = this.side.poll();
    if (message !== undefined) holdTurn();
    return message;
  }
}
