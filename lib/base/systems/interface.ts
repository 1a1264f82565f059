import type { NativeMapping, Opening } from '../addon/mappings';

/** New anonymous memory. */
export interface AnonymousFile {
  file: NativeMapping;
  /** A path by which others can reach it, which the caller removes on close. */
  link?: string;
}

/** The system's own names for shared memory, where they are not the files of `pathsOfName`. */
export interface SystemNames {
  /** Checks a user's name, and gives the one spelling by which the system knows it. */
  spell(name: unknown): string;
  /** A name lasts until it is removed, and not just while someone holds it. */
  readonly outliveUsers: boolean;
}

/** What differs between systems. Each other file of this folder is one way of doing it. */
export interface System {
  /** Sleepers on a word can be counted and woken one by one, by any process. */
  readonly hasFutex: boolean;
  /** Copying a file's small cached pages can be quicker than mapping them. */
  readonly copiesMayBeatMapping: boolean;
  /** A new file is durable only once its directory is synced. */
  readonly syncsDirectories: boolean;
  /** A file can be cut while it is mapped. */
  readonly cutsMappedFiles: boolean;
  /** A lock on what `openCreationLocks` opens has one holder. Otherwise it is shared. */
  readonly hasExclusiveCreationLocks: boolean;
  /** The flags of `openSync` that create a file to be used as memory. */
  readonly newMemoryFlags: number;
  /** Why `openForeign` may fail though its process is alive, and what to do then. */
  readonly foreignLimits?: string;
  /** Undefined where named memory has the system's own names anyway. */
  readonly ownNames: SystemNames | undefined;

  /** The files that may be behind named memory. It is created at the first. */
  pathsOfName(name: string): string[];
  /** A directory that only this user can enter, and that the system does not sweep if it can help it. */
  lastingDirectory(): string;
  /** Opens the file on which those who create names in `directory` hold locks. */
  openCreationLocks(directory: string): number;
  /** Makes an empty file that goes with its last user. */
  createAnonymous(opening: Opening): AnonymousFile;
  /** Makes another link to the anonymous file that has this one. */
  linkAgain?(link: string): string;
  /** Opens a new file in `directory` that has no name yet, and so leaves nothing behind after a kill. */
  openNameless?(directory: string): number;
  /** Opens what another process holds as `descriptor`. Undefined if that is another kind of file. */
  openForeign?(opening: Opening, processId: number, descriptor: number): NativeMapping | undefined;
  /** Removes the name of a file that may be mapped. */
  unlinkMapped(path: string): void;
  /** Removes a draft if it can. Never throws. */
  discard(draft: string): void;
  /** Runs `call`, and repeats it for a short while if another program is holding its file. */
  retryWhileHeld<T>(call: () => T): T;
}
