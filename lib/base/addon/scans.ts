import type { Done, NativeJob, NativeMapping } from './mappings';

declare const brand: unique symbol;

/** A place for compiled patterns. */
export type NativeMatcher = { readonly [brand]: 'matcher' };
/** A round that is running on a thread of its own. */
export type NativeAhead = { readonly [brand]: 'ahead' };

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
  /** Lists only the last match, and of that only the offset. */
  backward?: boolean | undefined;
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
  Subpattern,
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

/** A search on this thread for a match that starts in [from, until). Positional, since it is hot. */
type Nearby = [mapping: NativeMapping, matcher: NativeMatcher, from: number, until: number];

/** The addon's functions that compile patterns and scan for them. */
export interface ScanCalls {
  kernels(): string[];
  useKernel(name: string): boolean;
  /** For each byte, a guess at its share of the kind of file in which it is commonest. */
  byteFrequencies(): Float64Array;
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
  /** The result is in `spare` if it fits. */
  scan(mapping: NativeMapping, round: Round, spare?: ArrayBufferLike): Float64Array;
  scanAsync(mapping: NativeMapping, round: Round, done: Done<Float64Array>): NativeJob;
  /** `scan` by another name, for a round that has a separator, so that tests can tell them apart. */
  scanLines(mapping: NativeMapping, round: Round, spare?: ArrayBufferLike): Float64Array;
  /** Undefined if no thread can start. */
  startAhead(mapping: NativeMapping, round: Round): NativeAhead | undefined;
  /** Undefined if the round was stopped or failed. */
  finishAhead(ahead: NativeAhead, spare?: ArrayBufferLike): Float64Array | undefined;
  stopAhead(ahead: NativeAhead): void;
  /** 1 for each line of `text` in which the matcher matches, and 0 for each other. */
  judgeLines(matcher: NativeMatcher, text: Uint8Array, separator: Uint8Array): Uint8Array;
}
