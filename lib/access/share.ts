import { relativeIndex } from '../base/arguments';
import type { SharedBuffer } from '../base/buffer-on';
import type { Core } from '../core/core';
import { watchForFaults } from '../core/faults';
import { checkShareable, sharedBytes } from '../core/shared-views';
import { passAdviceOn } from './pages';

/** Implements `Mapping.share`. */
export function share(core: Core, start: unknown, end: unknown): SharedBuffer {
  core.checkOpen();
  const from = relativeIndex(start, 'start', core.length, 0);
  const length = Math.max(relativeIndex(end, 'end', core.length, core.length) - from, 0);
  checkShareable(core);
  const bytes = sharedBytes(core, from, length);
  if (length === 0) return bytes;
  watchForFaults();
  passAdviceOn(core, from, bytes);
  core.smallReads.expect(from, length);
  return bytes;
}
