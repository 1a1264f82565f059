// Memory under the system's own names, where that is not a file: a `shm_open` object or a named
// section. It is sized once and has no file locks.
import { Access } from '../base/addon/mappings';
import { errorFromErrno, hasCode, mmapError } from '../base/errors';
import { native } from '../base/native';
import type { SystemNames } from '../base/systems/interface';
import { Core, type Origin } from '../core/core';
import { showWholeFile } from '../core/size';

// The addon's errors have no path until there is a mapping.
function withName<T>(name: string, call: () => T): T {
  try {
    return call();
  } catch (error) {
    if (hasCode(error, 'EBADF')) {
      const message = `'${name}' names another kind of object, such as an event. Use another name`;
      throw mmapError('NOT_MAPPABLE', message);
    }
    const { errno, syscall } = error as NodeJS.ErrnoException;
    throw errno === undefined || syscall === undefined
      ? error
      : errorFromErrno(errno, syscall, name);
  }
}

function originOf(name: string, spelled: string, access: Access): Origin {
  return { kind: 'system', access, offset: 0, label: name, name, location: spelled };
}

/** Makes such memory, of `length` bytes or as many as the system rounds that up to. */
export function createSystemMemory(
  names: SystemNames,
  name: string,
  length: number,
  mode: number,
): Core {
  const spelled = names.spell(name);
  if (length === 0) {
    const message =
      'Memory under a system name cannot be empty, since it cannot grow. Pass its full length';
    throw mmapError('UNSUPPORTED', message);
  }
  const origin = { ...originOf(name, spelled, Access.Write), created: true };
  const file = withName(name, () => native.createSystemMemory(origin, spelled, length, mode));
  try {
    return showWholeFile(new Core(file, origin));
  } catch (error) {
    if (names.outliveUsers) unlinkSystemMemory(names, name);
    throw error;
  }
}

/** Opens such memory. */
export function openSystemMemory(names: SystemNames, name: string, access: Access): Core {
  const spelled = names.spell(name);
  const origin = originOf(name, spelled, access);
  const file = withName(name, () => native.openSystemMemory(origin, spelled));
  return showWholeFile(new Core(file, origin));
}

/** Removes its name. */
export function unlinkSystemMemory(names: SystemNames, name: string): void {
  const spelled = names.spell(name);
  if (names.outliveUsers) return withName(name, () => native.unlinkSystemMemory(spelled));
  const message = `This system keeps the name '${name}' until its last user has gone. Close the mapping instead`;
  throw mmapError('UNSUPPORTED', message);
}
