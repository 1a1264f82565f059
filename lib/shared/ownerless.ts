// Opening memory that whoever comes first creates.
import { modeOf } from '../base/arguments';
import { sleep } from '../base/clock';
import { hasCode } from '../base/errors';
import type { Core } from '../core/core';
import { createNamed, createOrOpen, openNamed } from '../open/named';
import type { Encoding } from './codec';

/** What `openQueue` and `openCache` both take. */
export interface OwnerlessOptions<E extends Encoding> {
  /** Exact permissions, by default `0o600`. Every user needs to write. Only the creator's counts. */
  mode?: number | string | undefined;
  /** How this handle reads and writes: `'utf8'` for strings, `'json'` for values, or else Buffers. */
  encoding?: E;
}

/** The advice in an error that something can never fit. */
export const WAY_TO_GROW =
  "raise capacity. Only the creator's counts, so first remove the name with unlinkShared";

const PAUSES_WHEN_FULL = [10, 20, 40, 80, 160];

/** Opens `name`, or creates it with `length` bytes, which `format` fills before anyone sees them. */
export function openOwnerless(
  name: string,
  length: number,
  mode: unknown,
  format: (core: Core) => void,
): Core {
  const permissions = modeOf(mode, 0o600);
  const open = (): Core =>
    createOrOpen(
      () => createNamed(name, length, permissions, format),
      () => openNamed(name),
    );
  // Workers that start together each build a copy, and can fill a mount that has room for one.
  for (const pause of PAUSES_WHEN_FULL) {
    try {
      return open();
    } catch (error) {
      if (!hasCode(error, 'ENOSPC')) throw error;
    }
    // The process id parts them even where a test runner has replaced Math.random.
    sleep(pause * (0.5 + ((process.pid * 0.618 + Math.random()) % 1)));
  }
  return open();
}
