// A file is read as one portion, and a pipe as many.
import { closeSync, createReadStream, fstatSync, openSync, readSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { mapAnonymous, mapFile, type Mapping } from '../index';
import { SAMPLE_BYTES } from '../text/encodings';
import { type Invocation, rangeIn } from './options';
import { portionsOfPipe } from './pipe';
import { headOf, type Job, type Portion } from './job';
import { statusOf } from './walk';

const SMALL_FILE = 128 * 1024;
const smallFile = Buffer.allocUnsafeSlow(SMALL_FILE);
let memory: Mapping | undefined;

// For a disk or a folder, Node's own stream is empty, which would pass for a search without a match.
function standardInput(): Readable {
  const status = fstatSync(0);
  return status.isBlockDevice() || status.isDirectory()
    ? createReadStream('', { fd: 0, autoClose: false })
    : process.stdin;
}

function open(path: string | Buffer): Mapping | Readable {
  if (path === '-') return standardInput();
  // Looked at first, since to open a pipe and close it again would cut off its writer.
  const status = statusOf(path);
  const isStream = status?.isFIFO() || status?.isSocket() || status?.isCharacterDevice();
  if (isStream && path === '/dev/stdin') return process.stdin;
  if (status?.isFIFO()) {
    // Not a file's stream, whose pending read would keep the command from ending early.
    return new Socket({ fd: openSync(path, 'r'), readable: true, writable: false });
  }
  try {
    return mapFile(path);
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    const isMadeAsRead =
      code === 'ERR_MMAP_NOT_MAPPABLE' || (syscall === 'mmap' && status?.isFile());
    if (!isMadeAsRead || status?.isSocket()) throw error;
    return createReadStream(path);
  }
}

/** A whole regular file, if it is small. To read that is far quicker than to map it. */
export function smallPortionOf(path: string | Buffer): Portion | undefined {
  const descriptor = openSync(path, 0);
  let size = 0;
  try {
    for (let read = 1; read > 0 && size < SMALL_FILE; size += read)
      read = readSync(descriptor, smallFile, size, SMALL_FILE - size, null);
  } finally {
    closeSync(descriptor);
  }
  if (size > SMALL_FILE - 4) return undefined;
  // What the last file left must not complete a byte-order mark.
  smallFile.writeUInt32LE(0x0a0a0a0a, size);
  (memory ??= mapAnonymous(SMALL_FILE)).write(smallFile.subarray(0, size + 4));
  const head = smallFile.subarray(0, Math.min(size, SAMPLE_BYTES));
  return { mapping: memory, size, head, base: 0, start: 0, until: Infinity, end: size };
}

/** The portions of the input at `path`, each valid until the next is asked for. */
export async function* portionsOf(
  path: string | Buffer,
  invocation: Invocation,
  job: Job,
): AsyncGenerator<Portion> {
  const input = open(path);
  if ('pipe' in input) {
    yield* portionsOfPipe(input, invocation, job);
    return;
  }
  try {
    const { start, end } = rangeIn(invocation, input.length);
    const [size, head] = [input.length, headOf(input)];
    yield { mapping: input, size, head, base: 0, start, until: Infinity, end: Math.min(end, size) };
  } finally {
    input.close();
  }
}
