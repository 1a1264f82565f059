// Memory of V8's own that a file can safely be mapped over. Only a growable SharedArrayBuffer is
// that: it has whole pages to itself, and V8 unmaps them without ever writing to them. The other
// kinds would destroy the file. A plain buffer goes back to malloc with the file still mapped in it,
// and a resizable ArrayBuffer is zeroed when it shrinks.
import { types } from 'node:util';

interface Growable extends SharedArrayBuffer {
  readonly growable?: boolean;
  readonly maxByteLength?: number;
}
type Constructor = new (length: number, options?: { maxByteLength: number }) => Growable;

declare const WebAssembly:
  { Memory: new (limits: object) => { buffer: { constructor: Constructor } } } | undefined;

let Shared: Constructor | undefined;

// Electron's renderers hide the global, and some programs put ArrayBuffer in its place.
function findConstructor(): Constructor | undefined {
  const global = globalThis.SharedArrayBuffer as Constructor | undefined;
  if (global !== undefined && types.isSharedArrayBuffer(new global(0))) return global;
  if (typeof WebAssembly === 'undefined') return undefined;
  return new WebAssembly.Memory({ initial: 0, maximum: 0, shared: true }).buffer.constructor;
}

/** A SharedArrayBuffer of no bytes, if this runtime has such buffers. */
export function emptySharedBuffer(): SharedArrayBuffer | undefined {
  Shared ??= findConstructor();
  return Shared && new Shared(0);
}

/** `length` bytes at the start of `reserved` bytes of such pages. Undefined if there are none here. */
export function reservePages(length: number, reserved: number): SharedArrayBuffer | undefined {
  Shared ??= findConstructor();
  const memory = Shared && new Shared(length, { maxByteLength: reserved });
  // A V8 that has growable buffers switched off ignores the option, and gives a plain one.
  return memory?.growable === true && memory.maxByteLength === reserved ? memory : undefined;
}
