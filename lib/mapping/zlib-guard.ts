// Node's zlib reads a chunk over many turns of the event loop. If the chunk is detached between
// two of them, Node 20 aborts and later releases throw where no one can catch it. Nothing public
// tells who is reading a buffer, so zlib's `_transform` is wrapped to find out, and a stream that
// is reading a view is destroyed, with an error, just before that view is detached.
import { Transform, type TransformCallback } from 'node:stream';
import { mmapError } from '../errors';
import { guarded } from '../native';
import type { Core } from './core';

type Step = (
  this: Transform,
  chunk: Buffer,
  encoding: BufferEncoding,
  done: TransformCallback,
) => void;

const owners = new WeakMap<ArrayBufferLike, Core>();
let wrapped = false;

function cutOff(core: Core): Error {
  const message =
    `The mapping of '${core.origin.label}' closed or shrank while zlib was reading a view of it. ` +
    'Wait for zlib first, or give it a copy';
  return mmapError('CLOSED', message);
}

function wrap(original: Step): Step {
  return function (chunk, encoding, done) {
    const core = owners.get(chunk.buffer);
    if (core === undefined) return original.call(this, chunk, encoding, done);
    if (chunk.buffer.byteLength === 0) return done(cutOff(core));
    const reader = { letGo: (): void => void this.destroy(cutOff(core)) };
    const forget = (): void => void core.dependents.delete(reader);
    core.dependents.add(reader);
    this.once('close', forget);
    original.call(this, chunk, encoding, (...result) => {
      forget();
      this.off('close', forget);
      done(...result);
    });
  };
}

function wrapZlib(): void {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- only needed once there is a view
  const { Gzip } = require('node:zlib') as { Gzip: { prototype: { _transform: Step } } };
  let base = Gzip.prototype;
  while (!Object.hasOwn(base, '_transform')) base = Object.getPrototypeOf(base) as typeof base;
  if (base !== Transform.prototype) Reflect.set(base, '_transform', wrap(base._transform));
}

/** Notes that `window` shows `core`, in case the user hands a view of it to zlib. */
export function guardFromZlib(window: ArrayBuffer, core: Core): void {
  if (!guarded) return;
  if (!wrapped) wrapZlib();
  wrapped = true;
  owners.set(window, core);
}
