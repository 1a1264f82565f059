// Turns a pipe into portions. What has arrived is gathered in memory, and dropped once the job has
// settled it. If a job cannot settle anything for long, the bytes go to a temporary file instead.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { mapAnonymous, mapFile, type Mapping } from '../index';
import { headOf, type Job, LONGEST_BOM, type Portion, rangeIn } from './job';
import type { Invocation } from './options';

const BYTES_IN_PORTION = 4 << 20;
const MOST_IN_MEMORY = 32 << 20;
/** After this many milliseconds, what has arrived is worked on, however little it is. */
const LONGEST_DELAY = 50;

// Only these bytes begin a byte-order mark.
const mayBeCutBom = (head: Mapping): boolean => [0, 0xef, 0xfe, 0xff].includes(head.readUInt8(0));

/** The bytes of a pipe that are still needed, after its first few, which hold any byte-order mark. */
class PipeBuffer {
  mapping: Mapping = mapAnonymous(0);
  /** The offset in the input of the bytes after those, less their offset in the mapping. */
  base = 0;
  private folder: string | undefined = undefined;

  /** How many bytes have arrived. */
  get size(): number {
    return this.base + this.mapping.length;
  }

  append(bytes: Buffer): void {
    if (this.folder === undefined && this.mapping.length > MOST_IN_MEMORY) this.moveToFile();
    this.mapping.append(bytes);
  }

  /** Drops what lies before `offset` of the input, if that is worth moving the rest. */
  dropBefore(offset: number): void {
    const { mapping } = this;
    // An even number, so that UTF-16 stays aligned.
    const dropped =
      Math.floor((Math.min(offset - this.base, mapping.length) - LONGEST_BOM) / 2) * 2;
    if (dropped <= 0 || dropped < mapping.length / 2) return;
    mapping.copyWithin(LONGEST_BOM, LONGEST_BOM + dropped).resize(mapping.length - dropped);
    this.base += dropped;
  }

  close(): void {
    this.mapping.close();
    if (this.folder !== undefined) rmSync(this.folder, { recursive: true, force: true });
  }

  private moveToFile(): void {
    const memory = this.mapping;
    this.folder = mkdtempSync(join(tmpdir(), 'mmapkit-'));
    this.mapping = mapFile(join(this.folder, 'input'), { flags: 'wx+', length: memory.length });
    memory.copy(this.mapping);
    memory.close();
    try {
      rmSync(this.folder, { recursive: true }); // Now, so that a kill leaves nothing behind.
    } catch {
      // Windows removes it only once it is closed.
    }
  }
}

/** Yields each time that enough has arrived or time has passed, with true if that was all. */
async function* arrivals(pipe: Readable, buffer: PipeBuffer): AsyncGenerator<boolean> {
  const reads = pipe[Symbol.asyncIterator]() as AsyncIterator<Buffer>;
  let next = reads.next();
  let ended = false;
  while (!ended) {
    const enough = buffer.size + BYTES_IN_PORTION;
    let timer: NodeJS.Timeout | undefined;
    let late: Promise<undefined> | undefined;
    while (buffer.size < enough) {
      const read = await (late ? Promise.race([late, next]) : next);
      ended = read?.done === true;
      if (read === undefined || read.done) break;
      buffer.append(read.value);
      // Handled, since the pipe may be destroyed while this is pending.
      (next = reads.next()).catch(() => {});
      late ??= new Promise((resolve) => (timer = setTimeout(resolve, LONGEST_DELAY, undefined)));
    }
    clearTimeout(timer);
    yield ended;
  }
}

/** The portions of a pipe, each valid until the next is asked for. */
export async function* portionsOfPipe(
  pipe: Readable,
  invocation: Invocation,
  job: Job,
): AsyncGenerator<Portion> {
  const buffer = new PipeBuffer();
  let settled = 0;
  try {
    for await (const ended of arrivals(pipe, buffer)) {
      const { mapping, base, size } = buffer;
      const range = rangeIn(invocation, size);
      const start = Math.max(range.start, settled);
      const portion = {
        mapping,
        size: mapping.length,
        head: headOf(mapping),
        base,
        start: start - base,
        until: Infinity,
        end: Math.min(range.end, size) - base,
      };
      const isWaiting =
        invocation.start < 0 || size <= start || (size < LONGEST_BOM && mayBeCutBom(mapping));
      // A line that starts in the range is read to its end, which only the job can find.
      const isAllThere = !invocation.lines && size >= range.end + job.margin;
      if (ended || (!isWaiting && isAllThere)) {
        yield portion;
        return;
      }
      portion.until = isWaiting ? portion.start : job.settledUntil(portion);
      if (portion.until > portion.start) {
        yield portion;
        settled = base + portion.until;
        if (settled >= range.end) return;
      }
      buffer.dropBefore(Math.max(range.start, settled) - job.margin - LONGEST_BOM);
    }
  } finally {
    pipe.destroy();
    buffer.close();
  }
}
