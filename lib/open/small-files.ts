// Mapping a small file takes longer than reading it. So the addon maps it only once a call needs its
// addresses, and reads it for the first calls that do not.
import type { Stats } from 'node:fs';
import { Access } from '../base/addon/mappings';
import { native } from '../base/native';
import { system } from '../base/system';
import type { Core } from '../core/core';
import { setLength } from '../core/size';

const LARGEST_DEFERRED = 64 * 1024;

// Some file systems cannot map files, and opening one there must say so.
let lastMappedDevice: number | undefined;

/** Whether it is a regular file that takes up blocks, which those made as they are read never do. */
export function isStoredFile(status: Stats): boolean {
  return status.isFile() && status.size > 0 && status.blocks > 0;
}

/** Has a new mapping show `length` bytes of a stored file on `device`. */
export function mapOrDefer(core: Core, length: number, device: number): void {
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
