// Node's zlib reads a chunk over many turns of the event loop. If the chunk is detached between
// two of them, Node 20 aborts and later releases throw where no one can catch it. Nothing public
// tells who is reading a buffer, so the one call that every way into zlib ends in is wrapped. It
// changes nothing about a stream, except to destroy one whose input has been detached.
import type { Transform } from 'node:stream';
import { mmapError } from '../base/errors';
import { lazily } from '../base/lazy';
import { oncePerThread } from '../base/reloads';
import { mayPatch } from '../base/settings';
import { type Core, perCore } from './core';
import { viewOwners } from './view-owners';

/** The native half of a zlib stream. */
interface Engine {
  /** The chunk that it is reading. */
  buffer?: Uint8Array | null;
  write: (this: Engine, ...args: unknown[]) => unknown;
}

type Stream = Transform & { _handle: Engine | null; close(): void };

// One for each kind of engine.
const FACTORIES = ['Gzip', 'BrotliCompress', 'BrotliDecompress', 'ZstdCompress', 'ZstdDecompress'];

function stopIfDetached(stream: Stream | undefined, core: Core): boolean {
  const memory = stream?._handle?.buffer?.buffer;
  if (memory?.byteLength !== 0 || viewOwners.get(memory)?.core !== core) return false;
  const message =
    `The mapping of '${core.origin.label}' closed or shrank while zlib was reading a view of it. ` +
    'Wait for zlib first, or give it a copy';
  stream?.destroy(mmapError('CLOSED', message));
  return true;
}

// Notes a stream, weakly, so that it is stopped before it passes on what it made of zeros.
const readerNoteOf = perCore((core) => {
  const known = new WeakSet<Stream>();
  let readers: WeakRef<Stream>[] = [];
  let pruneAt = 0;
  core.onDetached.push(() => readers.forEach((reader) => stopIfDetached(reader.deref(), core)));
  return (stream: Stream): void => {
    if (known.has(stream)) return;
    known.add(stream);
    if (readers.push(new WeakRef(stream)) < pruneAt) return;
    readers = readers.filter((reader) => reader.deref()?.destroyed === false);
    pruneAt = 2 * readers.length + 16;
  };
});

// The key under which an engine keeps its stream.
function ownerKeyOf(sample: Stream): symbol | undefined {
  const links = sample._handle as unknown as Record<symbol, Stream>;
  return Object.getOwnPropertySymbols(links).find((key) => links[key] === sample);
}

// It is not given the sample, which the wrapper would then keep, and with it an async context.
function wrapWrite(engines: Engine, owner: symbol): void {
  const { write } = engines;
  engines.write = function (...args) {
    const core = this.buffer ? viewOwners.get(this.buffer.buffer)?.core : undefined;
    if (core !== undefined) {
      const stream = (this as unknown as Record<symbol, Stream>)[owner];
      if (stream.destroyed || stopIfDetached(stream, core)) return undefined;
      readerNoteOf(core)(stream);
    }
    return write.apply(this, args);
  };
}

function wrapEngines(): void {
  const zlib = lazily('node:zlib') as unknown as Record<string, () => Stream>;
  for (const name of FACTORIES) {
    try {
      const sample = zlib[`create${name}`]();
      const owner = ownerKeyOf(sample);
      if (owner !== undefined) wrapWrite(Object.getPrototypeOf(sample._handle) as Engine, owner);
      sample.close();
    } catch {
      // This runtime lacks the engine, or its zlib is not Node's.
    }
  }
}

/** Makes it safe to detach a view that zlib is reading. */
export function guardZlib(): void {
  if (mayPatch) oncePerThread('zlib guard', wrapEngines);
}
