// A handle is `mmapkit:1:<fields>:<checksum>`. docs/formats.md describes it.
import { invalidType, mmapError } from '../base/errors';
import { fnv1a } from '../base/hash';
import { HIGHEST_ID } from './presence';

const VERSION = '1';
const KINDS = ['file', 'device', 'named', 'anonymous'] as const;

/** What a handle says. */
export interface HandleFields {
  kind: (typeof KINDS)[number];
  writable: boolean;
  sparse: boolean;
  offset: number;
  /** Null if the mapping runs to the end of its file. */
  length: number | null;
  /** The path or name that the source was opened by; empty if none. */
  title: string;
  /** One way to the file: its path, or empty. */
  location: string;
  /** Another way: the source's own descriptor. */
  processId: number;
  descriptor: number;
  /** Proof that a way led to the right file, and that the source still has it open. */
  identity: string;
  presence: number;
}

const isText = (value: unknown): boolean => typeof value === 'string' && !value.includes('\0');
const isFlag = (value: unknown): boolean => typeof value === 'boolean';
const isSize = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0;

const CHECKS: Record<keyof HandleFields, (value: unknown) => boolean> = {
  kind: (value) => KINDS.some((kind) => kind === value),
  writable: isFlag,
  sparse: isFlag,
  offset: isSize,
  length: (value) => value === null || isSize(value),
  title: isText,
  location: isText,
  processId: isSize,
  descriptor: isSize,
  identity: isText,
  presence: (value) => isSize(value) && (value as number) <= HIGHEST_ID,
};

function checksum(payload: string): string {
  return (fnv1a(payload) >>> 0).toString(16).padStart(8, '0');
}

/** Writes a handle. */
export function encodeHandle(fields: HandleFields): string {
  const payload = Buffer.from(JSON.stringify(fields)).toString('base64url');
  return `mmapkit:${VERSION}:${payload}:${checksum(payload)}`;
}

function parseFields(payload: string): HandleFields | undefined {
  try {
    const fields = JSON.parse(Buffer.from(payload, 'base64url').toString()) as HandleFields;
    const names = Object.keys(CHECKS) as (keyof HandleFields)[];
    return names.every((name) => CHECKS[name](fields[name])) ? fields : undefined;
  } catch {
    return undefined;
  }
}

/** Reads a handle, or throws. */
export function decodeHandle(handle: unknown): HandleFields {
  if (typeof handle !== 'string') throw invalidType('handle', "a mapping's handle", handle);
  const [prefix, version, payload = '', sum, ...rest] = handle.split(':');
  if (prefix === 'mmapkit' && /^\d+$/.test(version) && version !== VERSION) {
    throw mmapError('FORMAT', `This handle has version ${version}. Upgrade mmapkit to attach it`);
  }
  const intact =
    prefix === 'mmapkit' && version === VERSION && sum === checksum(payload) && rest.length === 0;
  const fields = intact ? parseFields(payload) : undefined;
  if (fields !== undefined) return fields;
  throw mmapError(
    'FORMAT',
    'This is not a handle, or it is damaged. Pass mapping.handle unchanged',
  );
}
