import { Access } from '../base/addon/mappings';
import { flag, integer, optionsOf } from '../base/arguments';
import { removeQuietly } from '../base/files';
import { system } from '../base/system';
import { Core, type Origin } from '../core/core';
import { growTo } from '../core/size';

/** The options of `mapAnonymous`. */
export interface MapAnonymousOptions {
  /** Gives the memory a `handle`, which other threads and processes can `attach`. */
  shared?: boolean | undefined;
}

/** What errors call anonymous memory. */
export const ANONYMOUS = 'anonymous memory';

function ownLink(core: Core, link: string | undefined): void {
  core.origin.location = link;
  if (link !== undefined) core.onClosed.push(() => removeQuietly(link));
}

/** Gives attached anonymous memory a link of its own, if its source has one, so as to outlive it. */
export function keepLinked(core: Core, source: string): void {
  if (source !== '') ownLink(core, system.linkAgain?.(source));
}

/** Implements `mapAnonymous`. It is a file, since growth must show the same bytes at a second address. */
export function openAnonymous(length: unknown, options: MapAnonymousOptions | undefined): Core {
  const kind = flag(optionsOf(options).shared, 'shared') ? 'anonymous' : 'private';
  const size = integer(length, 'length');
  const origin: Origin = {
    kind,
    access: Access.Write,
    offset: 0,
    label: ANONYMOUS,
    sparse: true,
    created: true,
  };
  const { file, link } = system.createAnonymous(origin);
  const core = new Core(file, origin);
  ownLink(core, link);
  core.orClose(() => growTo(core, size, 0));
  return core;
}
