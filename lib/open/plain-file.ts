// The quick way to open what nearly every file is: a regular one that has content on a disk.
import { Access } from '../base/addon/mappings';
import { native } from '../base/native';
import { system } from '../base/system';
import type { Core } from '../core/core';
import { setLength } from '../core/size';

/** What opening needs to know of such a file. */
export interface PlainFile {
  size: number;
  device: number;
}

/** Up to this many bytes are quicker to read than to map. */
const LARGEST_DEFERRED = 64 * 1024;

const facts = new Float64Array(2);
const factBytes = new Uint8Array(facts.buffer);
// Some file systems cannot map files, and opening one there must say so.
let lastMappedDevice: number | undefined;

/** Undefined for any other file. It takes a fraction of the time of `fstatSync`. */
export function describePlainFile(descriptor: number): PlainFile | undefined {
  if (!native.describePlainFile(descriptor, factBytes)) return undefined;
  return { size: facts[0], device: facts[1] };
}

/** Has a new mapping show `length` bytes. If they are few, mapping them waits until it is needed. */
export function showPlainFile(core: Core, length: number, { device }: PlainFile): void {
  if (length === 0) return;
  // The caller's own descriptor may not allow mapping, which opening must report too.
  const { access, path } = core.origin;
  const isSmall = length <= LARGEST_DEFERRED && system.copiesMayBeatMapping;
  const canWait = isSmall && access === Access.Read && path !== undefined;
  if (canWait && device === lastMappedDevice) {
    native.deferMapping(core.native, length);
    core.length = length;
  } else {
    setLength(core, length);
    lastMappedDevice = device;
  }
}
