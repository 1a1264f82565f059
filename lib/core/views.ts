import { Buffer } from 'node:buffer';
import { Exposure } from '../base/addon/mappings';
import { relativeIndex } from '../base/arguments';
import { bufferOn, type PlainBuffer } from '../base/buffer-on';
import { guardSharedBuffer, handOut, type Isolate } from '../base/byte-stream-guard';
import { mmapError } from '../base/errors';
import { native } from '../base/native';
import { checkAligned, checkBufferLength, elementSize, elementsAt } from './checks';
import type { Core, AddressHolder } from './core';
import { watchForFaults } from './faults';
import { viewOwners } from './view-owners';
import { guardZlib } from './zlib-guard';

/** The constructor of a typed array, or `DataView`. */
export interface ViewConstructor<View extends ArrayBufferView> {
  new (buffer: ArrayBuffer, byteOffset?: number, length?: number): View;
  readonly BYTES_PER_ELEMENT?: number;
}

// An ArrayBuffer on those bytes, for the user.
function openWindow(core: Core, start: number, length: number): ArrayBuffer {
  checkBufferLength(length);
  const window = native.window(core.native, start, length, Exposure.User);
  if (window === undefined) {
    const message =
      'This runtime forbids Buffers on outside memory, as Electron does. Use share, which needs ' +
      'none on Linux and macOS, or the methods that copy: copy, copyOf, the number readers, ' +
      'toString, write, search, lines and createReadStream';
    throw mmapError('UNSUPPORTED', message);
  }
  viewOwners.set(window, { core, start });
  core.hasViews = true;
  watchForFaults();
  guardZlib();
  return window;
}

/** A window, and where it starts in the mapping. */
interface Window {
  start: number;
  buffer: ArrayBuffer;
  /** All of `buffer`. Unlike `byteLength`, its length is quick to read; it is 0 once detached. */
  bytes: Uint8Array;
  /** More than one view may lie on it. */
  reused: boolean;
}

// V8 counts every byte of a window toward its next collection. So a small slice gets a window of its
// own size, until enough fall in one tile (an aligned MiB) to pay for a window that they all share.
const TILE = 1 << 20;
const LARGEST_TILED = 64 * 1024;
const SLICES_BEFORE_TILING = 16;
const MOST_TILES = 65_536;
// Posting a view copies its whole ArrayBuffer, so a large slice reuses one only if it nearly fills it.
const MOST_OVERSIZE = 1.125;

/** The views of one mapping. */
export class Views implements AddressHolder {
  /** A tile's window, or how many slices it has had without one. */
  private readonly tiles = new Map<number, Window | number>();
  private lastTile: Window | undefined = undefined;
  private lastLarge: Window | undefined = undefined;
  private whole: PlainBuffer | undefined = undefined;

  constructor(private readonly core: Core) {}

  releaseAddresses(): void {
    this.tiles.clear();
    this.lastTile = this.lastLarge = this.whole = undefined;
  }

  /** Implements `Mapping.slice`. */
  slice(start: unknown, end: unknown): PlainBuffer {
    const { core } = this;
    core.checkOpen();
    const from = relativeIndex(start, 'start', core.length, 0);
    const to = relativeIndex(end, 'end', core.length, core.length);
    if (to <= from) return Buffer.alloc(0);
    core.smallReads.expect(from, to - from);
    const { lastTile } = this;
    const isTiled = to - from <= LARGEST_TILED && covers(lastTile, from, to);
    const window = isTiled ? lastTile : this.windowOn(from, to);
    return bufferOn(window.buffer, from - window.start, to - from);
  }

  /** Implements `Mapping.buffer`. */
  buffer(): PlainBuffer {
    this.core.checkOpen();
    const { length } = this.core;
    if (this.whole?.length !== length) {
      this.whole = length === 0 ? Buffer.alloc(0) : Buffer.from(this.exactly(0, length).buffer);
    }
    return this.whole;
  }

  /** Implements `Mapping.view`. */
  view<View extends ArrayBufferView>(
    Type: ViewConstructor<View>,
    offset: unknown,
    count: unknown,
  ): View {
    const size = elementSize(Type);
    const { core } = this;
    core.checkOpen();
    const { start, length } = elementsAt(core, size, offset, count);
    checkAligned(core, start, size, ', or use copyOf, which works at any offset');
    if (length === 0) return new Type(new ArrayBuffer(0));
    const end = start + length * size;
    core.smallReads.expect(start, end - start);
    const tiled = end - start <= LARGEST_TILED && start % size === 0;
    const window = tiled ? this.windowOn(start, end) : this.exactly(start, end);
    return new Type(window.buffer, start - window.start, length);
  }

  private windowOn(from: number, to: number): Window {
    if (to - from > LARGEST_TILED) {
      const last = this.lastLarge;
      const fits = covers(last, from, to) && last.bytes.length <= MOST_OVERSIZE * (to - from);
      return fits ? this.reuse(last) : this.exactly(from, to);
    }
    const index = Math.floor(from / TILE);
    const tile = this.tiles.get(index);
    if (typeof tile === 'object' && covers(tile, from, to)) return (this.lastTile = tile);
    const slices = typeof tile === 'number' ? tile + 1 : 1;
    if (slices < SLICES_BEFORE_TILING) {
      if (this.tiles.size >= MOST_TILES) this.tiles.clear();
      this.tiles.set(index, slices);
      return this.open(from, to);
    }
    const start = index * TILE;
    const end = Math.min(start + TILE + LARGEST_TILED, this.core.length);
    this.lastTile = this.reuse(this.open(start, end));
    this.tiles.set(index, this.lastTile);
    return this.lastTile;
  }

  private exactly(from: number, to: number): Window {
    if (to - from <= LARGEST_TILED) return this.open(from, to);
    const last = this.lastLarge;
    if (last?.start === from && last.bytes.length === to - from) return this.reuse(last);
    return (this.lastLarge = this.open(from, to));
  }

  private open(start: number, end: number): Window {
    const buffer = openWindow(this.core, start, end - start);
    this.core.addressHolders.add(this);
    return { start, buffer, bytes: new Uint8Array(buffer), reused: false };
  }

  private reuse(window: Window): Window {
    if (window.reused) return window;
    guardSharedBuffer(window.buffer, isolatorOf(this.core, window.start));
    handOut(window.bytes);
    window.reused = true;
    return window;
  }
}

function isolatorOf(core: Core, start: number): Isolate {
  return (view) => openWindow(core, start + view.byteOffset, view.byteLength);
}

function covers(window: Window | undefined, from: number, to: number): window is Window {
  return window !== undefined && from >= window.start && to - window.start <= window.bytes.length;
}
