// `toString` and `write`.
import { Buffer, constants } from 'node:buffer';
import { SHORT_TEXT } from '../base/addon/mappings';
import { bytesOf, encode, encodingOf, integer, isUtf16, relativeIndex } from '../base/arguments';
import { invalidType, outOfRange, stringTooLong } from '../base/errors';
import { native } from '../base/native';
import { copyIn, copyOut } from '../core/bytes';
import type { Core } from '../core/core';

const scratch = Buffer.allocUnsafeSlow(4096);

function textIndex(value: unknown, name: string, length: number, fallback: number): number {
  return typeof value === 'number' && value < 0 ? 0 : relativeIndex(value, name, length, fallback);
}

function isPlainUtf8(encoding: unknown): boolean {
  return encoding === undefined || encoding === 'utf8' || encoding === 'utf-8';
}

// Undefined if the addon does not decode that encoding. V8 calls it quickest from a place of its own.
function decodeShort(
  core: Core,
  encoding: unknown,
  start: number,
  length: number,
): string | undefined {
  if (isPlainUtf8(encoding)) return native.readUtf8(core.native, start, length);
  if (encoding === 'hex') return native.readHex(core.native, start, length);
  if (encoding === 'ascii') return native.readAscii(core.native, start, length);
  return encoding === 'latin1' ? native.readLatin1(core.native, start, length) : undefined;
}

function decodeCopy(core: Core, encoding: BufferEncoding, start: number, length: number): string {
  if (length <= scratch.length)
    return copyOut(core, start, length, scratch).toString(encoding, 0, length);
  if (length > constants.MAX_STRING_LENGTH * (isUtf16(encoding) ? 2 : 1)) {
    throw stringTooLong(`A range of ${length} bytes`, 'Read it in parts, or with lines()');
  }
  return copyOut(core, start, length).toString(encoding);
}

/** Implements `Mapping.toString`. */
export function toString(core: Core, encoding: unknown, start: unknown, end: unknown): string {
  core.check();
  const from = textIndex(start, 'start', core.length, 0);
  const length = Math.max(textIndex(end, 'end', core.length, core.length) - from, 0);
  if (length === 0 || length > SHORT_TEXT)
    return decodeCopy(core, encodingOf(encoding), from, length);
  core.smallReads.expect(from, length);
  const text =
    decodeShort(core, encoding, from, length) ??
    decodeCopy(core, encodingOf(encoding), from, length);
  core.check();
  return text;
}

function offsetIn(core: Core, offset: unknown): number {
  core.checkWritable();
  return offset === undefined ? 0 : integer(offset, 'offset', 0, core.length);
}

function writeAll(core: Core, data: unknown, offset: unknown, encoding: unknown): number {
  if (
    typeof data === 'string' &&
    data !== '' &&
    data.length <= SHORT_TEXT &&
    isPlainUtf8(encoding)
  ) {
    const at = offsetIn(core, offset);
    // A UTF-16 unit takes up to three bytes, and counting them would cost a second pass.
    core.smallReads.expect(at, Math.min(3 * data.length, core.length - at));
    const written = native.writeUtf8(core.native, at, data);
    core.check();
    if (written !== -1) return written;
  }
  const bytes = bytesOf(data, encoding);
  const at = offsetIn(core, offset);
  if (bytes.length > core.length - at) {
    const range = `at most the ${core.length - at} bytes after the offset; resize() or append() adds more`;
    throw outOfRange('data.byteLength', range, bytes.length);
  }
  copyIn(core, bytes, at);
  return bytes.length;
}

// Buffer's form with a length, which writes as many whole characters as fit.
function writeUpTo(core: Core, text: unknown, [offset, length, encoding]: unknown[]): number {
  if (typeof text !== 'string') throw invalidType('text', 'a string, when a length is given', text);
  const name = encodingOf(encoding);
  const bytes = encode(text, name, 'text');
  const at = offsetIn(core, offset);
  const room = Math.min(integer(length, 'length', 0, core.length), core.length - at);
  const written = bytes.length <= room ? bytes.length : bytes.write(text, 0, room, name);
  copyIn(core, bytes.subarray(0, written), at);
  return written;
}

/** Implements `Mapping.write`, whose third argument is a length or an encoding. */
export function write(
  core: Core,
  data: unknown,
  offset: unknown,
  third: unknown,
  fourth: unknown,
): number {
  if (typeof third === 'number') return writeUpTo(core, data, [offset, third, fourth]);
  if (typeof offset === 'string' && third === undefined && Buffer.isEncoding(offset)) {
    return writeAll(core, data, 0, offset);
  }
  return writeAll(core, data, offset, third === undefined ? fourth : third);
}
