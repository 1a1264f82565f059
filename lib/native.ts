import { join } from 'node:path';
import load from 'node-gyp-build';
import { errorFromErrno, mmapError } from './errors';

declare const brand: unique symbol;

/** An open file and the addresses that show it. */
export type NativeMapping = { readonly [brand]: 'mapping' };
/** A place for compiled patterns. */
export type NativeMatcher = { readonly [brand]: 'matcher' };
/** A place for a sleep on a thread of its own. */
export type NativeWait = { readonly [brand]: 'wait' };

/** How a mapping may be used. */
export const enum Access {
  Read,
  Write,
  CopyOnWrite,
}

/** How a sleep ended. */
export const enum Sleep {
  Woken,
  NotEqual,
  TimedOut,
}

/** The end of a job. `result` is undefined if a close or shrink turned the job away. */
type Done<T> = (error: Error | undefined, result: T | undefined) => void;
type Opening = [access: Access, offset: number, label: string];
type Bytes = [mapping: NativeMapping, start: number, length: number];
type Word = [mapping: NativeMapping, offset: number];
type Find = [
  mapping: NativeMapping,
  matcher: NativeMatcher,
  from: number,
  until: number,
  end: number,
  threads: number,
  copying: boolean,
];
type Scan = [...Find, overlapping: boolean, limit: number];

/** The addon. native/binding documents each function. */
interface Addon {
  readonly pageSize: number;
  readonly linuxCalls: boolean;
  setErrorFactory(factory: (errno: number, syscall: string, label?: string) => Error): void;

  openDescriptor(...args: [...Opening, descriptor: number, unshared: boolean]): NativeMapping;
  openForeign(...args: [...Opening, processId: number, descriptor: number]): NativeMapping;
  openMemory(...args: Opening): NativeMapping;
  close(mapping: NativeMapping): void;
  descriptor(mapping: NativeMapping): number;
  identity(mapping: NativeMapping): string;
  currentPath(mapping: NativeMapping): string;
  publish(mapping: NativeMapping, draft: string, path: string): void;
  fileSize(mapping: NativeMapping): number;
  growFile(mapping: NativeMapping, size: number, reserveBlocks: boolean): void;
  truncateFile(mapping: NativeMapping, size: number): void;
  length(mapping: NativeMapping): number;
  /** Returns whether the mapping has new addresses. */
  grow(mapping: NativeMapping, length: number): boolean;
  weigh(mapping: NativeMapping, bytes: number): void;
  shrink(mapping: NativeMapping, length: number, cutFile: boolean): void;
  append(mapping: NativeMapping, data: Uint8Array): boolean;
  hasHoles(mapping: NativeMapping): boolean;
  firstData(mapping: NativeMapping, start: number, end: number): [start: number, end: number];
  claim(mapping: NativeMapping, id: number): boolean;
  isClaimed(mapping: NativeMapping, id: number): boolean;

  window(...args: [...Bytes, exposed: boolean]): ArrayBuffer | undefined;
  copyOut(...args: [...Bytes, target: Uint8Array]): void;
  copyIn(...args: [...Bytes, source: Uint8Array]): void;
  copyWithin(...args: [...Bytes, target: number]): void;
  advise(...args: [...Bytes, advice: number]): void;
  prefetch(...args: Bytes): void;
  prefetchAsync(...args: [...Bytes, Done<true>]): void;
  resident(...args: Bytes): number;
  setPinned(...args: [...Bytes, pinned: boolean]): void;
  flush(...args: Bytes): void;
  flushAsync(...args: [...Bytes, Done<never>]): void;

  kernels(): string[];
  useKernel(name: string): boolean;
  createMatcher(): NativeMatcher;
  compile(into: NativeMatcher, values: Uint8Array, masks: Uint8Array, lengths: Uint8Array): void;
  compileNot(into: NativeMatcher, byte: number): void;
  releaseMatcher(matcher: NativeMatcher): void;
  findFirst(...args: Find): number;
  findLast(...args: Find): number;
  scan(...args: Scan): Float64Array;
  scanAsync(...args: [...Scan, Done<Float64Array>]): void;

  sleep(...args: [...Word, expected: number, milliseconds: number]): Sleep;
  wake(...args: [...Word, count: number]): number;
  createWait(): NativeWait;
  startWait(...args: [...Word, expected: number, into: NativeWait, onWoken?: () => void]): void;
  startFaultWait(epoch: number, into: NativeWait, onWoken: () => void): void;
  waitEndsWithin(wait: NativeWait, milliseconds: number): boolean;
  stopWait(wait: NativeWait): boolean;

  installGuard(): void;
  faultEpoch(): ArrayBuffer | undefined;
  isFaulted(mapping: NativeMapping): boolean;
  markFaulted(mapping: NativeMapping): void;
  recover(mapping: NativeMapping): void;
  takeFaultReports(): (string | null)[];
}

function loadAddon(): Addon {
  try {
    return load(join(__dirname, '..')) as Addon;
  } catch (cause) {
    const reason = (cause as Error).message.trim().split('\n')[0];
    const message =
      `mmapkit could not load its native addon for ${process.platform}-${process.arch}: ${reason}\n` +
      'Build it from the shipped source: install Python 3, make and a C++17 compiler (Xcode ' +
      "Command Line Tools or Visual Studio's C++ tools), then run `npm rebuild mmapkit` with " +
      'install scripts allowed. With a bundler, keep mmapkit external.';
    throw Object.assign(mmapError('UNSUPPORTED', message), { cause });
  }
}

/** The loaded addon. */
export const native: Addon = loadAddon();

native.setErrorFactory(errorFromErrno);

const { MMAPKIT_GUARD, MMAPKIT_KERNEL } = process.env;

/** Whether the user has left the fault guard on. */
export const guarded = !/^(0|off|false)$/i.test(MMAPKIT_GUARD ?? '');

if (guarded) native.installGuard();

if (MMAPKIT_KERNEL && !native.useKernel(MMAPKIT_KERNEL)) {
  const message =
    `MMAPKIT_KERNEL names '${MMAPKIT_KERNEL}', which this CPU cannot run. ` +
    `Unset it, or use one of: ${native.kernels().join(', ')}`;
  throw mmapError('UNSUPPORTED', message);
}
