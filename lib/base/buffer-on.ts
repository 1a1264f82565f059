import { Buffer } from 'node:buffer';

/** `Buffer<ArrayBuffer>`, spelled so that TypeScript before 5.7 takes it too. */
export type PlainBuffer = ReturnType<typeof Buffer.alloc>;

/** A Buffer on a SharedArrayBuffer. */
export interface SharedBuffer extends Buffer {
  readonly buffer: SharedArrayBuffer;
}

type BufferClass = new (memory: ArrayBufferLike, offset: number, length: number) => Buffer;

// The class that `subarray` makes its result with. Unlike `Buffer.from`, it makes no native call.
const Species = (Buffer as unknown as Record<symbol, BufferClass | undefined>)[Symbol.species];
const Direct = (Species as unknown) === Buffer ? undefined : Species;

/** A Buffer on a part of `memory`. */
export function bufferOn(memory: SharedArrayBuffer, offset: number, length: number): SharedBuffer;
export function bufferOn(memory: ArrayBufferLike, offset: number, length: number): PlainBuffer;
export function bufferOn(memory: ArrayBufferLike, offset: number, length: number): Buffer {
  return Direct === undefined
    ? Buffer.from(memory, offset, length)
    : new Direct(memory, offset, length);
}
