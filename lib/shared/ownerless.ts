// Opening memory that whoever comes first creates.
import { modeOf } from '../base/arguments';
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
  "raise capacity. Only the creator's options count, so first remove the name with unlinkShared";

/** Opens `name`, or creates it with `length` bytes, which `format` fills before anyone sees them. */
export function openOwnerless(
  name: string,
  length: number,
  mode: unknown,
  format: (core: Core) => void,
): Core {
  const permissions = modeOf(mode, 0o600);
  return createOrOpen(
    () => createNamed(name, length, permissions, format),
    () => openNamed(name),
  );
}
