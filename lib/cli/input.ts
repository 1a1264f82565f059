// A file is read as one portion, and a pipe as many.
import { closeSync, constants, createReadStream, fstatSync, openSync, readSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { lazily } from '../base/lazy';
import { mapAnonymous, mapFile, type Mapping } from '../index';
import { SAMPLE_BYTES } from '../text/encodings';
import { headOf, type Job, LONGEST_BOM, type Portion, rangeIn } from './job';
import type { Invocation } from './options';
import { portionsOfPipe } from './pipe';
import { statusOf } from './walk';

const SMALL_FILE = 128 * 1024;
const smallFile = Buffer.allocUnsafeSlow(SMALL_FILE);
let smallFileMapping: Mapping | undefined;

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
    const { Socket } = lazily('node:net');
    return new Socket({ fd: openSync(path, 'r'), readable: true, writable: false });
  }
  try {
    return mapFile(path);
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    const canOnlyBeRead =
      code === 'ERR_MMAP_NOT_MAPPABLE' || (syscall === 'mmap' && status?.isFile());
    if (!canOnlyBeRead || status?.isSocket()) throw error;
    return createReadStream(path);
  }
}

/** A regular file, if it is small and is searched whole. To read it is quicker than to map it. */
export function readSmallFile(
  path: string | Buffer,
  { command, start, end, length }: Invocation,
): Portion | undefined {
  if (command === 'dump' || start !== 0 || Math.min(end, length) !== Infinity) return undefined;
  const descriptor = openSync(path, constants.O_RDONLY);
  let size = 0;
  try {
    for (let read = 1; read > 0 && size < SMALL_FILE; size += read)
      read = readSync(descriptor, smallFile, size, SMALL_FILE - size, null);
  } finally {
    closeSync(descriptor);
  }
  if (size > SMALL_FILE - LONGEST_BOM) return undefined;
  // What the last file left must not complete a byte-order mark.
  smallFile.writeUInt32LE(0x0a0a0a0a, size);
  (smallFileMapping ??= mapAnonymous(SMALL_FILE)).write(smallFile.subarray(0, size + LONGEST_BOM));
  const head = smallFile.subarray(0, Math.min(size, SAMPLE_BYTES));
  return { mapping: smallFileMapping, size, head, base: 0, start: 0, until: Infinity, end: size };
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
