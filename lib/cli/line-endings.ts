// Where lines end, for what the library's line methods cannot tell: how much of a pipe is whole
// lines, and where a match's line starts.
import type { Mapping } from '../index';
import { endingsFor } from '../text/endings';
import { TextFormat } from '../text/format';
import type { Portion } from './job';

/** The offset after the last LF before `offset`, or 0. Not for UTF-16. */
export function afterLineFeedBefore(mapping: Mapping, offset: number): number {
  return offset <= 0 ? 0 : mapping.lastIndexOf(0x0a, offset - 1) + 1;
}

// Nearly always, the last ending lies in this many bytes from the end.
const STEP = 16 * 1024;

/** Finds the last line ending in a pipe as it grows. */
export class PipeEndings {
  /** How far the input has been searched, so that a long line is not read each time that it grows. */
  private searched = 0;

  /** The offset after the last ending that has arrived since the call before, or else `start`. */
  afterLast({ mapping, base, start }: Portion, encoding: string, separator?: string): number {
    const format = new TextFormat(encoding, 'replace');
    const endings = endingsFor(format, separator);
    const inUnits = (offset: number): number => offset - (offset % format.unit);
    const floor = inUnits(Math.max(this.searched - base, start));
    const top = inUnits(mapping.length);
    this.searched = base + top - endings.lookahead;
    for (let end = top; end > floor; end -= STEP) {
      const from = Math.max(end - STEP, floor);
      const bytes = Buffer.allocUnsafe(Math.min(end + endings.lookahead, top) - from);
      mapping.copy(bytes, 0, from, from + bytes.length);
      const undecided = end === top && endings.awaitsLineFeed(bytes) ? endings.lookahead : 0;
      const last = endings.last(bytes, 0, end - from - undecided);
      if (last > 0) return from + last;
    }
    return start;
  }
}
