// The methods that yield every line.
import { type AbortOptions, signalOf } from '../base/abort';
import { clampedRange, flag, optionsOf } from '../base/arguments';
import { type AsyncSource, iterate, iterateAsync, type Source } from '../base/iterator';
import type { Core } from '../core/core';
import { detectFormat } from './detect';
import { endingsFor, splitLines, Splitter } from './endings';
import type { TextOptions } from './format';
import { ReadAhead } from './read-ahead';
import { BATCH_BYTES, Text } from './text';

/** Which lines of a mapping are meant. */
export interface LineRangeOptions extends TextOptions {
  /** The first byte. */
  start?: number | undefined;
  /** The byte after the last. */
  end?: number | undefined;
  /** Lines end at this string and nowhere else. By default they end at LF, CRLF or a lone CR. */
  separator?: string | undefined;
  /** Takes the whole lines that start in the range, rather than cut lines at its bounds. */
  whole?: boolean | undefined;
}

/** The options of `Mapping.lines`. */
export interface LinesOptions extends LineRangeOptions {
  /** Gives the last line first. */
  reverse?: boolean | undefined;
}

/** The options of `Mapping.linesAsync`. */
export interface AsyncLinesOptions extends LinesOptions, AbortOptions {}

/** The text that `options` choose. It reads them all before it looks at the mapping. */
export function textOf(
  core: Core,
  { start, end, encoding, errors, separator, whole }: LineRangeOptions,
): Text {
  const takesWholeLines = flag(whole, 'whole');
  core.check();
  const range = clampedRange(start, end, core.length);
  const read = takesWholeLines ? { start: 0, end: core.length } : range;
  const found = detectFormat(core, read.start, read.end, { encoding, errors });
  const text = new Text(
    core,
    found.format,
    endingsFor(found.format, separator),
    found.start,
    read.end,
  );
  return takesWholeLines
    ? text.between(text.nextLineStart(range.start), text.nextLineStart(range.end))
    : text;
}

interface Lines extends Source<string> {
  /** Where the next batch starts, or going backward where it ends. */
  readonly position: number;
}

class ForwardLines extends Splitter implements Lines {
  position: number;

  constructor(private readonly source: Text) {
    super(source.endings.separator);
    this.position = source.start;
  }

  override take(): string {
    this.source.check();
    return super.take();
  }

  refill(): boolean {
    const { source, position } = this;
    if (position >= source.end) return false;
    source.check();
    const excerpt = source.decodeForward(source.linesAt(position), position);
    this.load(excerpt.text);
    this.position = excerpt.end;
    return true;
  }
}

class BackwardLines implements Lines {
  position: number;
  private lines: string[] = [];
  /** Batches start small, since the last few lines are often all that is wanted. */
  private size = 2048;

  constructor(private readonly source: Text) {
    this.position = source.end;
  }

  get ready(): boolean {
    return this.lines.length > 0;
  }

  take(): string {
    this.source.check();
    return this.lines.pop() ?? '';
  }

  refill(): boolean {
    const { source } = this;
    if (this.position <= source.start) return false;
    source.check();
    const excerpt = source.excerptBefore(this.position, this.size);
    this.lines = splitLines(excerpt.text, source.endings);
    this.position = excerpt.start;
    this.size = Math.min(this.size * 4, BATCH_BYTES / 2);
    return true;
  }
}

class InBackground implements AsyncSource<string> {
  constructor(
    private readonly lines: Lines,
    private readonly readAhead: ReadAhead,
  ) {}

  get ready(): boolean {
    return this.lines.ready;
  }

  take(): string {
    return this.lines.take();
  }

  async refillAsync(): Promise<boolean> {
    return (await this.readAhead.reach(this.lines.position)) && this.lines.refill();
  }
}

/** Implements `Mapping.lines`. */
export function lines(core: Core, options: LinesOptions | undefined): IterableIterator<string> {
  const given = optionsOf(options);
  const Kind = flag(given.reverse, 'reverse') ? BackwardLines : ForwardLines;
  return iterate(new Kind(textOf(core, given)));
}

/** Implements `Mapping.linesAsync`. Arguments are checked now, not at the first line. */
export function linesAsync(
  core: Core,
  options: AsyncLinesOptions | undefined,
): AsyncIterableIterator<string> {
  const given = optionsOf(options);
  const [signal, reverse] = [signalOf(given.signal), flag(given.reverse, 'reverse')];
  const text = textOf(core, given);
  const source = reverse ? new BackwardLines(text) : new ForwardLines(text);
  return iterateAsync(
    new InBackground(source, new ReadAhead(text, reverse ? 'backward' : 'forward', { signal })),
    signal,
  );
}
