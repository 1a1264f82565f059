// One open file of a log, read as it grows. It is never mapped, since Windows would then not let
// its owner empty it. Nothing but a position is kept, so an unfinished line is read again.
import { type BigIntStats, closeSync, constants, fstatSync, read, readSync } from 'node:fs';
import { Access, Sharing } from '../../base/addon/mappings';
import { now } from '../../base/clock';
import { mmapError, systemError } from '../../base/errors';
import { openWithoutBlocking } from '../../base/files';
import { native } from '../../base/native';
import { formatOf, refuseCompressed, refuseUnmarkedUtf16 } from '../detect';
import { SAMPLE_BYTES } from '../encodings';
import { type Endings, endingsFor } from '../endings';
import { TextFormat, type TextOptions } from '../format';
import { BATCH_BYTES, decodeLines, nextReadSize } from '../text';

/** How a log's bytes become lines. `encoding` is a standard name. */
export interface LogOptions extends TextOptions {
  separator: string | undefined;
}

/** This many of the bytes before the position are read again, to tell that the file was not emptied. */
const OVERLAP = 1024;
/** So many zeros in a row are a hole. At the start of the file, any number is. */
const HOLE = Buffer.alloc(32);
const ZEROS = Buffer.alloc(BATCH_BYTES);
const NOTHING = Buffer.alloc(0);

const versionOf = ({ size, mtimeNs }: BigIntStats): string => `${size} ${mtimeNs}`;

/** What tells one file from another. */
export const identityOf = ({ dev, ino }: BigIntStats): string => `${dev} ${ino}`;

/** A file whose lines are taken as their endings are written. Only one read may be under way. */
export class LogFile {
  readonly identity: string;
  /** When it was last seen to change. */
  changedAt = now();
  isDeleted = false;
  private readonly descriptor: number;
  private format: TextFormat;
  private endings: Endings;
  private marked: string | undefined = undefined;
  /** Where the next line starts, and the bytes before that. */
  private position = 0;
  private overlap: Buffer = NOTHING;
  /** How the file was when it was last looked at, and when it last had no line left. */
  private version = '';
  private wasEmptied = false;
  private drainedVersion: string | undefined = undefined;

  constructor(
    path: string | Buffer,
    private readonly label: string,
    private readonly options: LogOptions,
    from: 'start' | 'end',
  ) {
    this.format = new TextFormat(options.encoding ?? 'utf-8', options.errors ?? 'replace');
    this.endings = endingsFor(this.format, options.separator);
    this.descriptor = openWithoutBlocking(path, constants.O_RDONLY);
    try {
      const status = fstatSync(this.descriptor, { bigint: true });
      if (status.isDirectory())
        throw systemError('EISDIR', 'illegal operation on a directory', 'read', label);
      if (!status.isFile())
        throw mmapError('UNSUPPORTED', `'${label}' is not a regular file. Read it with readline`);
      this.identity = identityOf(status);
      this.notice(status);
      if (from === 'end') this.moveToLastLine(Number(status.size));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Whether `readLines` may find any. */
  get hasNews(): boolean {
    return this.version !== this.drainedVersion;
  }

  /** Takes note of the file's status. */
  notice(status = fstatSync(this.descriptor, { bigint: true })): void {
    const version = versionOf(status);
    this.isDeleted = status.nlink === 0n;
    this.wasEmptied ||= status.size < this.position;
    if (version !== this.version) [this.version, this.changedAt] = [version, now()];
  }

  /** The text of some more lines, with their endings. An unfinished one counts if it `isLast`. */
  async readLines(isLast: boolean): Promise<string | undefined> {
    const { version } = this;
    for (let size = BATCH_BYTES; ; size = nextReadSize(size, this.position)) {
      const { overlap, position } = this;
      const all = await this.bytesAt(position - overlap.length, overlap.length + size);
      if (this.wasEmptied || !all.subarray(0, overlap.length).equals(overlap)) {
        this.wasEmptied = false;
        return this.moveTo(0, NOTHING);
      }
      const bytes = all.subarray(overlap.length);
      if (position === 0) this.detectFormat(bytes);
      const start = this.textStart(bytes);
      const hole = this.holeIn(bytes, start);
      const isAll = hole === -1 && bytes.length < size;
      // A CR that ends the file is an ending at once, and `textStart` passes an LF that follows.
      const end = this.endings.last(bytes, start, hole === -1 ? bytes.length : hole);
      if (end > start) return this.take(all, start, end);
      if (hole === -1 && !isAll) continue;
      const data = hole === -1 ? undefined : await this.dataFrom(position + hole);
      if (data === undefined && !isLast) break;
      const unfinished = this.take(all, start, hole === -1 ? bytes.length : hole);
      if (data === undefined) return unfinished || undefined;
      this.moveTo(data, ZEROS.subarray(0, this.format.unit));
      return unfinished;
    }
    this.drainedVersion = version;
    return undefined;
  }

  /** Closes the descriptor. */
  close(): void {
    closeSync(this.descriptor);
  }

  private moveTo(position: number, before: Buffer): '' {
    this.position = position;
    this.overlap = Buffer.from(before.subarray(-OVERLAP));
    return '';
  }

  // `all` is the overlap, and then the bytes that `start` and `end` count in.
  private take(all: Buffer, start: number, end: number): string {
    const { format, overlap, position } = this;
    const bytes = all.subarray(overlap.length + start, overlap.length + end);
    const { text, length } = decodeLines(bytes, format, this.endings, (invalid) => {
      const message =
        `'${this.label}' is not valid ${format.encoding} at offset ${position + start + invalid}. ` +
        "Pass its real encoding, or errors: 'replace'";
      return mmapError('ENCODING', message);
    });
    this.moveTo(position + start + length, all.subarray(0, overlap.length + start + length));
    return text;
  }

  // A file that was emptied loses its mark, but its writer may go on in UTF-16.
  private detectFormat(bytes: Buffer): void {
    const { label, options } = this;
    const head = bytes.subarray(0, SAMPLE_BYTES);
    const named = (head.includes(0) ? this.marked : undefined) ?? options.encoding;
    this.format = formatOf(head, label, named, options.errors ?? 'replace');
    if (this.format.markLength > 0) this.marked = this.format.encoding;
    this.endings = endingsFor(this.format, options.separator);
    if (options.encoding !== undefined || options.errors === 'replace') return;
    if (this.format.unit > 1 || this.format.markLength > 0) return;
    refuseCompressed(head, label);
    if (!options.separator?.includes('\0')) refuseUnmarkedUtf16(head, label, 0);
  }

  private textStart(bytes: Buffer): number {
    if (this.position === 0) return this.format.markLength;
    return this.endings.awaitsLineFeed(this.overlap) ? this.endings.lateLineFeed(bytes) : 0;
  }

  private holeIn(bytes: Buffer, start: number): number {
    const { unit } = this.format;
    if (this.position + start === 0 && bytes[0] === 0 && bytes[unit - 1] === 0) return 0;
    const zeros = bytes.indexOf(HOLE, start);
    return zeros === -1 ? -1 : zeros + (zeros % unit);
  }

  // Where the zeros at `offset` end. Undefined if nothing follows yet, since they may still be filled.
  private async dataFrom(offset: number): Promise<number | undefined> {
    const opening = { kind: 'file', access: Access.Read, offset: 0, label: this.label } as const;
    const file = native.openDescriptor(opening, this.descriptor, Sharing.Unshared);
    try {
      for (let at = offset; ; at += BATCH_BYTES) {
        const bytes = await this.bytesAt((at = native.seekData(file, at)), BATCH_BYTES);
        if (bytes.length === 0) return undefined;
        if (bytes.equals(ZEROS.subarray(0, bytes.length))) at -= BATCH_BYTES - bytes.length;
        else {
          const data = at + bytes.findIndex((byte) => byte !== 0);
          return data - (data % this.format.unit);
        }
      }
    } finally {
      native.close(file);
    }
  }

  private moveToLastLine(fileSize: number): void {
    const readAt = (start: number, length: number): Buffer => {
      const bytes = Buffer.allocUnsafe(length);
      return bytes.subarray(0, readSync(this.descriptor, bytes, 0, length, start));
    };
    this.detectFormat(readAt(0, SAMPLE_BYTES));
    const { unit, markLength } = this.format;
    // Zeros at the end are room that the writer has set aside. Halving finds where they begin.
    const endsInZeros = (offset: number): boolean =>
      offset >= HOLE.length && readAt(offset - HOLE.length, HOLE.length).equals(HOLE);
    let end = fileSize;
    for (let low = endsInZeros(end) ? 0 : end; end - low > 1;) {
      const middle = Math.floor((low + end) / 2);
      if (endsInZeros(middle)) end = middle;
      else low = middle;
    }
    for (let size = BATCH_BYTES; ; size = nextReadSize(size, 'last')) {
      const start = Math.max(end - size - (end % unit), markLength);
      const bytes = readAt(start, Math.max(end - start, 0));
      const first = start === markLength ? 0 : this.endings.firstSure(bytes);
      const hole = bytes.subarray(0, -HOLE.length).lastIndexOf(HOLE);
      const found = first === -1 ? hole : this.endings.last(bytes, first, bytes.length);
      const line = found - (found % unit);
      if (found > 0) this.moveTo(start + line, bytes.subarray(0, line));
      if (found !== -1) return;
    }
  }

  private bytesAt(start: number, length: number): Promise<Buffer> {
    const bytes = Buffer.allocUnsafe(length);
    return new Promise((resolve, reject) =>
      read(this.descriptor, bytes, 0, length, start, (error, count) =>
        error ? reject(error) : resolve(bytes.subarray(0, count)),
      ),
    );
  }
}
