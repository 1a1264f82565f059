import { flag, optionsOf } from '../base/arguments';
import { native } from '../base/native';
import { copyOut } from '../core/bytes';
import type { Core } from '../core/core';
import { detectFormat } from './detect';
import { endingsFor, splitLines } from './endings';
import type { TextOptions } from './format';
import { Text } from './text';

/** The options of `Cursor.readLine`. */
export interface ReadLineOptions extends TextOptions {
  /** The line ends at this string and nowhere else. By default it ends at LF, CRLF or a lone CR. */
  separator?: string | undefined;
  /** Gives `null`, and does not move, while the line has no ending yet. */
  whole?: boolean | undefined;
}

const LIKELY_LINE = 256;
/** Where the addon says how many bytes a line took, with its ending. */
const taken = new Uint16Array(new ArrayBuffer(2));
const takenBytes = new Uint8Array(taken.buffer);

/** Reads a cursor's lines. It keeps no bytes, so each line is read as it is at that moment. */
export class LineReader {
  /** Where the line that was last read ended, or where the attempt left off. */
  next = -1;
  /** How that line was read, which holds for the one that follows it. */
  private last: { text: Text; options: ReadLineOptions } | undefined = undefined;
  /** The next line may be read by the addon alone, if it is asked for without options. */
  private plain = false;
  /** Where the last line ended, if in a CR whose LF may not have been written yet. */
  private afterCr = -1;

  constructor(private readonly core: Core) {}

  /** The line at `start`, or null if there is none yet. Sets `next`. */
  read(start: number, options: ReadLineOptions | undefined): string | null {
    const goesOn = this.plain && options === undefined && start === this.next;
    return (goesOn ? this.readShort(start) : undefined) ?? this.readAny(start, optionsOf(options));
  }

  // One call to the addon reads a line of UTF-8 that is short and valid, and does not end the mapping.
  private readShort(start: number): string | undefined {
    const { core } = this;
    if (start >= core.length) return undefined;
    core.smallReads.expect(start, Math.min(LIKELY_LINE, core.length - start));
    const line = native.readLine(core.native, start, takenBytes);
    core.check();
    if (line === undefined || line.includes('\ufffd')) return undefined;
    this.next = start + taken[0];
    return line;
  }

  private readAny(
    position: number,
    { encoding, errors, separator, whole }: ReadLineOptions,
  ): string | null {
    const { core } = this;
    const needsEnding = flag(whole, 'whole');
    core.check();
    this.plain = false;
    if (position >= core.length) return this.stayAt(position);
    const text = this.textFrom(position, { encoding, errors, separator });
    const start = this.afterLateLineFeed(text);
    if (start >= text.end) return this.stayAt(needsEnding && position === 0 ? 0 : start);
    const short =
      separator === undefined && text.format.encoding === 'utf-8'
        ? this.readShort(start)
        : undefined;
    this.plain = short !== undefined && encoding === undefined && errors === undefined;
    if (short !== undefined) return short;
    const bytes = text.lineAt(start);
    if (needsEnding && text.endings.textEnd(bytes) === bytes.length)
      return this.stayAt(position === 0 ? 0 : start);
    const awaitsLineFeed = text.endings.awaitsLineFeed(bytes);
    const excerpt = text.decodeForward(bytes, start);
    this.next = excerpt.end;
    this.afterCr = awaitsLineFeed ? excerpt.end : -1;
    return splitLines(excerpt.text, text.endings).at(0) ?? '';
  }

  private stayAt(position: number): null {
    this.next = position;
    return null;
  }

  private textFrom(position: number, options: ReadLineOptions): Text {
    const { core, last } = this;
    // At 0 it is always found anew, since a byte-order mark may have been half written the last time.
    const known =
      last !== undefined &&
      position !== 0 &&
      position === this.next &&
      last.options.encoding === options.encoding &&
      last.options.errors === options.errors &&
      last.options.separator === options.separator;
    if (known) return last.text.between(position, core.length);
    const { format, start } = detectFormat(core, position, core.length, options);
    const text = new Text(core, format, endingsFor(format, options.separator), start, core.length);
    this.last = { text, options };
    return text;
  }

  private afterLateLineFeed({ core, format, endings, start, end }: Text): number {
    if (start !== this.afterCr) return start;
    return start + endings.lateLineFeed(copyOut(core, start, Math.min(format.unit, end - start)));
  }
}
