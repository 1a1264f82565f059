import { errorFromErrno, mmapError } from './errors';
import { loadAddon } from './load-addon';
import { oncePerThread } from './reloads';
import { isNode } from './runtime';

declare const brand: unique symbol;

/** An open file and the addresses that show it. */
export type NativeMapping = { readonly [brand]: 'mapping' };
/** A place for compiled patterns. */
export type NativeMatcher = { readonly [brand]: 'matcher' };
/** A place for a sleep on a thread of its own. */
export type NativeWait = { readonly [brand]: 'wait' };
/** A round that is running on a thread of its own. */
export type NativeAhead = { readonly [brand]: 'ahead' };
/** The means to cancel a job. */
export type NativeJob = { readonly [brand]: 'job' };

/** Whether growth sets disk space aside. */
export const enum Blocks {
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
export const enum Audience {
  Internal,
  User,
}

/** What becomes of the file's size when a mapping shrinks. */
export const enum FileEnd {
  Kept,
  Cut,
}

/** One call's worth of a scan: matches that start in [from, until) and end by `end`. */
export interface Round {
  matcher: NativeMatcher;
  /** Where the text starts, for `^` and `\b`. */
  start: number;
  from: number;
  /** `end + 1` takes in an empty match at the very end. */
  until: number;
  end: number;
  threads: number;
  /** Reads copies from the file, in place of the mapping's pages. */
  copying: boolean;
  overlapping: boolean;
  /** How many matches to list before stopping early, or 0 to count them all. */
  limit: number;
  /** The same in all rounds of one scan, which may then use what the earlier ones learned. */
  scan?: number;
  /** Has the round list lines that end at these bytes, or if there are none at LF, CRLF and CR. */
  separator?: Uint8Array | undefined;
  /** Needed with `separator`. */
  counted?: Counted | undefined;
}

/** Which lines a round only counts. native/search/search.h has the details. */
export const enum Counted {
  None,
  Ascii,
  All,
  Endings,
}

/** An automaton. native/search/automaton/program.h has the details. */
export interface Program {
  nodes: number;
  /** Four uint32 for each. */
  edges: Uint8Array;
  /** 256 flags for each, as in `ambiguous`. */
  sets: Uint8Array;
  /** The rules and shared fragments as doubles, in the order that binding/matchers.cc reads. */
  rules: Uint8Array;
  matchesEmpty: boolean;
  sides: Uint8Array;
  ambiguous: Uint8Array;
  outlines: NativeMatcher | undefined;
  chunkSize: number;
  cacheSize: number;
}

/** What a `ChainStep` is. */
export const enum StepKind {
  End,
  Piece,
  Gap,
  Fork,
}

/** One part of a pattern with long gaps. native/search/chain/plan.h has the details. */
export interface ChainStep {
  kind: StepKind;
  next: readonly ChainStep[];
  shortest: number;
  longest: number;
  matcher?: NativeMatcher;
  min?: number;
  max?: number;
  greedy?: boolean;
  /** As uint16. */
  table?: Uint8Array;
}

/** The steps of such a pattern. */
export interface Chain {
  first: ChainStep;
  /** As uint32. */
  patterns: Uint8Array;
}

/** Whether bytes were in RAM. */
export const enum Cached {
  Yes,
  No,
  Unknown,
}

/** How a sleep ended. */
export const enum Sleep {
  Woken,
  NotEqual,
  TimedOut,
}

/** What a watch waits for. native/binding/watcher.h has the details. */
export interface WatchPlan {
  expected: number;
  interval: number;
  /** The offsets of a head and a tail, or none. */
  ends: readonly number[];
}

/** A fault that has not been warned of yet. */
export interface FaultReport {
  label: string;
  /** It was in a view from `share`, and so leaves the mapping itself sound. */
  ofSharedViews: boolean;
}

/** The end of a job. `result` is undefined if it was cancelled, as by a close or shrink. */
export type Done<T> = (error: Error | undefined, result: T | undefined) => void;
type Bytes = [mapping: NativeMapping, start: number, length: number];
type Word = [mapping: NativeMapping, offset: number];
/** A search on this thread for a match that starts in [from, until). Positional, since it is hot. */
type Nearby = [mapping: NativeMapping, matcher: NativeMatcher, from: number, until: number];

/** The addon. native/binding documents each function. */
interface Addon {
  readonly pageSize: number;
  readonly linuxCalls: boolean;
  setErrorFactory(factory: (errno: number, syscall: string, label?: string) => Error): void;
  setDetacher(detach: (buffer: ArrayBuffer) => void): void;
  now(): number;
  timeOfDay(): number;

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
  checkGrowth(mapping: NativeMapping, length: number, blocks: Blocks): void;
  growFile(mapping: NativeMapping, length: number, blocks: Blocks): void;
  setMode(mapping: NativeMapping, mode: number): void;
  truncateFile(mapping: NativeMapping, size: number): void;
  length(mapping: NativeMapping): number;
  /** Returns whether the mapping has new addresses. */
  grow(mapping: NativeMapping, length: number): boolean;
  /** `grow`, for a new read-only mapping, which gets its addresses only once a call needs them. */
  putOff(mapping: NativeMapping, length: number): void;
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

  window(...args: [...Bytes, audience: Audience]): ArrayBuffer | undefined;
  copyOut(...args: [...Bytes, target: Uint8Array]): void;
  copyIn(...args: [...Bytes, source: Uint8Array]): void;
  copyWithin(...args: [...Bytes, target: number]): void;
  /** Decodes up to `SHORT_TEXT` bytes. */
  readUtf8(...args: Bytes): string;
  readLatin1(...args: Bytes): string;
  readAscii(...args: Bytes): string;
  readHex(...args: Bytes): string;
  /** As `memcmp`. */
  compare(...args: [...Bytes, target: Uint8Array, targetStart: number]): number;
  /** Returns the byte count, or -1 and writes nothing if the text is not short or does not fit. */
  writeUtf8(mapping: NativeMapping, offset: number, text: string): number;
  /** The short line at `start` as UTF-8, and in `taken` its bytes with its ending. Undefined if it has none. */
  readLine(mapping: NativeMapping, start: number, taken: Uint8Array): string | undefined;
  advise(...args: [...Bytes, advice: number]): void;
  /** Reads those bytes of the file into RAM, as a `read` call would. */
  fetch(...args: Bytes): Cached;
  /** How often this thread has waited for a page to come from a disk. */
  majorFaults(): number;
  /** `ranges` holds a start and a length for each. */
  prefetch(mapping: NativeMapping, ranges: Float64Array): void;
  prefetchAsync(mapping: NativeMapping, ranges: Float64Array, done: Done<true>): NativeJob;
  resident(...args: Bytes): number;
  pin(...args: Bytes): void;
  unpin(...args: Bytes): void;
  flush(...args: Bytes): void;
  flushAsync(...args: [...Bytes, Done<never>]): NativeJob;
  cancel(job: NativeJob): void;

  shareExternal(...args: Bytes): SharedArrayBuffer | undefined;
  shareOver(...args: [...Bytes, memory: Uint8Array, audience: Audience]): boolean;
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

  kernels(): string[];
  useKernel(name: string): boolean;
  createMatcher(): NativeMatcher;
  compile(into: NativeMatcher, values: Uint8Array, masks: Uint8Array, lengths: Uint8Array): void;
  compileNot(into: NativeMatcher, byte: number): void;
  compileAutomaton(into: NativeMatcher, program: Program): void;
  compileChains(into: NativeMatcher, chains: readonly Chain[], matchesEmpty: boolean): void;
  shareMatcher(into: NativeMatcher, matcher: NativeMatcher): void;
  releaseMatcher(matcher: NativeMatcher): void;
  matcherMemory(matcher: NativeMatcher): number;
  findFirstNearby(...args: Nearby): number;
  findLastNearby(...args: Nearby): number;
  findFirst(mapping: NativeMapping, round: Round): number;
  findLast(mapping: NativeMapping, round: Round): number;
  /** The result is in `spare` if it fits. */
  scan(mapping: NativeMapping, round: Round, spare?: ArrayBufferLike): Float64Array;
  scanAsync(mapping: NativeMapping, round: Round, done: Done<Float64Array>): NativeJob;
  /** `scan`, for a round that has a separator. */
  scanLines(mapping: NativeMapping, round: Round, spare?: ArrayBufferLike): Float64Array;
  /** Undefined if no thread can start. */
  startAhead(mapping: NativeMapping, round: Round): NativeAhead | undefined;
  /** Undefined if the round was stopped or failed. */
  finishAhead(ahead: NativeAhead, spare?: ArrayBufferLike): Float64Array | undefined;
  stopAhead(ahead: NativeAhead): void;
  /** 1 for each line of `text` in which the matcher matches, and 0 for each other. */
  judgeLines(matcher: NativeMatcher, text: Uint8Array, separator: Uint8Array): Uint8Array;

  sleep(...args: [...Word, expected: number, milliseconds: number]): Sleep;
  wake(...args: [...Word, count: number]): number;
  yieldCore(): void;
  createWait(): NativeWait;
  startWait(...args: [...Word, expected: number, into: NativeWait, onWoken?: () => void]): void;
  /** Starts a thread that serves one wait after another, until `stopWait`. It starts out listening. */
  startWatch(...args: [...Word, plan: WatchPlan, into: NativeWait, onCall: () => void]): void;
  /** Has it call once more. */
  listen(watch: NativeWait, expected: number): void;
  mute(watch: NativeWait): void;
  startFaultWait(epoch: number, into: NativeWait, onWoken: () => void): void;
  waitEndsWithin(wait: NativeWait, milliseconds: number): boolean;
  stopWait(wait: NativeWait): boolean;

  installGuard(): void;
  faultEpoch(): ArrayBuffer | undefined;
  isFaulted(mapping: NativeMapping): boolean;
  markFaulted(mapping: NativeMapping): void;
  recover(mapping: NativeMapping): void;
  takeFaultReports(): (FaultReport | null)[];
  callWithoutContext(callback: () => void): void;
}

/** The loaded addon. */
export const native = oncePerThread('addon', loadAddon) as Addon;

native.setErrorFactory(errorFromErrno);

// From Node 24, N-API aborts on detaching a buffer that was marked as untransferable. This throws.
const { transfer } = ArrayBuffer.prototype as { transfer?: (length: number) => void };
if (transfer !== undefined && isNode) {
  native.setDetacher((buffer) => transfer.call(buffer, 0));
}

const { MMAPKIT_GUARD, MMAPKIT_KERNEL, MMAPKIT_PATCHES } = process.env;
const isOn = (setting?: string): boolean => !setting || !/^(0|off|false)$/i.test(setting);

/** Whether the user lets mmapkit wrap parts of zlib and of web streams. */
export const mayPatch = isOn(MMAPKIT_GUARD) && isOn(MMAPKIT_PATCHES);

if (isOn(MMAPKIT_GUARD)) native.installGuard();

if (MMAPKIT_KERNEL && !native.useKernel(MMAPKIT_KERNEL)) {
  const message =
    `MMAPKIT_KERNEL names '${MMAPKIT_KERNEL}', which this CPU cannot run. ` +
    `Unset it, or use one of: ${native.kernels().join(', ')}`;
  throw mmapError('UNSUPPORTED', message);
}
