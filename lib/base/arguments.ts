// Nothing here coerces, so no `valueOf` runs. Getters can, so callers read every argument before
// they look at a mapping's state.
import { Buffer } from 'node:buffer'; // The global is a getter, which hot paths would pay for.
import { types } from 'node:util';
import { invalidType, invalidValue, outOfRange } from './errors';

/** Text, or bytes in any form. */
export type Data = string | ArrayBufferView | ArrayBufferLike;

/** Checks an integer from `min` to `max`. */
export function integer(
  value: unknown,
  name: string,
  min = 0,
  max = Number.MAX_SAFE_INTEGER,
): number {
  if (typeof value !== 'number') throw invalidType(name, 'a number', value);
  if (!Number.isInteger(value)) throw outOfRange(name, 'an integer', value);
  if (value < min || value > max) throw outOfRange(name, `>= ${min} and <= ${max}`, value);
  return value + 0; // Turns -0 into 0.
}

/** Checks a boolean that may be left out. */
export function flag(value: unknown, name: string): boolean {
  if (value === undefined) return false;
  if (typeof value !== 'boolean') throw invalidType(name, 'a boolean', value);
  return value;
}

/** Checks that `value` is one of `choices`. */
export function oneOf<T extends string>(value: unknown, name: string, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  const list = `one of ${choices.map((choice) => `'${choice}'`).join(', ')}`;
  throw typeof value === 'string'
    ? invalidValue(name, `must be ${list}`, value)
    : invalidType(name, list, value);
}

/** Checks an options object that may be left out. */
export function optionsOf<T extends object>(options: T | undefined): Partial<T> {
  if (options === undefined) return {};
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw invalidType('options', 'an object', options);
  }
  return options;
}

/** Checks permissions, given as in `fs`: a number or an octal string. */
export function modeOf(mode: unknown, fallback: number): number {
  if (mode === undefined) return fallback;
  if (typeof mode !== 'string') return integer(mode, 'mode', 0, 0o7777);
  if (!/^0?[0-7]{1,4}$/.test(mode)) throw invalidValue('mode', 'must be an octal string', mode);
  return parseInt(mode, 8);
}

/** Checks a name for shared memory against the rule that all systems share. */
export function sharedNameOf(name: unknown): string {
  if (typeof name !== 'string') throw invalidType('name', 'a string', name);
  if (/^\w[\w.-]{0,99}$/.test(name)) return name;
  const rule =
    "must be 1 to 100 ASCII letters, digits, '_', '-' and '.', not starting with '-' or '.'";
  throw invalidValue('name', rule, name);
}

/** Checks the name of one of Buffer's encodings. */
export function encodingOf(encoding: unknown): BufferEncoding {
  if (encoding === undefined) return 'utf8';
  if (typeof encoding !== 'string') throw invalidType('encoding', 'a string', encoding);
  if (Buffer.isEncoding(encoding)) return encoding;
  throw invalidValue('encoding', "must be one of Buffer's encodings", encoding);
}

/** Whether Buffer's `encoding` is UTF-16. */
export function isUtf16(encoding: string): boolean {
  return /^(utf-?16le|ucs-?2)$/i.test(encoding);
}

/** Encodes text. Where Buffer would drop the rest of malformed hex, this throws. */
export function encode(text: string, encoding: BufferEncoding, name: string): Buffer {
  const bytes = Buffer.from(text, encoding);
  if (bytes.length * 2 !== text.length && encoding.toLowerCase() === 'hex') {
    throw invalidValue(name, 'must be pairs of hex digits', text);
  }
  return bytes;
}

// Typed arrays' own getters, which no object can replace.
const intrinsic = <T>(key: PropertyKey): ((this: unknown) => T) =>
  Object.getOwnPropertyDescriptor(Object.getPrototypeOf(Uint8Array.prototype), key)?.get as () => T;
const typedLengthOf = intrinsic<number>('length');
const typedNameOf = intrinsic<string | undefined>(Symbol.toStringTag);

/** The true length of a Uint8Array, or -1 for any other value. It runs none of the caller's code. */
export function lengthIfBytes(value: unknown): number {
  return typedNameOf.call(value) === 'Uint8Array' ? typedLengthOf.call(value) : -1;
}

/** The bytes of `data`, not copied unless it is text. Reading their `length` runs no getter. */
export function bytesOf(data: unknown, encoding: unknown, name = 'data'): Uint8Array {
  if (typeof data === 'string') return encode(data, encodingOf(encoding), name);
  if (ArrayBuffer.isView(data)) {
    const prototype: unknown = Object.getPrototypeOf(data);
    const plain = prototype === Buffer.prototype || prototype === Uint8Array.prototype;
    if (plain && types.isUint8Array(data) && !Object.hasOwn(data, 'length')) return data;
    // A detached DataView throws when it is asked for its length.
    if (data.buffer.byteLength === 0) return new Uint8Array(0);
    const length = types.isUint8Array(data) ? typedLengthOf.call(data) : data.byteLength;
    return new Uint8Array(data.buffer, data.byteOffset, length);
  }
  if (types.isAnyArrayBuffer(data)) {
    return data.byteLength === 0 ? new Uint8Array(0) : new Uint8Array(data);
  }
  throw invalidType(name, 'a string, Buffer, typed array, DataView or ArrayBuffer', data);
}

/** An index as `subarray` reads it: truncated, from the end if negative, and clamped. */
export function relativeIndex(
  value: unknown,
  name: string,
  length: number,
  fallback: number,
): number {
  if (value === undefined) return fallback;
  if (typeof value !== 'number') throw invalidType(name, 'a number', value);
  const index = Math.trunc(value) || 0;
  return index < 0 ? Math.max(length + index, 0) : Math.min(index, length);
}

/** A half-open range of bytes. */
export interface Range {
  start: number;
  end: number;
}

/** A range that must lie inside `length` bytes. */
export function exactRange(start: unknown, end: unknown, length: number): Range {
  const from = start === undefined ? 0 : integer(start, 'start', 0, length);
  return { start: from, end: end === undefined ? length : integer(end, 'end', from, length) };
}

/** A range to read, which stops at `length` as a read stops at the end of a file. */
export function clampedRange(start: unknown, end: unknown, length: number): Range {
  const from = start === undefined ? 0 : integer(start, 'start');
  const to = end === undefined || end === Infinity ? length : integer(end, 'end', from);
  return { start: Math.min(from, length), end: Math.min(to, length) };
}
