import { Exposure } from '../base/addon/mappings';
import { native } from '../base/native';
import { checkFits } from '../core/checks';
import type { Core, AddressHolder } from '../core/core';
import type { SmallReads } from '../core/small-reads';

/** Each GiB of a mapping has a DataView of its own. */
export const GIB = 2 ** 30;
/** The most bytes that `direct` takes. Each DataView reaches this far into the next GiB. */
export const LONGEST_DIRECT = 64;
const WIDEST_NUMBER = 8;

// A DataView is several times quicker than a call to the addon, but V8 collects garbage sooner for
// every large window. So a GiB gets its DataView only after many reads or writes there.
const BYTES_PER_REQUIRED_USE = 16 * 1024;
const FEWEST_USES = 16;

const scratchView = new DataView(new ArrayBuffer(WIDEST_NUMBER));
const scratchBytes = new Uint8Array(scratchView.buffer);

/** Finds the DataView through which a number is read or written. */
export class DataViews implements AddressHolder {
  /** Where the number lies in the DataView that `target` last returned. */
  at = 0;
  private views: (DataView | undefined)[] = [];
  /** Each DataView covers its GiB up to here. */
  private end = 0;
  private readonly uses: number[] = [];
  /** The write in progress goes through the scratch bytes. */
  private staged = false;

  private readonly smallReads: SmallReads;

  constructor(readonly core: Core) {
    this.smallReads = core.smallReads;
  }

  releaseAddresses(): void {
    this.views = [];
  }

  /**
   * The DataView of the GiB that holds those bytes, if it has one. Every instruction here counts:
   * the shorter a random read, the more of them wait for memory side by side.
   */
  direct(offset: number, size: number): DataView | undefined {
    const inside = Number.isInteger(offset) && offset >= 0 && offset + size <= this.end;
    if (!inside) return undefined;
    const view = this.views[(offset / GIB) | 0];
    if (view !== undefined) this.smallReads.expect(offset, size);
    return view;
  }

  /** A DataView that starts with a copy of those bytes. */
  load(offset: number, size: number): DataView {
    this.stage(offset, size);
    native.copyOut(this.core.native, offset, size, scratchBytes);
    return this.unlessFaulted(scratchView);
  }

  /** Returns a value just read, unless the read faulted. */
  unlessFaulted<T>(value: T): T {
    this.core.check();
    return value;
  }

  /** A DataView that takes, at `at`, the `size` bytes for `offset`. `commit` must follow. */
  target(offset: number, size: number): DataView {
    this.core.checkWritable();
    const view = this.direct(offset, size);
    this.staged = view === undefined;
    if (view === undefined) return this.stage(offset, size);
    this.at = offset & (GIB - 1);
    return view;
  }

  /** Completes a write, and returns the offset after it. */
  commit(offset: number, size: number): number {
    if (this.staged) native.copyIn(this.core.native, offset, size, scratchBytes);
    this.core.check();
    return offset + size;
  }

  /** Says that those bytes, which lie inside the mapping, are about to be used without a DataView. */
  expectIndirect(offset: number, size: number): void {
    this.countUse(Math.floor(offset / GIB));
    this.smallReads.expect(offset, size);
  }

  private stage(offset: number, size: number): DataView {
    const { core } = this;
    core.check();
    this.expectIndirect(checkFits(core, offset, size), size);
    this.at = 0;
    return scratchView;
  }

  private countUse(index: number): void {
    const length = Math.min(GIB + LONGEST_DIRECT, this.core.length - index * GIB);
    const uses = (this.uses[index] = (this.uses[index] ?? 0) + 1);
    if (uses < FEWEST_USES + length / BYTES_PER_REQUIRED_USE) return;
    this.uses[index] = 0;
    const window = native.window(this.core.native, index * GIB, length, Exposure.Internal);
    if (window === undefined) return;
    if (this.end !== this.core.length) {
      // DataViews that stop at the old end no longer cover their GiB.
      const firstCut = Math.max(Math.floor((this.end - LONGEST_DIRECT) / GIB), 0);
      this.views.length = Math.min(this.views.length, firstCut);
      this.end = this.core.length;
    }
    this.views[index] = new DataView(window);
    this.core.addressHolders.add(this);
  }
}
