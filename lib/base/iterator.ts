// Iterators over items that are found a batch at a time. They are classes, since a generator takes
// twice as long an item, and an async one several times as long.
import { throwIfAborted } from './abort';
import { TimeSlice } from './clock';

/** Items that are found in batches. */
export interface Source<Item> {
  /** Whether `take` has an item left. */
  readonly ready: boolean;
  /** The next item of the batch. */
  take(): Item;
  /** Finds the next batch, which may be empty. False at the end. */
  refill(): boolean;
  /** Frees what the source holds. It is not used again. */
  release?(): void;
}

/** A source that can find a batch without holding up the event loop. */
export interface AsyncSource<Item> extends Omit<Source<Item>, 'refill'> {
  refillAsync(): Promise<boolean>;
}

type ArrayIteratorOf<Item> = ReturnType<Item[]['values']>;

/**
 * An `IterableIterator` that also has `map`, `take` and the other standard helpers, if the `lib` of
 * the program that uses it declares them. They exist from Node 22.
 */
// `IteratorObject` cannot be named before TypeScript 5.6, so the helpers are taken from an array's.
export type IteratorWithHelpers<Item> = 'toArray' extends keyof ArrayIteratorOf<unknown>
  ? IterableIterator<Item> & ArrayIteratorOf<Item>
  : IterableIterator<Item>;

const parentOf = (object: object): object => Object.getPrototypeOf(object) as object;

/** What an async iterator inherits from, to have whatever helpers the runtime gives those. */
export const ASYNC_ITERATOR_PROTOTYPE = parentOf(
  parentOf(async function* () {}.prototype as object),
);

class Items<Item> implements IterableIterator<Item> {
  #source: Source<Item> | undefined;

  constructor(source: Source<Item>) {
    this.#source = source;
  }

  [Symbol.iterator](): this {
    return this;
  }

  next(): IteratorResult<Item, undefined> {
    const source = this.#source;
    let value: Item | undefined;
    try {
      if (source !== undefined && (source.ready || this.#refill(source))) value = source.take();
    } catch (error) {
      // One that holds nothing can be asked again, as after a refresh.
      if (source?.release !== undefined) this.return();
      throw error;
    }
    // One object literal, which V8 can then do without.
    return { value, done: value === undefined } as IteratorResult<Item, undefined>;
  }

  return(): IteratorResult<Item, undefined> {
    this.#source?.release?.();
    this.#source = undefined;
    return { value: undefined, done: true };
  }

  throw(error: unknown): never {
    this.return();
    throw error;
  }

  #refill(source: Source<Item>): boolean {
    while (source.refill()) if (source.ready) return true;
    this.return();
    return false;
  }
}

// Gives them `map`, `take` and the other standard helpers, where the runtime has them.
Object.setPrototypeOf(Items.prototype, parentOf(parentOf([].values())));

class AsyncItems<Item> implements AsyncIterableIterator<Item> {
  #source: AsyncSource<Item> | undefined;
  readonly #signal: AbortSignal | undefined;
  /** The last call that has yet to settle. Later calls take their turn after it. */
  #pending: Promise<unknown> | undefined = undefined;
  readonly #slice = new TimeSlice();

  constructor(source: AsyncSource<Item>, signal: AbortSignal | undefined) {
    this.#source = source;
    this.#signal = signal;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<Item, undefined>> {
    const source = this.#source;
    if (this.#pending !== undefined || !source?.ready || this.#signal?.aborted) {
      return this.#inTurn(() => this.#nextSlowly());
    }
    if (this.#slice.isOver()) {
      return this.#inTurn(() => this.#slice.renew().then(() => this.#nextSlowly()));
    }
    try {
      return Promise.resolve({ value: source.take(), done: false });
    } catch (error) {
      return this.throw(error);
    }
  }

  return(): Promise<IteratorResult<Item, undefined>> {
    return this.#inTurn(async () => this.#end());
  }

  throw(error: unknown): Promise<never> {
    return this.#inTurn(async () => {
      this.#end();
      throw error;
    });
  }

  #inTurn<T>(step: () => Promise<T>): Promise<T> {
    const result = this.#pending?.then(step, step) ?? step();
    const leave = (): void => {
      if (this.#pending === result) this.#pending = undefined;
    };
    (this.#pending = result).then(leave, leave);
    return result;
  }

  async #nextSlowly(): Promise<IteratorResult<Item, undefined>> {
    const source = this.#source;
    try {
      for (let more = source !== undefined; more && source; more = await source.refillAsync()) {
        // A source need not wait for anything to find its next batch.
        if (this.#slice.isOver()) await this.#slice.renew();
        throwIfAborted(this.#signal);
        if (source.ready) return { value: source.take(), done: false };
      }
    } catch (error) {
      this.#end();
      throw error;
    }
    return this.#end();
  }

  #end(): IteratorResult<Item, undefined> {
    this.#source?.release?.();
    this.#source = undefined;
    return { value: undefined, done: true };
  }
}

Object.setPrototypeOf(AsyncItems.prototype, ASYNC_ITERATOR_PROTOTYPE);

/** The items of `source`, found as the loop asks for them. */
export function iterate<Item>(source: Source<Item>): IterableIterator<Item> {
  return new Items(source);
}

/** As `iterate`, in the background. */
export function iterateAsync<Item>(
  source: AsyncSource<Item>,
  signal: AbortSignal | undefined,
): AsyncIterableIterator<Item> {
  return new AsyncItems(source, signal);
}
