// How the bytes of a text are decoded.
import { isAscii, isUtf8, transcode } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { oneOf } from '../base/arguments';
import { hasCode, invalidType, invalidValue } from '../base/errors';
import { LONGEST_CHARACTER, standardName } from './encodings';

/** How bytes become text. */
export interface TextOptions {
  /** Any `TextDecoder` label, by default UTF-8. A byte-order mark at offset 0 overrides it. */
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
  /** Whether bad bytes are an error. */
  readonly strict: boolean;
  private decoder: TextDecoder | undefined = undefined;

  constructor(
    /** The encoding's standard name. */
    readonly encoding: string,
    errors: 'strict' | 'replace',
    /** The length of the byte-order mark that chose the encoding, or 0. */
    readonly markLength = 0,
  ) {
    this.strict = errors === 'strict';
    this.unit = encoding.startsWith('utf-16') ? 2 : 1;
    this.lowByte = encoding === 'utf-16be' ? 1 : 0;
  }

  /** Decodes whole characters. Undefined if strict and they are not valid. */
  decode(bytes: Buffer): string | undefined {
    if (this.encoding !== 'utf-8') return this.tryDecoder(bytes, 'whole');
    if (isAscii(bytes)) return bytes.toString('latin1');
    if (!isUtf8(bytes)) return this.strict ? undefined : bytes.toString();
    // Several times as fast as `toString` outside ASCII, but it makes a second copy.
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
      if (this.tryDecoder(bytes.subarray(0, middle), 'prefix') === undefined) bad = middle;
      else good = middle;
    }
    while (good > 0 && this.tryDecoder(bytes.subarray(0, good), 'whole') === undefined) good--;
    return good;
  }

  /** Whether `bytes` are the beginning of one character, and nothing more. */
  isIncomplete(bytes: Buffer): boolean {
    return bytes.length < LONGEST_CHARACTER && this.tryDecoder(bytes, 'prefix') === '';
  }

  private tryDecoder(bytes: Buffer, part: 'whole' | 'prefix'): string | undefined {
    const decoder =
      this.decoder ?? new TextDecoder(this.encoding, { fatal: this.strict, ignoreBOM: true });
    this.decoder = undefined;
    try {
      // Streaming also avoids a shortcut in some Node releases that reads windows-1252 as Latin-1.
      const text = decoder.decode(bytes, { stream: true });
      if (part === 'prefix') return text;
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

/** Checks `options`, and gives the standard name of their encoding if they have one. */
export function checkTextOptions({ encoding, errors = 'strict' }: TextOptions): string | undefined {
  oneOf(errors, 'errors', ['strict', 'replace']);
  if (encoding === undefined) return undefined;
  if (typeof encoding !== 'string') throw invalidType('encoding', 'a string', encoding);
  const name = standardName(encoding);
  if (name !== undefined) return name;
  throw invalidValue('encoding', "must be a label that this runtime's TextDecoder knows", encoding);
}
