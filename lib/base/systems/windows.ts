import { closeSync, constants, existsSync, mkdirSync, openSync, renameSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { deadlineAfter, now, setTimeout, sleep } from '../clock';
import { hasCode, invalidType, invalidValue } from '../errors';
import { caseProofFileName, draftBeside, randomName, takeDescriptor } from '../files';
import { native } from '../native';
import type { System } from './interface';

// libuv's flags, which `fs.constants` leaves out.
const DELETE_ON_CLOSE = 0x40;
const KEEP_IN_RAM = 0x1000;
const NEW_MEMORY = constants.O_RDWR | constants.O_CREAT | constants.O_EXCL | KEEP_IN_RAM;

// Where %TEMP% points unless it is changed. The profile comes from the user's token, not from the
// environment, so all of the user's processes agree on it.
function defaultTemp(): string {
  try {
    const local = join(userInfo().homedir, 'AppData', 'Local');
    if (existsSync(local)) return join(local, 'Temp');
  } catch {
    // Some service accounts have no profile.
  }
  return tmpdir();
}

function userDirectory(): string {
  const path = join(defaultTemp(), 'mmapkit');
  mkdirSync(path, { recursive: true });
  return path;
}

// Other programs choose these names, so all that Windows allows is allowed.
function sectionName(name: unknown): string {
  if (typeof name !== 'string') throw invalidType('name', 'a string', name);
  const parts = /^(Local\\|Global\\)?([^\\\0]{1,250})$/.exec(name);
  if (parts !== null) return `${parts[1] ?? 'Local\\'}${parts[2]}`;
  const rule = "must be 1 to 250 characters but '\\', which may follow 'Local\\' or 'Global\\'";
  throw invalidValue('name', rule, name);
}

const LONGEST_HOLD = 1000;

// Virus scanners and indexers open or map a file for a moment, and keep others from it meanwhile.
function retryWhileHeld<T>(call: () => T): T {
  const deadline = deadlineAfter(LONGEST_HOLD);
  for (let pause = 1; ; pause = Math.min(2 * pause, 50)) {
    try {
      return call();
    } catch (error) {
      // A move can also be refused as "access denied". From `open`, that is a real refusal.
      const { syscall } = error as NodeJS.ErrnoException;
      const moves = syscall === 'rename' || syscall === 'link';
      const held = hasCode(error, 'EBUSY') || (moves && hasCode(error, 'EPERM', 'EACCES'));
      if (!held || now() >= deadline) throw error;
    }
    sleep(pause);
  }
}

// Windows will not delete a mapped file, but lets it go with its last user.
function discard(draft: string, attempt = retryWhileHeld): void {
  try {
    attempt(() => closeSync(openSync(draft, constants.O_RDONLY | DELETE_ON_CLOSE)));
  } catch (error) {
    if (!hasCode(error, 'EBUSY')) return;
    setTimeout(() => discard(draft, (call) => call()), LONGEST_HOLD).unref();
  }
}

/** Windows' way. */
export const windows: System = {
  hasFutex: false,
  copiesMayBeatMapping: false,
  syncsDirectories: false,
  cutsMappedFiles: false,
  hasExclusiveCreationLocks: true,
  newMemoryFlags: NEW_MEMORY,
  ownNames: { spell: sectionName, outliveUsers: false },

  // Version 0.1.0 kept names under %TEMP%.
  pathsOfName: (name) =>
    [userDirectory(), join(tmpdir(), 'mmapkit')].map((directory) =>
      join(directory, caseProofFileName(name)),
    ),
  lastingDirectory: userDirectory,
  openCreationLocks: () =>
    openSync(join(userDirectory(), 'creation-locks'), constants.O_RDWR | constants.O_CREAT),
  openForeign: (opening, processId, descriptor) =>
    native.openForeign(opening, processId, descriptor),

  createAnonymous(opening) {
    const descriptor = openSync(join(userDirectory(), randomName()), NEW_MEMORY | DELETE_ON_CLOSE);
    return { file: takeDescriptor(descriptor, opening) };
  },

  discard,
  retryWhileHeld,

  // The name is free as soon as the file has moved aside.
  unlinkMapped(path) {
    const aside = draftBeside(path);
    retryWhileHeld(() => renameSync(path, aside));
    discard(aside);
  },
};
