// Checking the numbers that are written, and integers whose width is an argument.
import { Buffer } from 'node:buffer';
import { integer } from '../base/arguments';
import { invalidType, outOfRange } from '../base/errors';
import { type DataViews, GIB } from './data-views';

/** Checks any number. */
export function float(value: unknown): number {
  if (typeof value !== 'number') throw invalidType('value', 'a number', value);
  return value;
}

/** Checks a number from `min` to `max`. */
export function within(value: number, min: number, max: number): number {
  if (float(value) >= min && value <= max) return value;
  throw outOfRange('value', `>= ${min} and <= ${max}`, value);
}

/** Checks a bigint from `min` to `max`. */
export function bigWithin(value: unknown, min: bigint, max: bigint): bigint {
  if (typeof value !== 'bigint') throw invalidType('value', 'a bigint', value);
  if (value >= min && value <= max) return value;
  throw outOfRange('value', `>= ${min}n and <= ${max}n`, value);
}

const WIDEST = 6;
const encoded = Buffer.alloc(WIDEST);

/** The unsigned integer in `byteLength` bytes at `offset`. */
export function readBytes(
  views: DataViews,
  offset: number,
  byteLength: number,
  order: 'LE' | 'BE',
): number {
  const size = integer(byteLength, 'byteLength', 1, WIDEST);
  const direct = views.direct(offset, size);
  const view = direct ?? views.load(offset, size);
  const start = direct === undefined ? 0 : offset & (GIB - 1);
  let value = 0;
  for (let at = 0; at < size; at++) {
    value = value * 256 + view.getUint8(start + (order === 'BE' ? at : size - 1 - at));
  }
  return views.unlessFaulted(value);
}

/** The signed integer that has the same `byteLength` bytes as an unsigned one. */
export function toSigned(value: number, byteLength: number): number {
  const modulus = 256 ** byteLength;
  return value >= modulus / 2 ? value - modulus : value;
}

/** The bytes that Buffer's `method` gives `value`. They hold until the next call. */
export function encodeInteger(
  method: `write${'UInt' | 'Int'}${'LE' | 'BE'}`,
  value: number,
  byteLength: number,
): Buffer {
  const modulus = 256 ** integer(byteLength, 'byteLength', 1, WIDEST);
  const min = method.startsWith('writeInt') ? -modulus / 2 : 0;
  return encoded.subarray(0, encoded[method](within(value, min, min + modulus - 1), 0, byteLength));
}

/** Writes a number's `bytes` at `offset`, and returns the offset after them. */
export function writeBytes(views: DataViews, offset: number, bytes: Buffer): number {
  const view = views.target(offset, bytes.length);
  for (let at = 0; at < bytes.length; at++) view.setUint8(views.at + at, bytes[at]);
  return views.commit(offset, bytes.length);
}
