import { integer } from '../arguments';
import { outOfRange } from '../errors';
import { native } from '../native';
import type { Core, Dependent } from './core';

// A DataView is several times quicker than a call to the addon, but making a large one costs a
// garbage collection. So each zone of the mapping earns its DataView, by use in proportion to size.
const ZONE = 2 ** 30;
const WIDEST_NUMBER = 8;
const BYTES_EARNED_PER_USE = 16 * 1024;
const FEWEST_USES = 16;

interface Zone {
  view: DataView;
  length: number;
}

const scratchView = new DataView(new ArrayBuffer(WIDEST_NUMBER));
const scratchBytes = new Uint8Array(scratchView.buffer);

/** Finds the DataView through which a number is read or written. */
export class NumberWindows implements Dependent {
  /** Where the number lies in the DataView last returned. */
  at = 0;
  private zones: (Zone | undefined)[] = [];
  private readonly uses: number[] = [];
  /** The write in progress goes through the scratch bytes. */
  private staged = false;

  constructor(private readonly core: Core) {
    core.dependents.add(this);
  }

  letGo(): void {
    this.zones = [];
  }

  /** A DataView that shows, at `at`, the `size` bytes from `offset`. */
  source(offset: number, size: number): DataView {
    return this.direct(offset, size) ?? this.load(offset, size);
  }

  /** Returns a value just read, unless the read faulted. */
  vouch<T>(value: T): T {
    this.core.check();
    return value;
  }

  /** A DataView that takes, at `at`, the `size` bytes for `offset`. `commit` must follow. */
  target(offset: number, size: number): DataView {
    this.core.checkWritable();
    const view = this.direct(offset, size);
    this.staged = view === undefined;
    return view ?? this.stage(offset, size);
  }

  /** Completes a write, and returns the offset after it. */
  commit(offset: number, size: number): number {
    if (this.staged) native.copyIn(this.core.native, offset, size, scratchBytes);
    this.core.check();
    return offset + size;
  }

  private direct(offset: number, size: number): DataView | undefined {
    if (typeof offset !== 'number') return undefined;
    const index = (offset / ZONE) | 0;
    const at = offset & (ZONE - 1);
    const zone = this.zones[index];
    // Only a whole, non-negative offset survives being split and put together again.
    if (zone === undefined || at + size > zone.length || index * ZONE + at !== offset) {
      return undefined;
    }
    this.at = at;
    return zone.view;
  }

  private load(offset: number, size: number): DataView {
    this.stage(offset, size);
    native.copyOut(this.core.native, offset, size, scratchBytes);
    return scratchView;
  }

  private stage(offset: number, size: number): DataView {
    const { core } = this;
    core.check();
    if (core.length < size) {
      throw outOfRange(
        'offset',
        `where ${size} bytes fit, and the mapping has ${core.length}`,
        offset,
      );
    }
    this.countUse(Math.floor(integer(offset, 'offset', 0, core.length - size) / ZONE));
    this.at = 0;
    return scratchView;
  }

  private countUse(index: number): void {
    const length = Math.min(ZONE + WIDEST_NUMBER, this.core.length - index * ZONE);
    const uses = (this.uses[index] = (this.uses[index] ?? 0) + 1);
    if (uses < FEWEST_USES + length / BYTES_EARNED_PER_USE) return;
    this.uses[index] = 0;
    const window = native.window(this.core.native, index * ZONE, length, false);
    if (window !== undefined) this.zones[index] = { view: new DataView(window), length };
  }
}
