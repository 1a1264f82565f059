import { Buffer } from 'node:buffer';
import { optionsOf } from '../../base/arguments';
import { holdTurn, isTurnDue, turnIfDue } from '../../base/clock';
import { invalidType } from '../../base/errors';
import { limitsOf, WaiterQueue } from '../../sync/waiter-queue';
import {
  type AsyncTimeoutOptions,
  blockUntil,
  type Condition,
  timeoutOf,
  type TimeoutOptions,
} from '../../sync/waiting';

/** The options of `receive`. */
export interface ReceiveOptions extends TimeoutOptions {
  /** A message that fits is copied here and returned as a part of it, which saves allocating. */
  into?: Buffer | undefined;
}

/** The receiving side of a protocol. Meeting the condition takes a message. */
export interface Inlet<Message> extends Condition<Message> {
  /** Where the call in progress wants its message. */
  into: Buffer | undefined;
}

/** The two ways to wait for a message. */
export class Receiver<Message> {
  private readonly waiters = new WaiterQueue<Message>();
  /** What the calls that have their message wait for. They share it, so that they settle in order. */
  private turn: Promise<void> | undefined = undefined;

  constructor(private readonly inlet: Inlet<Message>) {}

  /** Implements `receive`. */
  receive(options: ReceiveOptions | undefined): Message {
    const { timeout, into } = optionsOf(options);
    const wait = timeoutOf(timeout);
    if (into !== undefined && !Buffer.isBuffer(into)) throw invalidType('into', 'a Buffer', into);
    const { inlet } = this;
    inlet.into = into;
    try {
      const message = inlet.poll();
      return message === undefined ? blockUntil(inlet, wait) : message;
    } finally {
      inlet.into = undefined;
    }
  }

  /** Implements `receiveAsync`. */
  async receiveAsync(options: AsyncTimeoutOptions | undefined): Promise<Message> {
    const limits = limitsOf(options);
    const message = this.waiters.busy ? undefined : this.inlet.poll();
    if (message === undefined) return this.waiters.wait(this.inlet, limits);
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
  iterate<Value>(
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
        return this.waiters.wait(this.inlet, limits).then(onMessage, onError);
      },
      return: async () => {
        isLeft = true;
        this.waiters.cancel(limits, undefined);
        return done;
      },
    };
    return iterator;
  }

  // A loop takes nothing before a turn, in which a signal handler may end the process.
  private takeAtOnce(): Message | undefined {
    if (this.waiters.busy || isTurnDue()) return undefined;
    const message = this.inlet.poll();
    if (message !== undefined) holdTurn();
    return message;
  }
}
