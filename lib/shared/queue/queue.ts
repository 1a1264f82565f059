import { optionsOf } from '../../base/arguments';
import { dispose } from '../../base/dispose';
import { hasCode } from '../../base/errors';
import type { AsyncTimeoutOptions, TimeoutOptions } from '../../sync/timeouts';
import { type Codec, codecOf, type Encoding, type Input, type Output } from '../codec';
import { type ReceiveOptions, Receiver } from '../messages/receiver';
import { capacityOf } from '../messages/ring';
import { Sender } from '../messages/sender';
import { openOwnerless, type OwnerlessOptions } from '../ownerless';
import { Consumer } from './consumer';
import { queueBytes } from './layout';
import { formatQueue, QueueMemory } from './memory';
import { Producer } from './producer';

/** The options of `openQueue`. */
export interface QueueOptions<E extends Encoding = Encoding> extends OwnerlessOptions<E> {
  /**
   * The bytes held at once, by default 1 MiB. A message takes 8 more than its length, rounded up
   * to 8. Only the creator's counts.
   */
  capacity?: number | undefined;
}

/**
 * A message queue on which many send, and each message goes to one receiver. Made by `openQueue`. `T`
 * is the type of a message under the encoding `'json'`.
 */
export class SharedQueue<E extends Encoding = undefined, T = unknown>
  implements Disposable, AsyncIterable<Output<E, T>>
{
  readonly #memory: QueueMemory;
  readonly #codec: Codec<Output<E, T>>;
  readonly #sender: Sender;
  readonly #consumer: Consumer;
  readonly #receiver: Receiver<Buffer>;

  /** @internal */
  constructor(name: string, options: QueueOptions<E> | undefined) {
    const { capacity, mode, encoding } = optionsOf(options);
    const bytes = capacityOf(capacity);
    this.#codec = codecOf(encoding, 'data');
    const core = openOwnerless(name, queueBytes(bytes), mode, (made) => formatQueue(made, bytes));
    const memory = (this.#memory = core.orClose(() => new QueueMemory(core)));
    this.#sender = new Sender(
      core.orClose(() => new Producer(memory)),
      this.#codec.encode,
    );
    this.#consumer = new Consumer(memory);
    this.#receiver = new Receiver(this.#consumer);
  }

  /** The bytes that it holds at once, which its creator chose. */
  get capacity(): number {
    return this.#memory.ring.capacity;
  }

  /** How many messages wait to be received. */
  get size(): number {
    return this.#memory.count();
  }

  /** Sends a message, blocking while the queue is full. Text is sent as UTF-8. */
  send(data: Input<E, T>, options?: TimeoutOptions): void {
    this.#sender.send(data, options);
  }

  /** `send` in the background. Messages go in the order of the calls, and `data` may be reused at once. */
  sendAsync(data: Input<E, T>, options?: AsyncTimeoutOptions): Promise<void> {
    return this.#sender.sendAsync(data, options);
  }

  /** Sends a message if there is room now. */
  trySend(data: Input<E, T>): boolean {
    return this.#sender.trySend(data);
  }

  /** Takes the oldest message, blocking until there is one. */
  receive(options?: ReceiveOptions): Output<E, T> {
    return this.#codec.decode(this.#receiver.receive(options));
  }

  /** `receive` in the background. */
  receiveAsync(options?: AsyncTimeoutOptions): Promise<Output<E, T>> {
    return this.#receiver.receiveAsync(options).then(this.#codec.decode);
  }

  /** As `receive`, but `undefined` if the queue is empty. */
  tryReceive(): Output<E, T> | undefined {
    const message = this.#consumer.poll();
    return message === undefined ? undefined : this.#codec.decode(message);
  }

  /** Takes messages until this handle is closed. Leaving the loop leaves it open. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Output<E, T>> {
    const { core } = this.#memory;
    const isEnd = (error: unknown): boolean => core.closed && hasCode(error, 'ERR_MMAP_CLOSED');
    return this.#receiver.messages(this.#codec.decode, isEnd);
  }

  /** Closes this handle and ends its loops. Its pending calls reject. The queue and its messages stay. */
  close(): void {
    this.#memory.core.close();
  }

  /** `close`, for `using`. */
  [dispose](): void {
    this.close();
  }
}
