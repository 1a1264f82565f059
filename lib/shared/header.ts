// The first two words of a channel, queue or cache say what it is.
import { mmapError } from '../base/errors';
import type { Core } from '../core/core';
import { internalView } from '../core/internal-views';

/** One version of one layout. */
export interface Format {
  /** What errors call it. */
  noun: string;
  magic: number;
  version: number;
}

const MAGIC = 0;
const VERSION = 1;

function refusal(core: Core, problem: string): Error {
  core.check();
  return mmapError('FORMAT', `'${core.origin.label}' ${problem}`);
}

/** Marks new memory as being of `format`, and returns its first `bytes` as words. */
export function writeHeader(core: Core, format: Format, bytes: number): Int32Array {
  const words = internalView(core, Int32Array, 0, bytes);
  words[MAGIC] = format.magic;
  words[VERSION] = format.version;
  return words;
}

/** The first `bytes` as words. Throws `ERR_MMAP_FORMAT` unless the memory is of `format`. */
export function readHeader(
  core: Core,
  { noun, magic, version }: Format,
  bytes: number,
): Int32Array {
  const words = core.length < bytes ? undefined : internalView(core, Int32Array, 0, bytes);
  if (words?.[MAGIC] !== magic) {
    // Where names outlive a reboot, the name can reach the disk while the content does not.
    const blank = words === undefined ? core.length === 0 : words[MAGIC] === 0;
    const cause = blank ? ', or is one that a power cut has left blank' : '';
    throw refusal(
      core,
      `is not a ${noun}${cause}. Use another name, or remove it with unlinkShared`,
    );
  }
  if (words[VERSION] === version) return words;
  throw refusal(core, `is a ${noun} of version ${words[VERSION]}. Upgrade mmapkit to open it`);
}

/** The error for contents that break the protocol. If a fault is the cause, that is thrown. */
export function damaged(core: Core, { noun }: Format): Error {
  return refusal(core, `is a damaged ${noun}. Remove it with unlinkShared and create it again`);
}
