// How the values of a queue or cache become bytes, and back.
import { Buffer } from 'node:buffer';
import { types } from 'node:util';
import { bytesOf, type Data, oneOf } from '../base/arguments';
import type { PlainBuffer } from '../base/buffer-on';
import { handOut } from '../base/byte-stream-guard';
import { invalidType, invalidValue, mmapError } from '../base/errors';
import { prepareToHandOut } from './slab';

/** The `encoding` of a queue or cache. */
export type Encoding = 'utf8' | 'json' | undefined;

/** What goes in under an encoding, where `T` is what a JSON value is. */
export type Input<E extends Encoding, T> = E extends 'json' ? T : Data;

/** What comes out under an encoding. */
export type Output<E extends Encoding, T> = E extends 'json'
  ? T
  : E extends 'utf8'
    ? string
    : PlainBuffer;

/** The two directions of one encoding. */
export interface Codec<Value> {
  encode(value: unknown): Uint8Array;
  decode(bytes: Buffer): Value;
}

function toJson(value: unknown, name: string): Uint8Array {
  let text: string | undefined;
  try {
    text = JSON.stringify(value);
  } catch (cause) {
    const reason = types.isNativeError(cause) ? `: ${cause.message.split('\n')[0]}` : '';
    throw Object.assign(invalidValue(name, `cannot be written as JSON${reason}`, value), { cause });
  }
  if (text === undefined) throw invalidType(name, 'a JSON value', value);
  return Buffer.from(text);
}

function fromJson(bytes: Buffer): unknown {
  const text = bytes.toString();
  try {
    return JSON.parse(text);
  } catch (cause) {
    // A message has left its queue by now, so the error carries it.
    const message =
      "These bytes are not JSON. Write them with encoding 'json' too; this error's data holds them";
    throw Object.assign(mmapError('ENCODING', message), { cause, data: handOut(bytes) });
  }
}

/** Checks an `encoding`. `name` is what errors call a value. */
export function codecOf<E extends Encoding, T>(
  encoding: E | undefined,
  name: string,
): Codec<Output<E, T>> {
  const encode = (value: unknown): Uint8Array => bytesOf(value, undefined, name);
  const codecs = {
    bytes: { encode, decode: handOut },
    utf8: { encode, decode: (bytes: Buffer) => bytes.toString() },
    json: { encode: (value: unknown) => toJson(value, name), decode: fromJson },
  };
  const chosen = encoding === undefined ? 'bytes' : oneOf(encoding, 'encoding', ['utf8', 'json']);
  if (chosen === 'bytes') prepareToHandOut();
  return codecs[chosen] as Codec<Output<E, T>>;
}
