// Tells a text's format from its first bytes, and refuses what seems not to be text in that format.
import { invalidValue, mmapError } from '../base/errors';
import { copyOut } from '../core/bytes';
import type { Core } from '../core/core';
import { compressionOf, markOf, SAMPLE_BYTES, unmarkedUtf16 } from './encodings';
import { checkTextOptions, TextFormat, type TextOptions } from './format';

/** The format that the byte-order mark of `head` names, or else the `named` one, or else UTF-8. */
export function formatOf(
  head: Buffer,
  label: string,
  named: string | undefined,
  errors: 'strict' | 'replace',
): TextFormat {
  const mark = markOf(head, named);
  if (mark?.encoding !== 'utf-32')
    return new TextFormat(mark?.encoding ?? named ?? 'utf-8', errors, mark?.length);
  throw mmapError(
    'ENCODING',
    `'${label}' is UTF-32, which TextDecoder cannot read. Convert it to UTF-8`,
  );
}

/** Throws if the file that starts with `head` is compressed. */
export function refuseCompressed(head: Buffer, label: string): void {
  const compression = compressionOf(head);
  if (compression === undefined) return;
  const { name, tool } = compression;
  const message = `'${label}' is compressed (${name}), so it is not text. Decompress it first, as with ${tool}`;
  throw mmapError('ENCODING', message);
}

/** Throws if the text that starts with `sample`, at offset `start`, seems to be UTF-16. */
export function refuseUnmarkedUtf16(sample: Buffer, label: string, start: number): void {
  const likely = unmarkedUtf16(sample);
  if (likely === undefined) return;
  const message =
    `'${label}' looks like UTF-16 without a byte-order mark at offset ${start}. ` +
    `Pass encoding: '${likely}', or 'utf-8' to read it as it is`;
  throw mmapError('ENCODING', message);
}

/** The bytes that tell what the text at [start, end) is. */
export function sampleAt(core: Core, start: number, end: number): Buffer {
  return copyOut(core, start, Math.min(end - start, SAMPLE_BYTES));
}

/**
 * The format of the text at [start, end), and where it starts once a byte-order mark is dropped.
 * Only the mapping's first bytes can be a mark, so a line reads the same however it was reached.
 */
export function detectFormat(
  core: Core,
  start: number,
  end: number,
  { encoding, errors = 'strict' }: TextOptions,
): { format: TextFormat; start: number } {
  const named = checkTextOptions({ encoding, errors });
  const { label } = core.origin;
  const head = sampleAt(
    core,
    0,
    start === 0 ? Math.max(end, Math.min(core.length, 4)) : core.length,
  );
  const format = formatOf(head, label, named, errors);
  if (format.markLength === 0) {
    if (named !== undefined || errors !== 'strict') return { format, start };
    // A binary header may look like either, with plain text after it.
    if (start === 0) refuseCompressed(head, label);
    if (unmarkedUtf16(head) && unmarkedUtf16(sampleAt(core, start, end)))
      refuseUnmarkedUtf16(head, label, start);
    return { format, start };
  }
  const textStart = Math.max(start, format.markLength);
  if (textStart % format.unit !== 0) {
    throw invalidValue('start', `must be even, since '${label}' is marked as UTF-16`, start);
  }
  return { format, start: Math.min(textStart, end) };
}
