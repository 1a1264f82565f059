// Explains undecodable bytes by their likely cause.
import { mmapError } from '../base/errors';
import { copyOut } from '../core/bytes';
import type { Core } from '../core/core';
import { refuseCompressed, sampleAt } from './detect';
import { LONGEST_CHARACTER, markOf } from './encodings';
import type { TextFormat } from './format';

// Whether some valid character covers the bytes on both sides of `offset`.
function splitsCharacter(core: Core, offset: number, format: TextFormat): boolean {
  for (let start = Math.max(offset - LONGEST_CHARACTER + 1, 0); start < offset; start++) {
    const bytes = copyOut(core, start, Math.min(LONGEST_CHARACTER, core.length - start));
    if (!format.isIncomplete(bytes.subarray(0, offset - start))) continue;
    for (let length = offset - start + 1; length <= bytes.length; length++) {
      if (format.decode(bytes.subarray(0, length)) !== undefined) return true;
    }
  }
  return false;
}

function causeOf(core: Core, offset: number, end: number, format: TextFormat): string {
  const rest = copyOut(core, offset, Math.min(LONGEST_CHARACTER, end - offset));
  const otherEncoding =
    format.markLength === 0
      ? "Pass its real encoding, such as encoding: 'windows-1252'"
      : 'Its byte-order mark overrides encoding:, so to read it otherwise map it from an offset after the mark';
  if (offset + rest.length === end && format.isIncomplete(rest)) {
    return end < core.length
      ? `The range ends inside a character, so move its end from ${end}`
      : `It ends inside a character, so it is cut short or still being written, or is in another encoding. ${otherEncoding}`;
  }
  if (format.encoding === 'utf-8' && splitsCharacter(core, offset, format)) {
    return 'Reading began inside a character, so start at the beginning of a line';
  }
  const mark = markOf(rest);
  if (mark === undefined || offset === 0) return otherEncoding;
  return `Those bytes look like the byte-order mark of ${mark.encoding}, which counts only at offset 0. If a text starts there, map the file from there`;
}

/** The error for undecodable bytes at `offset`, in a text that is read up to `end`. */
export function encodingError(core: Core, offset: number, end: number, format: TextFormat): Error {
  refuseCompressed(sampleAt(core, 0, core.length), core.origin.label);
  const message =
    `'${core.origin.label}' is not valid ${format.encoding} at offset ${offset}. ` +
    `${causeOf(core, offset, end, format)}, or pass errors: 'replace'`;
  return mmapError('ENCODING', message);
}
