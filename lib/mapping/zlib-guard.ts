// Node's zlib reads a chunk over many turns of the event loop. If the chunk is detached between
// two of them, Node 20 aborts and later releases throw where no one can catch it. Nothing public
// tells who is reading a buffer, so the one call that every way into zlib ends in is wrapped. A
// stream that is reading a view is destroyed, with an error, just before that view is detached.
import type { Transform } from 'node:stream';
import { mmapError } from '../errors';
import { guarded } from '../native';
import type { Core } from './core';
import { viewOwners } from './view-owners';

/** The native half of a zlib stream. */
interface Engine {
  /** The chunk that it is reading. */
  buffer?: Uint8Array | null;
  write: (this: Engine, flush: number, chunk: Uint8Array | null, ...rest: unknown[]) => unknown;
}

type Stream = Transform & { _handle: Engine; close(): void };

// One for each kind of engine.
const FACTORIES = ['Gzip', 'BrotliCompress', 'BrotliDecompress', 'ZstdCompress', 'ZstdDecompress'];
/** The mappings that each engine is known to. */
const watched = new WeakMap<Engine, WeakSet<Core>>();
let wrapped = false;

function cutOff(core: Core): Error {
  const message =
    `The mapping of '${core.origin.label}' closed or shrank while zlib was reading a view of it. ` +
    'Wait for zlib first, or give it a copy';
  return mmapError('CLOSED', message);
}

function watch(engine: Engine, stream: Stream, core: Core): void {
  const cores = watched.get(engine) ?? new WeakSet();
  if (cores.has(core)) return;
  watched.set(engine, cores.add(core));
  const forget = (): void => void core.dependents.delete(reader);
  const reader = {
    letGo(): void {
      if (engine.buffer && viewOwners.get(engine.buffer.buffer) === core)
        stream.destroy(cutOff(core));
    },
  };
  core.dependents.add(reader);
  // One stream may be fed by very many mappings in turn.
  stream.setMaxListeners(0).once('close', forget);
  core.onClosed.push(() => stream.off('close', forget));
}

function wrap(sample: Stream): void {
  const engines = Object.getPrototypeOf(sample._handle) as Engine;
  const links = sample._handle as unknown as Record<symbol, Stream>;
  const owner = Object.getOwnPropertySymbols(links).find((key) => links[key] === sample);
  if (owner === undefined) return;
  const { write } = engines;
  engines.write = function (flush, chunk, ...rest) {
    const core = chunk ? viewOwners.get(chunk.buffer) : undefined;
    if (core !== undefined) {
      const stream = (this as unknown as typeof links)[owner];
      // It was detached while it waited its turn.
      if (chunk?.buffer.byteLength === 0) return stream.destroy(cutOff(core));
      watch(this, stream, core);
    }
    return write.call(this, flush, chunk, ...rest);
  };
}

/** Makes it safe to detach a view that zlib is reading. */
export function guardZlib(): void {
  if (wrapped || !guarded) return;
  wrapped = true;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- needless until there is a view
  const zlib = require('node:zlib') as Record<string, () => Stream>;
  for (const name of FACTORIES) {
    try {
      const sample = zlib[`create${name}`]();
      wrap(sample);
      sample.close();
    } catch {
      // This runtime lacks the engine, or its zlib is not Node's.
    }
  }
}
