import { invalidType, outOfRange } from '../errors';
import type { Core } from './core';
import { NumberWindows } from './number-windows';

/** @internal The key of a mapping's `NumberWindows`. */
export const WINDOWS = Symbol('windows');

/** @internal Throws unless a method's `this` has the part that the method needs. */
export function partOfThis<T>(part: T | undefined, self: unknown): T {
  if (part === undefined) throw invalidType('this', 'a Mapping', self);
  return part;
}

function windowsOf(self: NumberAccess | undefined): NumberWindows {
  return partOfThis(self?.[WINDOWS], self);
}

function float(value: unknown): number {
  if (typeof value !== 'number') throw invalidType('value', 'a number', value);
  return value;
}

function within(value: number, min: number, max: number): number {
  if (float(value) >= min && value <= max) return value;
  throw outOfRange('value', `>= ${min} and <= ${max}`, value);
}

function bigWithin(value: unknown, min: bigint, max: bigint): bigint {
  if (typeof value !== 'bigint') throw invalidType('value', 'a bigint', value);
  if (value >= min && value <= max) return value;
  throw outOfRange('value', `>= ${min}n and <= ${max}n`, value);
}

const UINT64_MAX = 2n ** 64n - 1n;
const INT64_MAX = 2n ** 63n - 1n;
const INT64_MIN = -(2n ** 63n);

/**
 * Buffer's fixed-width readers and writers, at any offset. A writer returns the offset after the
 * number. Each is spelled out, since V8 inlines a shared, generated body far less reliably.
 */
export class NumberAccess {
  /** @internal */
  readonly [WINDOWS]: NumberWindows;

  /** @internal */
  constructor(core: Core) {
    this[WINDOWS] = new NumberWindows(core);
  }

  /** Reads an unsigned 8-bit integer. */
  readUInt8(offset = 0): number {
    const windows = windowsOf(this);
    return windows.vouch(windows.source(offset, 1).getUint8(windows.at));
  }

  /** Reads a signed 8-bit integer. */
  readInt8(offset = 0): number {
    const windows = windowsOf(this);
    return windows.vouch(windows.source(offset, 1).getInt8(windows.at));
  }

  /** Reads an unsigned 16-bit integer, little-endian. */
  readUInt16LE(offset = 0): number {
    const windows = windowsOf(this);
    return windows.vouch(windows.source(offset, 2).getUint16(windows.at, true));
  }

  /** Reads an unsigned 16-bit integer, big-endian. */
  readUInt16BE(offset = 0): number {
    const windows = windowsOf(this);
    return windows.vouch(windows.source(offset, 2).getUint16(windows.at));
  }

  /** Reads a signed 16-bit integer, little-endian. */
  readInt16LE(offset = 0): number {
    const windows = windowsOf(this);
    return windows.vouch(windows.source(offset, 2).getInt16(windows.at, true));
  }

  /** Reads a signed 16-bit integer, big-endian. */
  readInt16BE(offset = 0): number {
    const windows = windowsOf(this);
    return windows.vouch(windows.source(offset, 2).getInt16(windows.at));
  }

  /** Reads an unsigned 32-bit integer, little-endian. */
  readUInt32LE(offset = 0): number {
    const windows = windowsOf(this);
    return windows.vouch(windows.source(offset, 4).getUint32(windows.at, true));
  }

  /** Reads an unsigned 32-bit integer, big-endian. */
  readUInt32BE(offset = 0): number {
    const windows = windowsOf(this);
    return windows.vouch(windows.source(offset, 4).getUint32(windows.at));
  }

  /** Reads a signed 32-bit integer, little-endian. */
  readInt32LE(offset = 0): number {
    const windows = windowsOf(this);
    return windows.vouch(windows.source(offset, 4).getInt32(windows.at, true));
  }

  /** Reads a signed 32-bit integer, big-endian. */
  readInt32BE(offset = 0): number {
    const windows = windowsOf(this);
    return windows.vouch(windows.source(offset, 4).getInt32(windows.at));
  }

  /** Reads an unsigned 64-bit integer, little-endian. */
  readBigUInt64LE(offset = 0): bigint {
    const windows = windowsOf(this);
    return windows.vouch(windows.source(offset, 8).getBigUint64(windows.at, true));
  }

  /** Reads an unsigned 64-bit integer, big-endian. */
  readBigUInt64BE(offset = 0): bigint {
    const windows = windowsOf(this);
    return windows.vouch(windows.source(offset, 8).getBigUint64(windows.at));
  }

  /** Reads a signed 64-bit integer, little-endian. */
  readBigInt64LE(offset = 0): bigint {
    const windows = windowsOf(this);
    return windows.vouch(windows.source(offset, 8).getBigInt64(windows.at, true));
  }

  /** Reads a signed 64-bit integer, big-endian. */
  readBigInt64BE(offset = 0): bigint {
    const windows = windowsOf(this);
    return windows.vouch(windows.source(offset, 8).getBigInt64(windows.at));
  }

  /** Reads a 32-bit float, little-endian. */
  readFloatLE(offset = 0): number {
    const windows = windowsOf(this);
    return windows.vouch(windows.source(offset, 4).getFloat32(windows.at, true));
  }

  /** Reads a 32-bit float, big-endian. */
  readFloatBE(offset = 0): number {
    const windows = windowsOf(this);
    return windows.vouch(windows.source(offset, 4).getFloat32(windows.at));
  }

  /** Reads a 64-bit float, little-endian. */
  readDoubleLE(offset = 0): number {
    const windows = windowsOf(this);
    return windows.vouch(windows.source(offset, 8).getFloat64(windows.at, true));
  }

  /** Reads a 64-bit float, big-endian. */
  readDoubleBE(offset = 0): number {
    const windows = windowsOf(this);
    return windows.vouch(windows.source(offset, 8).getFloat64(windows.at));
  }

  /** Writes an unsigned 8-bit integer. */
  writeUInt8(value: number, offset = 0): number {
    const windows = windowsOf(this);
    windows.target(offset, 1).setUint8(windows.at, within(value, 0, 0xff));
    return windows.commit(offset, 1);
  }

  /** Writes a signed 8-bit integer. */
  writeInt8(value: number, offset = 0): number {
    const windows = windowsOf(this);
    windows.target(offset, 1).setInt8(windows.at, within(value, -0x80, 0x7f));
    return windows.commit(offset, 1);
  }

  /** Writes an unsigned 16-bit integer, little-endian. */
  writeUInt16LE(value: number, offset = 0): number {
    const windows = windowsOf(this);
    windows.target(offset, 2).setUint16(windows.at, within(value, 0, 0xffff), true);
    return windows.commit(offset, 2);
  }

  /** Writes an unsigned 16-bit integer, big-endian. */
  writeUInt16BE(value: number, offset = 0): number {
    const windows = windowsOf(this);
    windows.target(offset, 2).setUint16(windows.at, within(value, 0, 0xffff));
    return windows.commit(offset, 2);
  }

  /** Writes a signed 16-bit integer, little-endian. */
  writeInt16LE(value: number, offset = 0): number {
    const windows = windowsOf(this);
    windows.target(offset, 2).setInt16(windows.at, within(value, -0x8000, 0x7fff), true);
    return windows.commit(offset, 2);
  }

  /** Writes a signed 16-bit integer, big-endian. */
  writeInt16BE(value: number, offset = 0): number {
    const windows = windowsOf(this);
    windows.target(offset, 2).setInt16(windows.at, within(value, -0x8000, 0x7fff));
    return windows.commit(offset, 2);
  }

  /** Writes an unsigned 32-bit integer, little-endian. */
  writeUInt32LE(value: number, offset = 0): number {
    const windows = windowsOf(this);
    windows.target(offset, 4).setUint32(windows.at, within(value, 0, 0xffffffff), true);
    return windows.commit(offset, 4);
  }

  /** Writes an unsigned 32-bit integer, big-endian. */
  writeUInt32BE(value: number, offset = 0): number {
    const windows = windowsOf(this);
    windows.target(offset, 4).setUint32(windows.at, within(value, 0, 0xffffffff));
    return windows.commit(offset, 4);
  }

  /** Writes a signed 32-bit integer, little-endian. */
  writeInt32LE(value: number, offset = 0): number {
    const windows = windowsOf(this);
    windows.target(offset, 4).setInt32(windows.at, within(value, -0x80000000, 0x7fffffff), true);
    return windows.commit(offset, 4);
  }

  /** Writes a signed 32-bit integer, big-endian. */
  writeInt32BE(value: number, offset = 0): number {
    const windows = windowsOf(this);
    windows.target(offset, 4).setInt32(windows.at, within(value, -0x80000000, 0x7fffffff));
    return windows.commit(offset, 4);
  }

  /** Writes an unsigned 64-bit integer, little-endian. */
  writeBigUInt64LE(value: bigint, offset = 0): number {
    const windows = windowsOf(this);
    windows.target(offset, 8).setBigUint64(windows.at, bigWithin(value, 0n, UINT64_MAX), true);
    return windows.commit(offset, 8);
  }

  /** Writes an unsigned 64-bit integer, big-endian. */
  writeBigUInt64BE(value: bigint, offset = 0): number {
    const windows = windowsOf(this);
    windows.target(offset, 8).setBigUint64(windows.at, bigWithin(value, 0n, UINT64_MAX));
    return windows.commit(offset, 8);
  }

  /** Writes a signed 64-bit integer, little-endian. */
  writeBigInt64LE(value: bigint, offset = 0): number {
    const windows = windowsOf(this);
    windows.target(offset, 8).setBigInt64(windows.at, bigWithin(value, INT64_MIN, INT64_MAX), true);
    return windows.commit(offset, 8);
  }

  /** Writes a signed 64-bit integer, big-endian. */
  writeBigInt64BE(value: bigint, offset = 0): number {
    const windows = windowsOf(this);
    windows.target(offset, 8).setBigInt64(windows.at, bigWithin(value, INT64_MIN, INT64_MAX));
    return windows.commit(offset, 8);
  }

  /** Writes a 32-bit float, little-endian. */
  writeFloatLE(value: number, offset = 0): number {
    const windows = windowsOf(this);
    windows.target(offset, 4).setFloat32(windows.at, float(value), true);
    return windows.commit(offset, 4);
  }

  /** Writes a 32-bit float, big-endian. */
  writeFloatBE(value: number, offset = 0): number {
    const windows = windowsOf(this);
    windows.target(offset, 4).setFloat32(windows.at, float(value));
    return windows.commit(offset, 4);
  }

  /** Writes a 64-bit float, little-endian. */
  writeDoubleLE(value: number, offset = 0): number {
    const windows = windowsOf(this);
    windows.target(offset, 8).setFloat64(windows.at, float(value), true);
    return windows.commit(offset, 8);
  }

  /** Writes a 64-bit float, big-endian. */
  writeDoubleBE(value: number, offset = 0): number {
    const windows = windowsOf(this);
    windows.target(offset, 8).setFloat64(windows.at, float(value));
    return windows.commit(offset, 8);
  }
}
