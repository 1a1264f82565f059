declare const brand: unique symbol;

/** An open file and the addresses that show it. */
export type NativeMapping = { readonly [brand]: 'mapping' };
/** The means to cancel a job. */
export type NativeJob = { readonly [brand]: 'job' };

/** Whether growth sets disk space aside. */
export const enum Allocation {
  Reserved,
  Sparse,
}

/** The most bytes of text that the addon decodes or encodes itself. */
export const SHORT_TEXT = 1024;

/** How a mapping may be used. */
export const enum Access {
  Read,
  Write,
  CopyOnWrite,
}

/** What kind of file a mapping shows, and how. */
export interface Opening {
  /**
   * A `device` keeps its size; a `stream` is a character device, which has none. `system` is memory
   * under one of the system's own names, where that is no file.
   */
  kind: 'file' | 'device' | 'stream' | 'named' | 'system' | 'anonymous' | 'private';
  access: Access;
  /** Where the mapping starts in its file. */
  offset: number;
  /** What errors call it. */
  label: string;
}

/** Whether anyone but mmapkit uses a descriptor's position and locks. */
export const enum Sharing {
  Shared,
  Unshared,
}

/** Who will see an ArrayBuffer. The user may start I/O on it that outlives the mapping. */
export const enum Exposure {
  Internal,
  User,
}

/** What becomes of the file's size when a mapping shrinks. */
export const enum FileEnd {
  Kept,
  Cut,
}

/** Whether bytes were in RAM. */
export const enum Cached {
  Yes,
  No,
  Unknown,
}

/** A fault that has not been warned of yet. */
export interface FaultReport {
  label: string;
  /** It was in a view from `share`, and so leaves the mapping itself sound. */
  ofSharedViews: boolean;
}

/** The end of a job. `result` is undefined if it was cancelled, as by a close or shrink. */
export type Done<T> = (error: Error | undefined, result: T | undefined) => void;
type MappedRange = [mapping: NativeMapping, start: number, length: number];

/** The addon's functions for files, their bytes and their faults. */
export interface MappingCalls {
  openDescriptor(opening: Opening, descriptor: number, sharing: Sharing): NativeMapping;
  /** Whether it is a regular, stored file with content. Its size and device go `into` two doubles. */
  describePlainFile(descriptor: number, into: Uint8Array): boolean;
  openForeign(opening: Opening, processId: number, descriptor: number): NativeMapping;
  openMemory(opening: Opening): NativeMapping;
  createSystemMemory(opening: Opening, name: string, size: number, mode: number): NativeMapping;
  openSystemMemory(opening: Opening, name: string): NativeMapping;
  unlinkSystemMemory(name: string): void;
  openSameFile(opening: Opening, other: NativeMapping): NativeMapping;
  close(mapping: NativeMapping): void;
  descriptor(mapping: NativeMapping): number;
  identity(mapping: NativeMapping): string;
  currentPath(mapping: NativeMapping): string;
  publish(mapping: NativeMapping, draft: string, path: string): void;
  fileSize(mapping: NativeMapping): number;
  checkGrowth(mapping: NativeMapping, length: number, allocation: Allocation): void;
  growFile(mapping: NativeMapping, length: number, allocation: Allocation): void;
  setMode(mapping: NativeMapping, mode: number): void;
  truncateFile(mapping: NativeMapping, size: number): void;
  length(mapping: NativeMapping): number;
  /** Returns whether the mapping has new addresses. */
  grow(mapping: NativeMapping, length: number): boolean;
  /** `grow`, for a new read-only mapping, which gets its addresses only once a call needs them. */
  deferMapping(mapping: NativeMapping, length: number): void;
  reportMemoryUse(mapping: NativeMapping, bytes: number): void;
  shrink(mapping: NativeMapping, length: number, fileEnd: FileEnd): void;
  append(mapping: NativeMapping, data: Uint8Array): boolean;
  hasHoles(mapping: NativeMapping): boolean;
  seekData(mapping: NativeMapping, offset: number): number;
  seekHole(mapping: NativeMapping, offset: number): number;
  isOnOverlay(mapping: NativeMapping): boolean;
  remap(mapping: NativeMapping, descriptor: number): void;
  claim(mapping: NativeMapping, id: number): boolean;
  isClaimed(mapping: NativeMapping, id: number): boolean;
  /** Whether sockets stand in for locks, which must then not be taken in quick succession. */
  locksAreSockets(mapping: NativeMapping): boolean;

  window(...args: [...MappedRange, exposure: Exposure]): ArrayBuffer | undefined;
  copyOut(...args: [...MappedRange, target: Uint8Array]): void;
  copyIn(...args: [...MappedRange, source: Uint8Array]): void;
  copyWithin(...args: [...MappedRange, target: number]): void;
  /** Decodes up to `SHORT_TEXT` bytes. */
  readUtf8(...args: MappedRange): string;
  readLatin1(...args: MappedRange): string;
  readAscii(...args: MappedRange): string;
  readHex(...args: MappedRange): string;
  /** As `memcmp`. */
  compare(...args: [...MappedRange, target: Uint8Array, targetStart: number]): number;
  /** Returns the byte count, or -1 and writes nothing if the text is not short or does not fit. */
  writeUtf8(mapping: NativeMapping, offset: number, text: string): number;
  /** The short line at `start` as UTF-8, and in `taken` its bytes with its ending. Undefined if it has none. */
  readLine(mapping: NativeMapping, start: number, taken: Uint8Array): string | undefined;
  advise(...args: [...MappedRange, advice: number]): void;
  /** Reads those bytes of the file into RAM, as a `read` call would. */
  fetch(...args: MappedRange): Cached;
  /** How often this thread has waited for a page to come from a disk. */
  majorFaults(): number;
  /** `ranges` holds a start and a length for each. */
  prefetch(mapping: NativeMapping, ranges: Float64Array): void;
  prefetchAsync(mapping: NativeMapping, ranges: Float64Array, done: Done<true>): NativeJob;
  resident(...args: MappedRange): number;
  pin(...args: MappedRange): void;
  unpin(...args: MappedRange): void;
  flush(...args: MappedRange): void;
  flushAsync(...args: [...MappedRange, Done<never>]): NativeJob;
  cancel(job: NativeJob): void;

  shareExternal(...args: MappedRange): SharedArrayBuffer | undefined;
  shareOver(...args: [...MappedRange, memory: Uint8Array, exposure: Exposure]): boolean;
  restoreShared(mapping: NativeMapping, memory: Uint8Array): void;
  clearShared(memory: Uint8Array): void;
  adviseShared(
    ...args: [
      mapping: NativeMapping,
      view: Uint8Array,
      start: number,
      length: number,
      advice: number,
    ]
  ): void;
  /** Where `bytes` start in the mapping's file, or -1 unless they are a shared view of it. */
  positionOfShared(mapping: NativeMapping, bytes: Uint8Array): number;
  /** Undefined unless `bytes` are a shared view, and may hold the guard's zeros. */
  labelIfPatched(bytes: Uint8Array): string | undefined;

  setErrorFactory(factory: (errno: number, syscall: string, label?: string) => Error): void;
  setDetacher(detach: (buffer: ArrayBuffer) => void): void;
  installGuard(): void;
  faultEpoch(): ArrayBuffer | undefined;
  isFaulted(mapping: NativeMapping): boolean;
  markFaulted(mapping: NativeMapping): void;
  recover(mapping: NativeMapping): void;
  takeFaultReports(): (FaultReport | null)[];
  callWithoutContext(callback: () => void): void;
}
