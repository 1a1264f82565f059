import { isAscii, isUtf8, transcode } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { isUtf16, oneOf } from '../arguments';
import { hasCode, invalidType, invalidValue, mmapError } from '../errors';
import { copyOut } from './bytes';
import type { Core } from './core';

/** How bytes become text. */
export interface TextOptions {
  /** Any `TextDecoder` label, by default UTF-8. A byte-order mark overrides it. */
  encoding?: string | undefined;
  /** `'replace'` puts U+FFFD for undecodable bytes, which by default throw. */
  errors?: 'strict' | 'replace' | undefined;
}

/** A text encoding, and what to do with bytes that break it. */
export class TextFormat {
  /** The bytes in a code unit. */
  readonly unit: number;
  /** Where in a code unit its low byte lies. */
  readonly lowByte: number;
  private decoder: TextDecoder | undefined = undefined;

  constructor(
    /** The encoding's standard name. */
    readonly encoding: string,
    private readonly strict: boolean,
  ) {
    this.unit = encoding.startsWith('utf-16') ? 2 : 1;
    this.lowByte = encoding === 'utf-16be' ? 1 : 0;
  }

  /** Decodes whole characters. Undefined if strict and they are not valid. */
  decode(bytes: Buffer): string | undefined {
    if (this.encoding !== 'utf-8') return this.tryDecoder(bytes, true);
    if (isAscii(bytes)) return bytes.toString('latin1');
    if (!isUtf8(bytes)) return this.strict ? undefined : bytes.toString();
    const worthTranscoding =
      bytes.length > 1024 && bytes.length < 2 ** 24 && transcode !== undefined;
    return worthTranscoding
      ? transcode(bytes, 'utf8', 'utf16le').toString('utf16le')
      : bytes.toString();
  }

  /** Where the first undecodable character of `bytes` starts. */
  firstInvalid(bytes: Buffer): number {
    let good = 0;
    for (let bad = bytes.length + 1; bad - good > 1;) {
      const middle = Math.floor((good + bad) / 2);
      if (this.tryDecoder(bytes.subarray(0, middle), false) === undefined) bad = middle;
      else good = middle;
    }
    while (good > 0 && this.tryDecoder(bytes.subarray(0, good), true) === undefined) good--;
    return good;
  }

  private tryDecoder(bytes: Buffer, complete: boolean): string | undefined {
    const decoder =
      this.decoder ?? new TextDecoder(this.encoding, { fatal: this.strict, ignoreBOM: true });
    this.decoder = undefined;
    try {
      // Streaming also avoids a shortcut in some Node releases that reads windows-1252 as Latin-1.
      const text = decoder.decode(bytes, { stream: true });
      if (!complete) return text;
      const rest = decoder.decode();
      this.decoder = decoder;
      return text + rest;
    } catch (error) {
      if (error instanceof TypeError || hasCode(error, 'ERR_ENCODING_INVALID_ENCODED_DATA'))
        return undefined;
      throw error;
    }
  }
}

function standardName(label: unknown): string {
  if (typeof label !== 'string') throw invalidType('encoding', 'a string', label);
  try {
    return isUtf16(label) ? 'utf-16le' : new TextDecoder(label).encoding;
  } catch {
    throw invalidValue('encoding', "must be a label that this runtime's TextDecoder knows", label);
  }
}

// UTF-32's come first, since one of them begins as UTF-16's does.
const MARKS = [
  { encoding: 'utf-32', bytes: Buffer.of(0xff, 0xfe, 0, 0) },
  { encoding: 'utf-32', bytes: Buffer.of(0, 0, 0xfe, 0xff) },
  { encoding: 'utf-8', bytes: Buffer.of(0xef, 0xbb, 0xbf) },
  { encoding: 'utf-16le', bytes: Buffer.of(0xff, 0xfe) },
  { encoding: 'utf-16be', bytes: Buffer.of(0xfe, 0xff) },
];

function markOf(sample: Buffer): (typeof MARKS)[number] | undefined {
  return MARKS.find(({ bytes }) => bytes.equals(sample.subarray(0, bytes.length)));
}

// UTF-16 without its mark is often valid UTF-8. It shows in zeros at every other byte.
function unmarkedUtf16(sample: Buffer): string | undefined {
  const zeros = [0, 0];
  const lineEnds = [0, 0];
  for (let at = sample.indexOf(0); at !== -1; at = sample.indexOf(0, at + 1)) {
    zeros[at % 2]++;
    if (sample[at ^ 1] === 0x0a || sample[at ^ 1] === 0x0d) lineEnds[at % 2]++;
  }
  // A line that ends as it does in UTF-8 is a text header, whatever follows it.
  const firstEnding = sample.indexOf(0x0a);
  if (firstEnding !== -1 && (sample[firstEnding ^ 1] ?? 0) !== 0) return undefined;
  const high = zeros[1] > zeros[0] ? 1 : 0;
  const oneSided = zeros[high] > 1 && zeros[high] > 4 * zeros[1 - high];
  if (!oneSided || (lineEnds[high] === 0 && zeros[high] < sample.length * 0.4)) return undefined;
  return high === 1 ? 'utf-16le' : 'utf-16be';
}

/** The format of the text at [start, end), and where it starts once a byte-order mark is dropped. */
export function detectFormat(
  core: Core,
  start: number,
  end: number,
  { encoding, errors = 'strict' }: TextOptions,
): { format: TextFormat; start: number } {
  const strict = oneOf(errors, 'errors', ['strict', 'replace']) === 'strict';
  const named = encoding === undefined ? undefined : standardName(encoding);
  const { label } = core.origin;
  const sample = copyOut(core, start, Math.min(end - start, 1024));
  const fileMark = markOf(copyOut(core, 0, Math.min(core.length, 4)));
  // In mid-file, bytes that look like a mark may be letters of the encoding that was named.
  const mark =
    fileMark ?? [markOf(sample)].find((found) => (named ?? found?.encoding) === found?.encoding);
  if (mark === undefined) {
    const likely = named === undefined && strict ? unmarkedUtf16(sample) : undefined;
    if (likely === undefined) return { format: new TextFormat(named ?? 'utf-8', strict), start };
    const message =
      `'${label}' looks like UTF-16 without a byte-order mark at offset ${start}. ` +
      `Pass encoding: '${likely}', or 'utf-8' to read it as it is`;
    throw mmapError('ENCODING', message);
  }
  if (mark.encoding === 'utf-32') {
    throw mmapError(
      'ENCODING',
      `'${label}' is UTF-32, which TextDecoder cannot read. Convert it to UTF-8`,
    );
  }
  const format = new TextFormat(mark.encoding, strict);
  const markStart = fileMark === undefined ? start : 0;
  const textStart = Math.max(start, markStart + mark.bytes.length);
  if ((textStart - markStart) % format.unit !== 0) {
    throw invalidValue('start', 'must be even in UTF-16 text', start);
  }
  return { format, start: Math.min(textStart, end) };
}
