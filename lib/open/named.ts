import { closeSync, constants, fstatSync, lstatSync, openSync } from 'node:fs';
import { dirname, toNamespacedPath } from 'node:path';
import { Access } from '../base/addon/mappings';
import { flag, integer, modeOf, optionsOf, sharedNameOf } from '../base/arguments';
import { hasCode, mmapError, systemError } from '../base/errors';
import { draftBeside, openWithoutBlocking, takeDescriptor } from '../base/files';
import { native } from '../base/native';
import { system } from '../base/system';
import type { SystemNames } from '../base/systems/interface';
import { Core, type Origin } from '../core/core';
import { growTo, showWholeFile } from '../core/size';
import { withCreationLock, sleepWithJitter } from './creation-lock';
import { createSystemMemory, openSystemMemory, unlinkSystemMemory } from './system-names';

/** Which kind of name a call means. */
export interface SharedNameOptions {
  /** The system's own: a `shm_open` object on macOS, a named section on Windows. On Linux all are. */
  system?: boolean | undefined;
}

/** The options of `createShared`. */
export interface CreateSharedOptions extends SharedNameOptions {
  /** Exact permissions, by default `0o600`. The umask does not apply. */
  mode?: number | string | undefined;
  /** With `false`, memory that already has the name is opened instead, at the length it has. */
  exclusive?: boolean | undefined;
}

/** The options of `openShared`. */
export interface OpenSharedOptions extends SharedNameOptions {
  /** Maps it for reading only. */
  readOnly?: boolean | undefined;
}

function originOf(name: string, location: string, access: Access): Origin {
  return { kind: 'named', access, offset: 0, label: name, name, location };
}

function exists(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}

/** The file that has the name, or else the one that would get it. */
function pathOfName(name: string): string {
  const paths = system.pathsOfName(sharedNameOf(name));
  return paths.length === 1 ? paths[0] : (paths.find(exists) ?? paths[0]);
}

interface Plan {
  name: string;
  path: string;
  length: number;
  mode: number;
  prepare: ((core: Core) => void) | undefined;
}

// Builds the memory in `draft`, which is empty for a file without a name, and then names it.
function createIn(
  descriptor: number,
  draft: string,
  { name, path, length, mode, prepare }: Plan,
): Core {
  const origin = { ...originOf(name, path, Access.Write), created: true };
  try {
    const hasMode = (fstatSync(descriptor).mode & 0o7777) === mode;
    const core = new Core(takeDescriptor(descriptor, origin), origin);
    core.orClose(() => {
      // Not fs.fchmod, which Node's permission model switches off.
      if (!hasMode) native.setMode(core.native, mode);
      growTo(core, length, 0);
      prepare?.(core);
      system.retryWhileHeld(() =>
        native.publish(core.native, draft && toNamespacedPath(draft), toNamespacedPath(path)),
      );
    });
    return core;
  } catch (error) {
    if (draft !== '') system.discard(draft);
    throw error;
  }
}

function create(plan: Plan): Core {
  try {
    if (system.openNameless) return createIn(system.openNameless(dirname(plan.path)), '', plan);
  } catch (error) {
    // The file system may have no such files, and naming one needs /proc.
    const { syscall } = error as NodeJS.ErrnoException;
    if ((syscall !== 'open' && syscall !== 'link') || hasCode(error, 'EEXIST')) throw error;
  }
  const draft = draftBeside(plan.path);
  return createIn(openSync(draft, system.newMemoryFlags, 0o600), draft, plan);
}

// The room may be held by a builder that has just died, or by one that takes no lock.
const PAUSES_WHEN_FULL = [10, 20, 40, 80, 160];

/** Makes named memory. It gets its name last, after `prepare`, so nobody sees it half made. */
export function createNamed(
  name: string,
  length: number,
  mode: number,
  prepare?: (core: Core) => void,
): Core {
  const path = pathOfName(name);
  const plan = { name, path, length, mode, prepare };
  const taken = (): Error =>
    systemError('EEXIST', 'shared memory already exists', 'shm_open', name);
  const checkIsFree = (): void => {
    if (exists(path)) throw taken();
  };
  checkIsFree();
  for (let retries = 0; ; retries++) {
    try {
      return withCreationLock(plan, checkIsFree, () => create(plan));
    } catch (error) {
      if (hasCode(error, 'EEXIST')) throw taken();
      if (!hasCode(error, 'ENOSPC')) throw error;
      checkIsFree();
      if (retries === PAUSES_WHEN_FULL.length) throw error;
    }
    sleepWithJitter(PAUSES_WHEN_FULL[retries]);
  }
}

/** Opens named memory, as yet showing no bytes. */
export function openNamedFile(name: string, access: Access): Core {
  const path = pathOfName(name);
  const { O_RDONLY, O_RDWR, O_NOFOLLOW = 0 } = constants;
  const flags = (access === Access.Read ? O_RDONLY : O_RDWR) | O_NOFOLLOW;
  const descriptor = system.retryWhileHeld(() => openWithoutBlocking(path, flags));
  const origin = originOf(name, path, access);
  if (fstatSync(descriptor).isFile()) return new Core(takeDescriptor(descriptor, origin), origin);
  closeSync(descriptor);
  throw mmapError('NOT_MAPPABLE', `'${path}' is not shared memory. Remove it, or use another name`);
}

/** Opens named memory, and shows all of it. */
export function openNamed(name: string, access = Access.Write): Core {
  return showWholeFile(openNamedFile(name, access));
}

/** Removes the name of named memory. */
export function unlinkNamed(name: string): void {
  system.unlinkMapped(pathOfName(name));
}

/** What `create` makes, or what `open` finds if the name is taken. */
export function createOrOpen(create: () => Core, open: () => Core): Core {
  // Repeats only if others create and remove the name between the two steps.
  for (;;) {
    try {
      return create();
    } catch (error) {
      if (!hasCode(error, 'EEXIST')) throw error;
    }
    try {
      return open();
    } catch (error) {
      if (!hasCode(error, 'ENOENT')) throw error;
    }
  }
}

function ownNamesFor(options: SharedNameOptions | undefined): SystemNames | undefined {
  return flag(optionsOf(options).system, 'system') ? system.ownNames : undefined;
}

/** Implements `openShared`. */
export function openSharedMemory(name: string, options: OpenSharedOptions | undefined): Core {
  const access = flag(optionsOf(options).readOnly, 'readOnly') ? Access.Read : Access.Write;
  const names = ownNamesFor(options);
  return names ? openSystemMemory(names, name, access) : openNamed(name, access);
}

/** Implements `createShared`. */
export function createSharedMemory(
  name: string,
  length: unknown,
  options: CreateSharedOptions | undefined,
): Core {
  const { mode, exclusive = true } = optionsOf(options);
  const size = integer(length, 'length');
  const permissions = modeOf(mode, 0o600);
  const names = ownNamesFor(options);
  const create = (): Core =>
    names
      ? createSystemMemory(names, name, size, permissions)
      : createNamed(name, size, permissions);
  const open = (): Core => (names ? openSystemMemory(names, name, Access.Write) : openNamed(name));
  return flag(exclusive, 'exclusive') ? create() : createOrOpen(create, open);
}

/** Implements `unlinkShared`. */
export function unlinkSharedMemory(name: string, options: SharedNameOptions | undefined): void {
  const names = ownNamesFor(options);
  if (names) unlinkSystemMemory(names, name);
  else unlinkNamed(name);
}
