// What POSIX alone allows. macOS does things this way.
import { constants, linkSync, openSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { sharedNameOf } from '../arguments';
import { caseProofFileName, randomName, removeQuietly, takeDescriptor } from '../files';
import type { System } from './interface';
import { newLinkPath, privateDirectoryIn } from './links';

const NEW_FILE = constants.O_RDWR | constants.O_CREAT | constants.O_EXCL;

/** POSIX's way. */
export const posix: System = {
  hasFutex: false,
  copiesMayBeatMapping: false,
  syncsDirectories: true,
  cutsMappedFiles: true,
  hasExclusiveCreationLocks: false,
  newMemoryFlags: NEW_FILE,
  ownNames: { spell: (name) => `/${sharedNameOf(name)}`, outliveUsers: true },

  pathsOfName: (name) => [join('/tmp', caseProofFileName(name))],
  lastingDirectory: () => privateDirectoryIn('/var/tmp'),
  // The directory itself, which all users share and which leaves nothing behind.
  openCreationLocks: (directory) => openSync(directory, constants.O_RDONLY),
  unlinkMapped: (path) => unlinkSync(path),
  discard: removeQuietly,
  retryWhileHeld: (call) => call(),

  linkAgain(link) {
    const path = newLinkPath();
    linkSync(link, path);
    return path;
  },

  createAnonymous(opening) {
    const shared = opening.kind === 'anonymous';
    const path = shared ? newLinkPath() : join(privateDirectoryIn('/tmp'), randomName());
    const descriptor = openSync(path, NEW_FILE, 0o600);
    if (!shared) unlinkSync(path);
    return { file: takeDescriptor(descriptor, opening), link: shared ? path : undefined };
  },
};
