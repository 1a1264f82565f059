// The methods that count or list every match.
import { clampedRange, encodingOf, flag, optionsOf } from '../base/arguments';
import { mmapError } from '../base/errors';
import { iterate, iterateAsync } from '../base/iterator';
import type { Core } from '../core/core';
import { caseOf, defaultsOf, snapshotOf } from './compiled-pattern';
import { JudgedScan } from './judged/judged-scan';
import { JudgedPattern } from './judged/pattern';
import { matchOf, type RegExpMatch, regExpMatchOf } from './judged/results';
import { type Case, checkAnyOrder } from './matchers';
import { BATCH, COUNT_ONLY } from './rounds';
import { type Background, backgroundOf, type Match, type ProgressOptions, Scan } from './scan';
import type { Snapshot } from './snapshot';
import { threadsOf } from './threads';

/** The options of `search` and `count`. */
export interface SearchOptions {
  /** Matches start here or later. */
  start?: number | undefined;
  /** Matches end here or earlier. */
  end?: number | undefined;
  /** How text patterns become bytes, by default UTF-8. A RegExp takes only that or `'latin1'`. */
  encoding?: BufferEncoding | undefined;
  /** ASCII letters match in either case, and a RegExp gains the `i` flag. */
  ignoreCase?: boolean | undefined;
  /** Reports every pattern at every offset. By default the leftmost, then the earliest, wins. */
  overlapping?: boolean | undefined;
  /** The most threads to use, by default one a core. Results never depend on it. */
  threads?: number | undefined;
}

/** The options of `searchAsync` and `countAsync`. */
export interface AsyncSearchOptions extends SearchOptions, ProgressOptions {}

/** The options of `matchAll`. */
export type MatchAllOptions = Omit<SearchOptions, 'overlapping'>;

/** The options of `matchAllAsync`. */
export interface AsyncMatchAllOptions extends MatchAllOptions, ProgressOptions {}

/** What a call's options say about how to read its pattern, and how many threads to use. */
function settingsOf(
  pattern: unknown,
  options: Partial<SearchOptions>,
): { snapshot: Snapshot; encoding: BufferEncoding; letterCase: Case; threads: number } {
  const { encoding: given = defaultsOf(pattern).encoding } = options;
  const threads = threadsOf(options.threads);
  const [letterCase, encoding] = [caseOf(options.ignoreCase, pattern), encodingOf(given)];
  return { snapshot: snapshotOf(pattern, encoding), encoding, letterCase, threads };
}

function scanFor(
  core: Core,
  pattern: unknown,
  given: SearchOptions | undefined,
  limit: number,
  background?: Background,
): Scan | JudgedScan<Match> {
  const options = optionsOf(given);
  const { start, end } = options;
  const overlapping = flag(options.overlapping, 'overlapping');
  const { snapshot, encoding, letterCase, threads } = settingsOf(pattern, options);
  const compiled = snapshot.forSearch(encoding, letterCase);
  if (overlapping) checkAnyOrder(compiled, 'The option "overlapping"');
  core.check();
  const starts = clampedRange(start, end, core.length);
  if (compiled instanceof JudgedPattern) {
    const plan = { snapshot, pattern: compiled, range: starts, threads, itemOf: matchOf };
    return new JudgedScan(core, plan, background);
  }
  const plan = { snapshot, compiled, starts, end: starts.end, limit, threads, overlapping };
  return new Scan(core, plan, background);
}

function scanForGroups(
  core: Core,
  regExp: unknown,
  given: SearchOptions | undefined,
  background?: Background,
): JudgedScan<RegExpMatch> {
  const options = optionsOf(given);
  const { start, end, overlapping } = options;
  if (overlapping)
    throw mmapError('UNSUPPORTED', 'matchAll does not take the option "overlapping"');
  const { snapshot, encoding, letterCase, threads } = settingsOf(regExp, options);
  const pattern = snapshot.forGroups(encoding, letterCase);
  core.check();
  const range = clampedRange(start, end, core.length);
  const plan = { snapshot, pattern, range, threads, itemOf: regExpMatchOf };
  return new JudgedScan(core, plan, background);
}

/** Implements `Mapping.count`. */
export function count(core: Core, pattern: unknown, options: SearchOptions | undefined): number {
  const scan = scanFor(core, pattern, options, COUNT_ONLY);
  try {
    let total = 0;
    while (scan.refill()) total += scan.count;
    return total;
  } finally {
    scan.release();
  }
}

/** Implements `Mapping.countAsync`. */
export async function countAsync(
  core: Core,
  pattern: unknown,
  options: AsyncSearchOptions | undefined,
): Promise<number> {
  const background = backgroundOf(optionsOf(options));
  const scan = scanFor(core, pattern, options, COUNT_ONLY, background);
  try {
    let total = 0;
    while (await scan.refillAsync()) total += scan.count;
    return total;
  } finally {
    scan.release();
  }
}

/** Implements `Mapping.search`. Arguments are checked now, not at the first match. */
export function search(
  core: Core,
  pattern: unknown,
  options: SearchOptions | undefined,
): IterableIterator<Match> {
  return iterate(scanFor(core, pattern, options, BATCH));
}

/** Implements `Mapping.searchAsync`. Arguments are checked now, not at the first match. */
export function searchAsync(
  core: Core,
  pattern: unknown,
  options: AsyncSearchOptions | undefined,
): AsyncIterableIterator<Match> {
  const background = backgroundOf(optionsOf(options));
  const scan = scanFor(core, pattern, options, BATCH, background);
  return iterateAsync(scan, background.signal);
}

/** Implements `Mapping.matchAll`. Arguments are checked now, not at the first match. */
export function matchAll(
  core: Core,
  regExp: unknown,
  options: MatchAllOptions | undefined,
): IterableIterator<RegExpMatch> {
  return iterate(scanForGroups(core, regExp, options));
}

/** Implements `Mapping.matchAllAsync`. Arguments are checked now, not at the first match. */
export function matchAllAsync(
  core: Core,
  regExp: unknown,
  options: AsyncMatchAllOptions | undefined,
): AsyncIterableIterator<RegExpMatch> {
  const background = backgroundOf(optionsOf(options));
  return iterateAsync(scanForGroups(core, regExp, options, background), background.signal);
}
