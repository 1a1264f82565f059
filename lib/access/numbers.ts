import { invalidType } from '../base/errors';
import type { Core } from '../core/core';
import { DataViews, GIB } from './data-views';
import {
  bigWithin,
  encodeInteger,
  float,
  readBytes,
  toSigned,
  within,
  writeBytes,
} from './number-values';

const IN_GIB = GIB - 1;

/** @internal The DataViews of a mapping. */
export let dataViewsOf: (mapping: NumberAccess) => DataViews;

const UINT64_MAX = 2n ** 64n - 1n;
const INT64_MAX = 2n ** 63n - 1n;
const INT64_MIN = -(2n ** 63n);

/**
 * Buffer's readers and writers, at any offset. A writer returns the offset after the
 * number. Each is spelled out, since V8 inlines a shared, generated body far less reliably.
 */
export class NumberAccess {
  readonly #views: DataViews;

  static {
    dataViewsOf = (mapping) => {
      try {
        return mapping.#views;
      } catch {
        throw invalidType('this', 'a Mapping', mapping);
      }
    };
  }

  /** @internal */
  constructor(core: Core) {
    this.#views = new DataViews(core);
  }

  /** Reads an unsigned 8-bit integer. */
  readUInt8(offset = 0): number {
    const views = dataViewsOf(this);
    const view = views.direct(offset, 1);
    if (view === undefined) return views.load(offset, 1).getUint8(0);
    return views.unlessFaulted(view.getUint8(offset & IN_GIB));
  }

  /** Reads a signed 8-bit integer. */
  readInt8(offset = 0): number {
    const views = dataViewsOf(this);
    const view = views.direct(offset, 1);
    if (view === undefined) return views.load(offset, 1).getInt8(0);
    return views.unlessFaulted(view.getInt8(offset & IN_GIB));
  }

  /** Reads an unsigned 16-bit integer, little-endian. */
  readUInt16LE(offset = 0): number {
    const views = dataViewsOf(this);
    const view = views.direct(offset, 2);
    if (view === undefined) return views.load(offset, 2).getUint16(0, true);
    return views.unlessFaulted(view.getUint16(offset & IN_GIB, true));
  }

  /** Reads an unsigned 16-bit integer, big-endian. */
  readUInt16BE(offset = 0): number {
    const views = dataViewsOf(this);
    const view = views.direct(offset, 2);
    if (view === undefined) return views.load(offset, 2).getUint16(0);
    return views.unlessFaulted(view.getUint16(offset & IN_GIB));
  }

  /** Reads a signed 16-bit integer, little-endian. */
  readInt16LE(offset = 0): number {
    const views = dataViewsOf(this);
    const view = views.direct(offset, 2);
    if (view === undefined) return views.load(offset, 2).getInt16(0, true);
    return views.unlessFaulted(view.getInt16(offset & IN_GIB, true));
  }

  /** Reads a signed 16-bit integer, big-endian. */
  readInt16BE(offset = 0): number {
    const views = dataViewsOf(this);
    const view = views.direct(offset, 2);
    if (view === undefined) return views.load(offset, 2).getInt16(0);
    return views.unlessFaulted(view.getInt16(offset & IN_GIB));
  }

  /** Reads an unsigned 32-bit integer, little-endian. */
  readUInt32LE(offset = 0): number {
    const views = dataViewsOf(this);
    const view = views.direct(offset, 4);
    if (view === undefined) return views.load(offset, 4).getUint32(0, true);
    return views.unlessFaulted(view.getUint32(offset & IN_GIB, true));
  }

  /** Reads an unsigned 32-bit integer, big-endian. */
  readUInt32BE(offset = 0): number {
    const views = dataViewsOf(this);
    const view = views.direct(offset, 4);
    if (view === undefined) return views.load(offset, 4).getUint32(0);
    return views.unlessFaulted(view.getUint32(offset & IN_GIB));
  }

  /** Reads a signed 32-bit integer, little-endian. */
  readInt32LE(offset = 0): number {
    const views = dataViewsOf(this);
    const view = views.direct(offset, 4);
    if (view === undefined) return views.load(offset, 4).getInt32(0, true);
    return views.unlessFaulted(view.getInt32(offset & IN_GIB, true));
  }

  /** Reads a signed 32-bit integer, big-endian. */
  readInt32BE(offset = 0): number {
    const views = dataViewsOf(this);
    const view = views.direct(offset, 4);
    if (view === undefined) return views.load(offset, 4).getInt32(0);
    return views.unlessFaulted(view.getInt32(offset & IN_GIB));
  }

  /** Reads an unsigned 64-bit integer, little-endian. */
  readBigUInt64LE(offset = 0): bigint {
    const views = dataViewsOf(this);
    const view = views.direct(offset, 8);
    if (view === undefined) return views.load(offset, 8).getBigUint64(0, true);
    return views.unlessFaulted(view.getBigUint64(offset & IN_GIB, true));
  }

  /** Reads an unsigned 64-bit integer, big-endian. */
  readBigUInt64BE(offset = 0): bigint {
    const views = dataViewsOf(this);
    const view = views.direct(offset, 8);
    if (view === undefined) return views.load(offset, 8).getBigUint64(0);
    return views.unlessFaulted(view.getBigUint64(offset & IN_GIB));
  }

  /** Reads a signed 64-bit integer, little-endian. */
  readBigInt64LE(offset = 0): bigint {
    const views = dataViewsOf(this);
    const view = views.direct(offset, 8);
    if (view === undefined) return views.load(offset, 8).getBigInt64(0, true);
    return views.unlessFaulted(view.getBigInt64(offset & IN_GIB, true));
  }

  /** Reads a signed 64-bit integer, big-endian. */
  readBigInt64BE(offset = 0): bigint {
    const views = dataViewsOf(this);
    const view = views.direct(offset, 8);
    if (view === undefined) return views.load(offset, 8).getBigInt64(0);
    return views.unlessFaulted(view.getBigInt64(offset & IN_GIB));
  }

  /** Reads a 32-bit float, little-endian. */
  readFloatLE(offset = 0): number {
    const views = dataViewsOf(this);
    const view = views.direct(offset, 4);
    if (view === undefined) return views.load(offset, 4).getFloat32(0, true);
    return views.unlessFaulted(view.getFloat32(offset & IN_GIB, true));
  }

  /** Reads a 32-bit float, big-endian. */
  readFloatBE(offset = 0): number {
    const views = dataViewsOf(this);
    const view = views.direct(offset, 4);
    if (view === undefined) return views.load(offset, 4).getFloat32(0);
    return views.unlessFaulted(view.getFloat32(offset & IN_GIB));
  }

  /** Reads a 64-bit float, little-endian. */
  readDoubleLE(offset = 0): number {
    const views = dataViewsOf(this);
    const view = views.direct(offset, 8);
    if (view === undefined) return views.load(offset, 8).getFloat64(0, true);
    return views.unlessFaulted(view.getFloat64(offset & IN_GIB, true));
  }

  /** Reads a 64-bit float, big-endian. */
  readDoubleBE(offset = 0): number {
    const views = dataViewsOf(this);
    const view = views.direct(offset, 8);
    if (view === undefined) return views.load(offset, 8).getFloat64(0);
    return views.unlessFaulted(view.getFloat64(offset & IN_GIB));
  }

  /** Writes an unsigned 8-bit integer. */
  writeUInt8(value: number, offset = 0): number {
    const views = dataViewsOf(this);
    views.target(offset, 1).setUint8(views.at, within(value, 0, 0xff));
    return views.commit(offset, 1);
  }

  /** Writes a signed 8-bit integer. */
  writeInt8(value: number, offset = 0): number {
    const views = dataViewsOf(this);
    views.target(offset, 1).setInt8(views.at, within(value, -0x80, 0x7f));
    return views.commit(offset, 1);
  }

  /** Writes an unsigned 16-bit integer, little-endian. */
  writeUInt16LE(value: number, offset = 0): number {
    const views = dataViewsOf(this);
    views.target(offset, 2).setUint16(views.at, within(value, 0, 0xffff), true);
    return views.commit(offset, 2);
  }

  /** Writes an unsigned 16-bit integer, big-endian. */
  writeUInt16BE(value: number, offset = 0): number {
    const views = dataViewsOf(this);
    views.target(offset, 2).setUint16(views.at, within(value, 0, 0xffff));
    return views.commit(offset, 2);
  }

  /** Writes a signed 16-bit integer, little-endian. */
  writeInt16LE(value: number, offset = 0): number {
    const views = dataViewsOf(this);
    views.target(offset, 2).setInt16(views.at, within(value, -0x8000, 0x7fff), true);
    return views.commit(offset, 2);
  }

  /** Writes a signed 16-bit integer, big-endian. */
  writeInt16BE(value: number, offset = 0): number {
    const views = dataViewsOf(this);
    views.target(offset, 2).setInt16(views.at, within(value, -0x8000, 0x7fff));
    return views.commit(offset, 2);
  }

  /** Writes an unsigned 32-bit integer, little-endian. */
  writeUInt32LE(value: number, offset = 0): number {
    const views = dataViewsOf(this);
    views.target(offset, 4).setUint32(views.at, within(value, 0, 0xffffffff), true);
    return views.commit(offset, 4);
  }

  /** Writes an unsigned 32-bit integer, big-endian. */
  writeUInt32BE(value: number, offset = 0): number {
    const views = dataViewsOf(this);
    views.target(offset, 4).setUint32(views.at, within(value, 0, 0xffffffff));
    return views.commit(offset, 4);
  }

  /** Writes a signed 32-bit integer, little-endian. */
  writeInt32LE(value: number, offset = 0): number {
    const views = dataViewsOf(this);
    views.target(offset, 4).setInt32(views.at, within(value, -0x80000000, 0x7fffffff), true);
    return views.commit(offset, 4);
  }

  /** Writes a signed 32-bit integer, big-endian. */
  writeInt32BE(value: number, offset = 0): number {
    const views = dataViewsOf(this);
    views.target(offset, 4).setInt32(views.at, within(value, -0x80000000, 0x7fffffff));
    return views.commit(offset, 4);
  }

  /** Writes an unsigned 64-bit integer, little-endian. */
  writeBigUInt64LE(value: bigint, offset = 0): number {
    const views = dataViewsOf(this);
    views.target(offset, 8).setBigUint64(views.at, bigWithin(value, 0n, UINT64_MAX), true);
    return views.commit(offset, 8);
  }

  /** Writes an unsigned 64-bit integer, big-endian. */
  writeBigUInt64BE(value: bigint, offset = 0): number {
    const views = dataViewsOf(this);
    views.target(offset, 8).setBigUint64(views.at, bigWithin(value, 0n, UINT64_MAX));
    return views.commit(offset, 8);
  }

  /** Writes a signed 64-bit integer, little-endian. */
  writeBigInt64LE(value: bigint, offset = 0): number {
    const views = dataViewsOf(this);
    views.target(offset, 8).setBigInt64(views.at, bigWithin(value, INT64_MIN, INT64_MAX), true);
    return views.commit(offset, 8);
  }

  /** Writes a signed 64-bit integer, big-endian. */
  writeBigInt64BE(value: bigint, offset = 0): number {
    const views = dataViewsOf(this);
    views.target(offset, 8).setBigInt64(views.at, bigWithin(value, INT64_MIN, INT64_MAX));
    return views.commit(offset, 8);
  }

  /** Writes a 32-bit float, little-endian. */
  writeFloatLE(value: number, offset = 0): number {
    const views = dataViewsOf(this);
    views.target(offset, 4).setFloat32(views.at, float(value), true);
    return views.commit(offset, 4);
  }

  /** Writes a 32-bit float, big-endian. */
  writeFloatBE(value: number, offset = 0): number {
    const views = dataViewsOf(this);
    views.target(offset, 4).setFloat32(views.at, float(value));
    return views.commit(offset, 4);
  }

  /** Writes a 64-bit float, little-endian. */
  writeDoubleLE(value: number, offset = 0): number {
    const views = dataViewsOf(this);
    views.target(offset, 8).setFloat64(views.at, float(value), true);
    return views.commit(offset, 8);
  }

  /** Writes a 64-bit float, big-endian. */
  writeDoubleBE(value: number, offset = 0): number {
    const views = dataViewsOf(this);
    views.target(offset, 8).setFloat64(views.at, float(value));
    return views.commit(offset, 8);
  }

  /** Reads an unsigned integer of 1 to 6 bytes, little-endian. */
  readUIntLE(offset: number, byteLength: number): number {
    return readBytes(dataViewsOf(this), offset, byteLength, 'LE');
  }

  /** Reads an unsigned integer of 1 to 6 bytes, big-endian. */
  readUIntBE(offset: number, byteLength: number): number {
    return readBytes(dataViewsOf(this), offset, byteLength, 'BE');
  }

  /** Reads a signed integer of 1 to 6 bytes, little-endian. */
  readIntLE(offset: number, byteLength: number): number {
    return toSigned(readBytes(dataViewsOf(this), offset, byteLength, 'LE'), byteLength);
  }

  /** Reads a signed integer of 1 to 6 bytes, big-endian. */
  readIntBE(offset: number, byteLength: number): number {
    return toSigned(readBytes(dataViewsOf(this), offset, byteLength, 'BE'), byteLength);
  }

  /** Writes an unsigned integer of 1 to 6 bytes, little-endian. */
  writeUIntLE(value: number, offset: number, byteLength: number): number {
    return writeBytes(dataViewsOf(this), offset, encodeInteger('writeUIntLE', value, byteLength));
  }

  /** Writes an unsigned integer of 1 to 6 bytes, big-endian. */
  writeUIntBE(value: number, offset: number, byteLength: number): number {
    return writeBytes(dataViewsOf(this), offset, encodeInteger('writeUIntBE', value, byteLength));
  }

  /** Writes a signed integer of 1 to 6 bytes, little-endian. */
  writeIntLE(value: number, offset: number, byteLength: number): number {
    return writeBytes(dataViewsOf(this), offset, encodeInteger('writeIntLE', value, byteLength));
  }

  /** Writes a signed integer of 1 to 6 bytes, big-endian. */
  writeIntBE(value: number, offset: number, byteLength: number): number {
    return writeBytes(dataViewsOf(this), offset, encodeInteger('writeIntBE', value, byteLength));
  }

  /** `readUIntLE`. */
  declare readUintLE: NumberAccess['readUIntLE'];
  /** `readUIntBE`. */
  declare readUintBE: NumberAccess['readUIntBE'];
  /** `writeUIntLE`. */
  declare writeUintLE: NumberAccess['writeUIntLE'];
  /** `writeUIntBE`. */
  declare writeUintBE: NumberAccess['writeUIntBE'];
  /** `readUInt8`. */
  declare readUint8: NumberAccess['readUInt8'];
  /** `readUInt16LE`. */
  declare readUint16LE: NumberAccess['readUInt16LE'];
  /** `readUInt16BE`. */
  declare readUint16BE: NumberAccess['readUInt16BE'];
  /** `readUInt32LE`. */
  declare readUint32LE: NumberAccess['readUInt32LE'];
  /** `readUInt32BE`. */
  declare readUint32BE: NumberAccess['readUInt32BE'];
  /** `readBigUInt64LE`. */
  declare readBigUint64LE: NumberAccess['readBigUInt64LE'];
  /** `readBigUInt64BE`. */
  declare readBigUint64BE: NumberAccess['readBigUInt64BE'];
  /** `writeUInt8`. */
  declare writeUint8: NumberAccess['writeUInt8'];
  /** `writeUInt16LE`. */
  declare writeUint16LE: NumberAccess['writeUInt16LE'];
  /** `writeUInt16BE`. */
  declare writeUint16BE: NumberAccess['writeUInt16BE'];
  /** `writeUInt32LE`. */
  declare writeUint32LE: NumberAccess['writeUInt32LE'];
  /** `writeUInt32BE`. */
  declare writeUint32BE: NumberAccess['writeUInt32BE'];
  /** `writeBigUInt64LE`. */
  declare writeBigUint64LE: NumberAccess['writeBigUInt64LE'];
  /** `writeBigUInt64BE`. */
  declare writeBigUint64BE: NumberAccess['writeBigUInt64BE'];
}

// Buffer spells these both ways.
for (const [name, method] of Object.entries(
  Object.getOwnPropertyDescriptors(NumberAccess.prototype),
)) {
  Object.defineProperty(NumberAccess.prototype, name.replace('UInt', 'Uint'), method);
}
