// The typed arrays through which mutexes, channels, queues and caches use their memory.
import { Exposure } from '../base/addon/mappings';
import { native } from '../base/native';
import { checkBufferLength } from './checks';
import { type Core, perCore } from './core';
import { checkShareable, mapOverOwnMemory } from './shared-views';

/** The constructor of a typed array that takes either kind of buffer. */
interface ArrayType<View> {
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): View;
  readonly BYTES_PER_ELEMENT: number;
}

/** This many are held until the mapping closes. A WeakRef would keep them until the event loop turns. */
const MOST_HELD = 512;

// Where external buffers are forbidden, SharedArrayBuffers stand in for windows. Those cannot be
// detached, so they stay on the file through a shrink, and show zeros once the mapping has closed.
const fallbacksOf = perCore((core) => {
  const buffers = new Map<string, { deref(): SharedArrayBuffer | undefined }>();
  const forEach = (visit: (firstByte: Uint8Array) => void): void => {
    for (const [range, weak] of buffers) {
      const memory = weak.deref();
      if (memory === undefined) buffers.delete(range);
      else visit(new Uint8Array(memory, 0, 1));
    }
  };
  core.onMoved.push(() => forEach((bytes) => native.restoreShared(core.native, bytes)));
  core.onClosed.push(
    () => forEach(native.clearShared),
    () => buffers.clear(),
  );
  return buffers;
});

// It ends where the range ends.
function fallbackBuffer(core: Core, start: number, length: number): SharedArrayBuffer {
  checkShareable(core);
  const [buffers, range] = [fallbacksOf(core), `${start}+${length}`];
  const known = buffers.get(range)?.deref();
  if (known !== undefined) return known;
  const memory = mapOverOwnMemory(core, start, length, Exposure.Internal).buffer;
  buffers.set(range, buffers.size < MOST_HELD ? { deref: () => memory } : new WeakRef(memory));
  return memory;
}

/**
 * A typed array on `length` bytes, for mmapkit's own use. It need not start where its `buffer`
 * does, and the caller must check the mapping rather than count on it being detached.
 */
export function internalView<View>(
  core: Core,
  Type: ArrayType<View>,
  start: number,
  length: number,
): View {
  checkBufferLength(length);
  const memory =
    native.window(core.native, start, length, Exposure.Internal) ??
    fallbackBuffer(core, start, length);
  return new Type(memory, memory.byteLength - length, Math.floor(length / Type.BYTES_PER_ELEMENT));
}
