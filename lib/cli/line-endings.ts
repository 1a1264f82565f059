// Where lines end, for what the library's line methods cannot tell: how much of a pipe is whole
// lines, and where a match's line starts.
import type { Mapping } from '../index';
import { encodeText } from '../text/encodings';
import type { Portion } from './job';

/** The offset after the last LF before `offset`, or 0. Not for UTF-16. */
export function afterLineFeedBefore(mapping: Mapping, offset: number): number {
  return offset <= 0 ? 0 : mapping.lastIndexOf(0x0a, offset - 1) + 1;
}

/** Finds the last line ending in a pipe as it grows. */
export class PipeEndings {
  /** How far the input has been searched for each ending. */
  private readonly searched = { '\n': 0, '\r': 0 };

  /** The offset after the last `ending` that has arrived since the call before, or else `start`. */
  afterLast(ending: '\n' | '\r', encoding: string, { mapping, base, start }: Portion): number {
    const code = encodeText(ending, encoding) ?? Buffer.from(ending);
    const from = Math.max(this.searched[ending] - base, start);
    // A CR is a whole ending once the code unit after it has arrived.
    const last = mapping.length - (ending === '\r' ? 2 : 1) * code.length;
    this.searched[ending] = base + last + 1;
    // Looking back has no bound, and would read a long line again each time that it grows.
    if (last < from || mapping.indexOf(code, from) === -1) return start;
    let at = mapping.lastIndexOf(code, last);
    while (at > from && at % code.length !== 0) at = mapping.lastIndexOf(code, at - 1);
    return at < from || at % code.length !== 0 ? start : at + code.length;
  }
}
