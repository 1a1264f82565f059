import { closeSync, constants, fstatSync, readSync, rmSync, statSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import { Access, Sharing } from '../base/addon/mappings';
import { flag, integer, modeOf, oneOf, optionsOf } from '../base/arguments';
import {
  hasCode,
  invalidType,
  invalidValue,
  mmapError,
  outOfRange,
  systemError,
} from '../base/errors';
import { openWithoutBlocking } from '../base/files';
import { native } from '../base/native';
import { system } from '../base/system';
import { Core, type Origin } from '../core/core';
import { followCopyUp } from '../core/overlay';
import { allocationOf, growTo, setLength } from '../core/size';
import { describePlainFile, type PlainFile, showPlainFile } from './plain-file';

const FLAGS = ['r', 'r+', 'w+', 'wx+', 'a+'] as const;

/** A path, a descriptor or a `FileHandle`. */
export type FileSource = string | Buffer | URL | number | FileHandle;

/** The options of `mapFile`. */
export interface MapFileOptions {
  /**
   * `'r'` (default), `'r+'`, `'w+'` (create or empty), `'wx+'` (create only) or `'a+'` (create if
   * missing). As in `fs`, they never empty a file that is given as a descriptor.
   */
  flags?: (typeof FLAGS)[number] | undefined;
  /** Permissions of a new file, as in `fs`. */
  mode?: number | string | undefined;
  /** The first byte to map. It need not be aligned. */
  offset?: number | undefined;
  /** How many bytes to map; by default, to the end. The creating flags grow the file to fit. */
  length?: number | undefined;
  /** Writable, but the file never changes. */
  copyOnWrite?: boolean | undefined;
  /** Growth reserves no disk blocks, so a full disk is a fault later rather than `ENOSPC` now. */
  sparse?: boolean | undefined;
}

interface Request {
  flags: (typeof FLAGS)[number];
  creates: boolean;
  mode: number;
  access: Access;
  offset: number;
  length: number | undefined;
  sparse: boolean;
}

function readOptions(options: MapFileOptions | undefined): Request {
  const { flags = 'r', mode, offset = 0, length, copyOnWrite, sparse } = optionsOf(options);
  const creates = FLAGS.indexOf(oneOf(flags, 'flags', FLAGS)) > 1;
  const isPrivate = flag(copyOnWrite, 'copyOnWrite');
  if (isPrivate && creates) {
    throw invalidValue(
      'flags',
      "must be 'r' or 'r+' with copyOnWrite, which never changes a file",
      flags,
    );
  }
  const room = Number.MAX_SAFE_INTEGER - integer(offset, 'offset');
  return {
    flags,
    creates,
    mode: modeOf(mode, 0o666),
    access: isPrivate ? Access.CopyOnWrite : flags === 'r' ? Access.Read : Access.Write,
    offset,
    length: length === undefined ? undefined : integer(length, 'length', 0, room),
    sparse: flag(sparse, 'sparse'),
  };
}

interface Opened {
  descriptor: number;
  created: boolean;
  /** This call surely made what the path names, so a failure may remove it. */
  isOurs?: true;
}

function isMissing(path: string | Buffer): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false }) === undefined;
  } catch {
    return false; // Opening it will report why.
  }
}

function openPath(path: string | Buffer, request: Request): Opened {
  const { O_RDONLY, O_RDWR, O_CREAT, O_EXCL } = constants;
  const flags = request.access === Access.Write ? O_RDWR : O_RDONLY;
  if (!request.creates) return { descriptor: openWithoutBlocking(path, flags), created: false };
  try {
    return {
      descriptor: openWithoutBlocking(path, flags | O_CREAT | O_EXCL, request.mode),
      created: true,
      isOurs: true,
    };
  } catch (error) {
    if (request.flags === 'wx+' || !hasCode(error, 'EEXIST')) throw error;
    // O_EXCL refuses a link even if its target is missing.
    const created = isMissing(path);
    return { descriptor: openWithoutBlocking(path, flags | O_CREAT, request.mode), created };
  }
}

function labelOf(source: string | Buffer | number): string {
  return typeof source === 'number' ? `descriptor ${source}` : source.toString();
}

function notMappable(label: string, what: string): Error {
  return mmapError(
    'NOT_MAPPABLE',
    `'${label}' cannot be mapped: it is ${what}. Read it with fs, or save it to a file first`,
  );
}

// Files in /proc and its like claim to be empty, and make their content as it is read.
function hidesContent(descriptor: number): boolean {
  try {
    const read = readSync(descriptor, Buffer.alloc(1), 0, 1, 0);
    return read > 0 && fstatSync(descriptor).size === 0;
  } catch (error) {
    if (hasCode(error, 'EBADF', 'EPERM')) throw error;
    return true;
  }
}

function kindOf(descriptor: number, label: string, request: Request): Origin['kind'] {
  const status = fstatSync(descriptor);
  if (status.isDirectory()) {
    throw systemError('EISDIR', 'illegal operation on a directory', 'mmap', label);
  }
  if (status.isBlockDevice()) return 'device';
  if (status.isCharacterDevice()) {
    if (request.length !== undefined) return 'stream';
    throw mmapError(
      'NOT_MAPPABLE',
      `'${label}' is a character device, which has no size. Pass a length`,
    );
  }
  if (!status.isFile()) throw notMappable(label, 'a pipe or a socket');
  if (status.size === 0 && hidesContent(descriptor)) throw notMappable(label, 'made as it is read');
  return 'file';
}

function emptyFile(core: Core, { length = 0 }: Request): void {
  if (native.fileSize(core.native) === 0) return;
  // A length that the disk cannot take must fail while the old content is still there. Growing
  // is the surest test, but Windows may go on to refuse the cut, and the growth could not be undone.
  const tryGrowth = system.cutsMappedFiles ? native.growFile : native.checkGrowth;
  tryGrowth(core.native, length, allocationOf(core));
  system.retryWhileHeld(() => native.truncateFile(core.native, 0));
}

function showRange(core: Core, { offset, length, creates }: Request, plain?: PlainFile): void {
  const { kind } = core.origin;
  core.maxLength = length ?? Infinity;
  if (kind === 'stream') return setLength(core, length ?? 0);
  const size = plain?.size ?? native.fileSize(core.native);
  const wanted = length ?? Math.max(size - offset, 0);
  if (!creates || kind !== 'file') {
    if (offset > size) throw outOfRange('offset', `<= ${size}, the file's size`, offset);
    if (wanted > size - offset) {
      throw outOfRange('length', `<= ${size - offset}, where the file ends`, length);
    }
  }
  if (plain === undefined) growTo(core, wanted, size);
  else showPlainFile(core, wanted, plain);
}

// `path` is undefined if the descriptor is the caller's.
function mapDescriptor(descriptor: number, request: Request, path?: string, created = false): Core {
  const { access, offset, sparse } = request;
  const unshared = path !== undefined;
  const label = path ?? labelOf(descriptor);
  const plain = request.creates ? undefined : describePlainFile(descriptor);
  const kind = plain === undefined ? kindOf(descriptor, label, request) : 'file';
  const location = unshared ? resolve(path) : undefined;
  const origin = { kind, access, offset, sparse, label, path, location, created };
  const sharing = unshared ? Sharing.Unshared : Sharing.Shared;
  const core = new Core(native.openDescriptor(origin, descriptor, sharing), origin);
  core.orClose(() => {
    if (unshared && kind === 'file' && request.flags === 'w+') emptyFile(core, request);
    // The caller's descriptor may be older than the file's upper copy.
    if (!unshared) followCopyUp(core);
    showRange(core, request, plain);
  });
  return core;
}

function mapPath(path: string | Buffer, request: Request): Core {
  const { descriptor, created, isOurs } = system.retryWhileHeld(() => openPath(path, request));
  let core: Core | undefined;
  try {
    core = mapDescriptor(descriptor, request, path.toString(), created);
    return core;
  } finally {
    // Once it has a size, another process may have written to it.
    const unused = isOurs && core === undefined && fstatSync(descriptor).size === 0;
    closeSync(descriptor);
    if (unused) system.retryWhileHeld(() => rmSync(path, { force: true }));
  }
}

function sourceOf(file: unknown): string | Buffer | number {
  if (typeof file === 'string') return file;
  if (file instanceof URL) return fileURLToPath(file);
  if (types.isUint8Array(file)) return Buffer.from(file);
  const descriptor = typeof file === 'object' && file !== null && 'fd' in file ? file.fd : file;
  if (typeof descriptor !== 'number') {
    throw invalidType('file', 'a path, a descriptor or a FileHandle', file);
  }
  if (descriptor === -1 && file !== -1)
    throw systemError('EBADF', 'file closed', 'mmap', 'FileHandle');
  return integer(descriptor, 'file', 0, 2 ** 31 - 1);
}

/** Implements `mapFile`. */
export function openFile(file: unknown, options: MapFileOptions | undefined): Core {
  const request = readOptions(options);
  const source = sourceOf(file);
  try {
    return typeof source === 'number' ? mapDescriptor(source, request) : mapPath(source, request);
  } catch (error) {
    if (!hasCode(error, 'ENODEV', 'ENXIO', 'ENOTSUP')) throw error;
    throw Object.assign(notMappable(labelOf(source), 'a socket, or not backed by pages'), {
      cause: error,
    });
  }
}
