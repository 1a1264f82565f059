// A web byte stream takes over the whole ArrayBuffer of a view that it is given, which would empty
// every other view of that buffer. Node 20 and 22 do so even if it is marked as untransferable, and
// on later releases the mark would stop mmapkit from detaching it too. So the two methods that take
// a view are wrapped, and give the stream a view with a buffer of its own. Other views pass through.
import { lazily } from './lazy';
import { oncePerThread } from './reloads';
import { mayPatch } from './settings';

/**
 * Makes an ArrayBuffer that holds just the bytes of `view`. It must not close over their buffer,
 * which V8 would then keep until a full collection.
 */
export type Isolate = (view: ArrayBufferView) => ArrayBufferLike;
type Method = (this: unknown, view: unknown, ...rest: unknown[]) => unknown;

function isolated(view: unknown, shared: WeakMap<ArrayBufferLike, Isolate>): unknown {
  if (!ArrayBuffer.isView(view)) return view;
  const isolate = shared.get(view.buffer);
  if (isolate === undefined || view.buffer.byteLength === 0 || view.byteLength === 0) return view;
  const memory = isolate(view);
  const Type = view.constructor as new (memory: ArrayBufferLike) => unknown;
  return Buffer.isBuffer(view) ? Buffer.from(memory) : new Type(memory);
}

function sharedBuffers(): WeakMap<ArrayBufferLike, Isolate> {
  return oncePerThread('shared buffers', () => new WeakMap<ArrayBufferLike, Isolate>());
}

function wrapByteStreams(): void {
  const shared = sharedBuffers();
  const web = lazily('node:stream/web') as unknown as Record<
    string,
    { prototype: Record<string, Method> }
  >;
  const takers = { ReadableByteStreamController: 'enqueue', ReadableStreamBYOBReader: 'read' };
  for (const [type, name] of Object.entries(takers)) {
    const original = web[type]?.prototype[name];
    if (original === undefined) continue;
    // Reflect, since it does not throw where built-ins are frozen.
    Reflect.set(
      web[type].prototype,
      name,
      function (this: unknown, view: unknown, ...rest: unknown[]) {
        return original.call(this, isolated(view, shared), ...rest);
      },
    );
  }
}

/** Says that several views will lie on `memory`, and how to give one its own. It patches nothing. */
export function guardSharedBuffer(memory: ArrayBufferLike, isolate: Isolate): void {
  if (mayPatch) sharedBuffers().set(memory, isolate);
}

let mayNeedWrapping = mayPatch;

/** Returns `bytes`, which are on their way to the user, once byte streams are safe for them. */
export function handOut<Bytes extends Uint8Array>(bytes: Bytes): Bytes {
  if (mayNeedWrapping && sharedBuffers().has(bytes.buffer)) {
    oncePerThread('byte stream guard', wrapByteStreams);
    mayNeedWrapping = false;
  }
  return bytes;
}
