import { Access, type NativeMapping } from '../base/addon/mappings';
import { flag, optionsOf } from '../base/arguments';
import { explained, hasCode, isRefusedCall, mmapError } from '../base/errors';
import { openIfOfKind } from '../base/files';
import { native } from '../base/native';
import { system } from '../base/system';
import { Core, type Origin } from '../core/core';
import { bytesInFile, setLength } from '../core/size';
import { ANONYMOUS, keepLinked } from '../open/anonymous';
import type { OpenSharedOptions } from '../open/named';
import { decodeHandle, encodeHandle, type HandleFields } from './handle-format';
import { identityOf, isAlive, lacksLocks, presenceOf } from './presence';

/** The options of `attach`. */
export type AttachOptions = Pick<OpenSharedOptions, 'readOnly'>;

/** Implements `Mapping.handle`. */
export function handleOf(core: Core): string {
  core.checkOpen();
  const { kind, access, offset, sparse = false, path, name, location = '' } = core.origin;
  if (kind === 'system') throw lacksLocks(core);
  if (kind === 'private' || kind === 'stream' || access === Access.CopyOnWrite) {
    const message =
      'Private memory, copy-on-write mappings and character devices have no handle. To share ' +
      'memory, use mapAnonymous(length, { shared: true }) or createShared';
    throw mmapError('UNSUPPORTED', message);
  }
  const growsWithFile =
    core.maxLength === Infinity || (core.writable && bytesInFile(core) === core.length);
  return encodeHandle({
    kind,
    writable: core.writable,
    sparse,
    offset,
    length: growsWithFile ? null : core.length,
    title: path ?? name ?? '',
    location:
      kind === 'file' || kind === 'device' ? native.currentPath(core.native) || location : location,
    processId: process.pid,
    descriptor: native.descriptor(core.native),
    identity: identityOf(core),
    presence: presenceOf(core),
  });
}

function originOf({ kind, writable, sparse, offset, title, location }: HandleFields): Origin {
  return {
    kind,
    access: writable ? Access.Write : Access.Read,
    offset,
    sparse,
    label: title || location || (kind === 'anonymous' ? ANONYMOUS : 'attached file'),
    [kind === 'named' ? 'name' : 'path']: title || undefined,
    location: location || undefined,
  };
}

function openersFor(fields: HandleFields, origin: Origin): (() => NativeMapping | undefined)[] {
  return [
    () =>
      fields.location === ''
        ? undefined
        : system.retryWhileHeld(() => openIfOfKind(fields.location, origin)),
    () => system.openForeign?.(origin, fields.processId, fields.descriptor),
  ];
}

// Sizes the mapping, unless it is of the wrong file or its source has closed.
function verifyAndSize(core: Core, fields: HandleFields): boolean {
  if (identityOf(core) !== fields.identity || !isAlive(core, fields.presence)) return false;
  if (fields.kind === 'anonymous') keepLinked(core, fields.location);
  core.maxLength = fields.length ?? Infinity;
  setLength(core, Math.min(bytesInFile(core), core.maxLength));
  return true;
}

/** Implements `attach`. */
export function attachHandle(handle: unknown, options: AttachOptions | undefined): Core {
  const readOnly = flag(optionsOf(options).readOnly, 'readOnly');
  const fields = decodeHandle(handle);
  fields.writable &&= !readOnly;
  let refusal: Error | undefined;
  const origin = originOf(fields);
  for (const open of openersFor(fields, origin)) {
    try {
      const file = open();
      const core = file && new Core(file, origin);
      if (core?.orClose(() => verifyAndSize(core, fields))) return core;
      core?.close();
    } catch (error) {
      if (hasCode(error, 'EMFILE', 'ENFILE', 'ENOMEM')) throw error;
      if (hasCode(error, 'EACCES', 'ERR_ACCESS_DENIED') || isRefusedCall(error))
        refusal ??= error as Error;
    }
  }
  const message =
    'This handle is stale: its mapping has closed, or is out of reach. Keep the source open ' +
    'until attach returns';
  const failure = refusal ?? mmapError('CLOSED', message);
  const hasNoPath = fields.kind === 'anonymous' && fields.location === '';
  throw hasNoPath && system.foreignLimits ? explained(failure, system.foreignLimits) : failure;
}
