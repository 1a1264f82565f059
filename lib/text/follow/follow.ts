// Follows a log by its name. It looks at that name on a timer, which also works on network file
// systems, through links, and before the log's folder exists. `fs.watch` only makes it look sooner.
import { type FSWatcher, statSync, watch } from 'node:fs';
import { isAbsolute, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import { type AbortOptions, onAbort, signalOf, throwIfAborted } from '../../base/abort';
import { oneOf, optionsOf } from '../../base/arguments';
import { clearTimeout, now, setTimeout } from '../../base/clock';
import { hasCode, invalidType } from '../../base/errors';
import { type AsyncSource, iterateAsync } from '../../base/iterator';
import { endingsFor, Splitter } from '../endings';
import { checkTextOptions, TextFormat } from '../format';
import { identityOf, LogFile, type LogOptions } from './log-file';

/** The options of `follow`. */
export interface FollowOptions extends AbortOptions {
  /** `'end'` (the default) yields the lines that are not yet complete at the call, and `'start'` all. */
  from?: 'start' | 'end' | undefined;
  /** Any `TextDecoder` label, by default UTF-8. A byte-order mark overrides it. */
  encoding?: string | undefined;
  /** Lines end at this string and nowhere else. By default they end at LF, CRLF or a lone CR. */
  separator?: string | undefined;
  /** `'replace'` (the default) puts U+FFFD for undecodable bytes, and `'strict'` throws. */
  errors?: 'strict' | 'replace' | undefined;
}

/** Milliseconds until the next look: after an event, where none is expected, and where one is. */
const enum Interval {
  Soon = 1,
  Unwatched = 40,
  Watched = 100,
}

/** For this many milliseconds without a change, a file that has lost the name stays open. */
const QUIET = 5000;
/** This many characters are read ahead of a busy loop, since the file may be emptied meanwhile. */
const READ_AHEAD = 4 << 20;

class Follower extends Splitter implements AsyncSource<string> {
  /** Oldest first. */
  private files: LogFile[] = [];
  /** The one that had the name last. */
  private current: LogFile | undefined = undefined;
  private watcher: FSWatcher | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  private interval = Interval.Unwatched;
  private readonly forgetSignal: () => void;
  private wake: (() => void) | undefined = undefined;
  /** Why the name cannot be opened, and since when. A new file is often readable only a moment later. */
  private failure: { error: unknown; fatalAt: number } | undefined = undefined;
  /** The text that has been read and not yet split, and the error that comes after it. */
  private readonly texts: string[] = [];
  private charactersAhead = 0;
  private readError: { error: unknown } | undefined = undefined;
  private isReading = false;
  private isReleased = false;

  constructor(
    private readonly path: string | Buffer,
    private readonly label: string,
    private readonly options: LogOptions,
    from: 'start' | 'end',
    private readonly signal: AbortSignal | undefined,
  ) {
    super(options.separator);
    if (!signal?.aborted) this.look(from);
    this.lookAfter(Interval.Unwatched);
    this.forgetSignal = onAbort(signal, () => this.release());
  }

  async refillAsync(): Promise<boolean> {
    const { failure, readError } = this;
    const text = this.texts.shift();
    this.charactersAhead -= text?.length ?? 0;
    void this.readAhead();
    if (text !== undefined) {
      this.load(text);
    } else if (readError !== undefined) {
      throw readError.error;
    } else if (failure !== undefined && now() >= failure.fatalAt && !this.isReading) {
      throw failure.error;
    } else if (!this.isReleased) {
      this.timer?.ref();
      await new Promise<void>((resolve) => (this.wake = resolve));
      this.wake = undefined;
      this.timer?.unref();
    }
    throwIfAborted(this.signal);
    return !this.isReleased;
  }

  release(): void {
    this.isReleased = true;
    clearTimeout(this.timer);
    this.watcher?.close();
    this.forgetSignal();
    this.wake?.();
    // Another file could otherwise get the descriptor before the read does.
    if (!this.isReading) for (const file of this.files.splice(0)) file.close();
  }

  private isOver(file: LogFile): boolean {
    if (file === this.current && !file.isDeleted) return false;
    // Windows may keep a deleted file's name taken until it is closed.
    return now() - file.changedAt >= QUIET || (file.isDeleted && this.failure !== undefined);
  }

  private async readAhead(): Promise<void> {
    if (this.isReading || this.readError !== undefined) return;
    this.isReading = true;
    try {
      while (this.charactersAhead < READ_AHEAD && !this.isReleased) {
        const file = this.files.find((each) => each.hasNews || this.isOver(each));
        if (file === undefined) break;
        await this.read(file);
        this.wake?.();
      }
    } catch (error) {
      this.readError = { error };
      this.wake?.();
    }
    this.isReading = false;
    if (this.isReleased) this.release();
  }

  private async read(file: LogFile): Promise<void> {
    // Its last lines must come before the new file's, however long ago the timer ran.
    file.notice();
    const isLast = !file.hasNews && this.isOver(file);
    const text = await file.readLines(isLast);
    if (text) {
      this.charactersAhead += text.length;
      this.texts.push(text);
    }
    if (text !== undefined || !isLast) return;
    this.files = this.files.filter((each) => each !== file);
    if (file === this.current) this.watcher?.close();
    file.close();
  }

  // The timer runs while the loop is busy too, so that no file of a quick rotation is missed.
  private lookAfter(interval: Interval): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.tick(), (this.interval = interval));
    if (this.wake === undefined) this.timer.unref();
  }

  private tick(): void {
    let interval = Interval.Unwatched;
    try {
      if (this.look('start') && this.watcher && this.files.length === 1)
        interval = Interval.Watched;
      this.failure = undefined;
    } catch (error) {
      const mayPass = hasCode(error, 'EACCES', 'EPERM', 'EBUSY', 'EMFILE', 'ENFILE', 'ESTALE');
      this.failure = { error, fatalAt: this.failure?.fatalAt ?? now() + (mayPass ? QUIET : 0) };
    }
    this.lookAfter(interval);
    void this.readAhead();
    if (this.failure !== undefined) this.wake?.();
  }

  // Returns whether the name has a file.
  private look(from: 'start' | 'end'): boolean {
    let named: LogFile | undefined;
    try {
      const status = statSync(this.path, { bigint: true, throwIfNoEntry: false });
      if (status === undefined) return false;
      named = this.files.find(({ identity }) => identity === identityOf(status));
      if (named === undefined) named = this.open(from);
      else named.notice(status);
      if (this.current !== named) this.switchTo(named);
    } catch (error) {
      if (!hasCode(error, 'ENOENT')) throw error;
    } finally {
      for (const file of this.files) if (file !== named) file.notice();
    }
    return named !== undefined;
  }

  private switchTo(file: LogFile): void {
    if (this.current !== undefined) this.current.changedAt = now();
    this.current = file;
    this.watcher?.close();
    this.watcher = undefined;
    const onEvent = (): void => {
      if (this.interval !== Interval.Soon) this.lookAfter(Interval.Soon);
    };
    try {
      this.watcher = watch(this.path, { persistent: false }, onEvent);
      this.watcher.on('error', () => (this.watcher = undefined));
    } catch {
      // The system has run out of watches, or has none for this file.
    }
  }

  private open(from: 'start' | 'end'): LogFile {
    const file = new LogFile(this.path, this.label, this.options, from);
    // The name may have gone back to a known file in between.
    const known = this.files.find(({ identity }) => identity === file.identity);
    if (known === undefined) this.files.push(file);
    else file.close();
    return known ?? file;
  }
}

// Absolute, since the process may change its folder while the log is followed.
function locationOf(path: unknown): string | Buffer {
  if (typeof path === 'string') return resolve(path);
  if (path instanceof URL) return fileURLToPath(path);
  if (!types.isUint8Array(path)) throw invalidType('path', 'a string, Buffer or file: URL', path);
  const folder = isAbsolute(Buffer.from(path).toString()) ? '' : process.cwd() + sep;
  return Buffer.concat([Buffer.from(folder), path]);
}

const abandoned = new FinalizationRegistry<Follower>((follower) => follower.release());

/**
 * Yields each line of a log when its ending is written, for ever, as `tail -F` does. It waits for a
 * file that does not exist yet, and goes on when the log is emptied or its name gets a new file.
 */
export function follow(
  path: string | Buffer | URL,
  options?: FollowOptions,
): AsyncIterableIterator<string> {
  const location = locationOf(path);
  const { from = 'end', encoding: given, errors, separator, signal: ending } = optionsOf(options);
  oneOf(from, 'from', ['start', 'end']);
  const [encoding, signal] = [checkTextOptions({ encoding: given, errors }), signalOf(ending)];
  endingsFor(new TextFormat(encoding ?? 'utf-8', 'replace'), separator);
  const label = typeof path === 'string' ? path : location.toString();
  const follower = new Follower(location, label, { encoding, errors, separator }, from, signal);
  const lines = iterateAsync(follower, signal);
  abandoned.register(lines, follower);
  // Otherwise it would wait its turn behind a `next`, which may never settle.
  const leave = lines.return?.bind(lines);
  lines.return = leave && (() => (follower.release(), leave()));
  return lines;
}
