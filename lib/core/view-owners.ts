import { types } from 'node:util';
import { native } from '../base/native';
import { oncePerThread } from '../base/reloads';
import type { Core } from './core';
import { faultEpoch, sharedFaultError } from './faults';

interface Owner {
  core: Core;
  /** Where the ArrayBuffer starts in the mapping. */
  start: number;
}

/** The mapping behind each ArrayBuffer that a user has been given a view of. */
export const viewOwners = oncePerThread('views', () => new WeakMap<ArrayBufferLike, Owner>());

function checkForFault(bytes: Uint8Array): void {
  const { buffer } = bytes;
  viewOwners.get(buffer)?.core.check();
  // A shared view may have come from another thread, so only the addon knows it.
  const label = types.isSharedArrayBuffer(buffer) ? native.labelIfPatched(bytes) : undefined;
  if (label !== undefined) throw sharedFaultError(label);
}

/** Throws if `bytes` are a view that has faulted, and so may be zeros in place of its data. */
export function checkSource(bytes: Uint8Array): void {
  // The lookup is slow, and needless in a process that has never had a fault.
  if (faultEpoch[0] !== 0 && bytes.length > 0) checkForFault(bytes);
}
