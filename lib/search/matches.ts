// The methods that count or list every match.
import { clampedRange, encodingOf, flag, optionsOf } from '../base/arguments';
import { iterate, iterateAsync } from '../base/iterator';
import type { Core } from '../core/core';
import { checkAnyOrder } from './compiled';
import { caseOf, defaultsOf, snapshotOf } from './compiled-pattern';
import { JudgedScan, matchOf } from './judged/judged-scan';
import { JudgedPattern } from './judged/pattern';
import { BATCH, COUNT_ONLY } from './rounds';
import { type Background, backgroundOf, type Match, type ProgressOptions, Scan } from './scan';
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

/** What a scan is for. */
interface Purpose {
  limit: number;
  background?: Background;
}

function scanFor(
  core: Core,
  pattern: unknown,
  options: SearchOptions | undefined,
  { limit, background }: Purpose,
): Scan | JudgedScan<Match> {
  const given = optionsOf(options);
  const { start, end, encoding = defaultsOf(pattern).encoding } = given;
  const [overlapping, threads] = [flag(given.overlapping, 'overlapping'), threadsOf(given.threads)];
  const [letterCase, name] = [caseOf(given.ignoreCase, pattern), encodingOf(encoding)];
  const snapshot = snapshotOf(pattern, name);
  const compiled = snapshot.forSearch(name, letterCase);
  if (overlapping) checkAnyOrder(compiled, 'The option "overlapping"');
  core.check();
  const starts = clampedRange(start, end, core.length);
  if (compiled instanceof JudgedPattern) {
    const plan = { snapshot, pattern: compiled, range: starts, threads, itemOf: matchOf };
    return new JudgedScan(core, plan, background);
  }
  return new Scan(
    core,
    { snapshot, compiled, starts, end: starts.end, limit, threads, overlapping },
    background,
  );
}

/** Implements `Mapping.count`. */
export function count(core: Core, pattern: unknown, options: SearchOptions | undefined): number {
  const scan = scanFor(core, pattern, options, { limit: COUNT_ONLY });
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
  const scan = scanFor(core, pattern, options, {
    limit: COUNT_ONLY,
    background,
  });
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
  return iterate(scanFor(core, pattern, options, { limit: BATCH }));
}

/** Implements `Mapping.searchAsync`. Arguments are checked now, not at the first match. */
export function searchAsync(
  core: Core,
  pattern: unknown,
  options: AsyncSearchOptions | undefined,
): AsyncIterableIterator<Match> {
  const background = backgroundOf(optionsOf(options));
  const scan = scanFor(core, pattern, options, { limit: BATCH, background });
  return iterateAsync(scan, background.signal);
}
