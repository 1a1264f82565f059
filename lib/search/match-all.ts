// The methods that yield matches with their groups.
import { clampedRange, encodingOf, optionsOf } from '../base/arguments';
import { mmapError } from '../base/errors';
import { iterate, iterateAsync } from '../base/iterator';
import type { Core } from '../core/core';
import { caseOf, defaultsOf, snapshotOf } from './compiled-pattern';
import { type Finder } from './judged/finder';
import { JudgedScan } from './judged/judged-scan';
import type { SearchOptions } from './matches';
import { type Background, backgroundOf, compact, type ProgressOptions } from './scan';
import { threadsOf } from './threads';

/** What `exec` returns, with the match's place in the mapping instead of `index` and `input`. */
export interface RegExpMatch extends Array<string> {
  /** The text of the whole match. */
  0: string;
  /** The named groups, if the expression has any. */
  groups: Record<string, string> | undefined;
  /** The first byte of the match. */
  offset: number;
  /** Its length in bytes. */
  byteLength: number;
  /** Its expression's place in the array; 0 for a single one. */
  patternIndex: number;
}

/** The options of `matchAll`. */
export type MatchAllOptions = Omit<SearchOptions, 'overlapping'>;

/** The options of `matchAllAsync`. */
export interface AsyncMatchAllOptions extends MatchAllOptions, ProgressOptions {}

/** A result's strings may stay slices of an excerpt that is no longer than this. */
const MOST_KEPT = 3072;

// To slice two joined strings, V8 first copies them into a new one.
const copyOf = (text: string): string => text && ` ${text}`.slice(1);

function resultOf(finder: Finder, match: RegExpExecArray): RegExpMatch {
  const { groups } = match;
  const copies = match.input.length > MOST_KEPT;
  const result = (copies ? match.map(copyOf) : match.slice()) as RegExpMatch;
  if (copies && groups) for (const name in groups) groups[name] = copyOf(groups[name]);
  result.groups = groups;
  result.offset = compact(finder.offset);
  result.byteLength = compact(finder.byteLength);
  result.patternIndex = finder.rule.patternIndex;
  return result;
}

function scanFor(
  core: Core,
  regExp: unknown,
  options: Partial<SearchOptions>,
  background?: Background,
): JudgedScan<RegExpMatch> {
  const { start, end, overlapping, encoding = defaultsOf(regExp).encoding } = options;
  if (overlapping)
    throw mmapError('UNSUPPORTED', 'matchAll does not take the option "overlapping"');
  const [letterCase, name] = [caseOf(options.ignoreCase, regExp), encodingOf(encoding)];
  const threads = threadsOf(options.threads);
  const snapshot = snapshotOf(regExp, name);
  const pattern = snapshot.forGroups(name, letterCase);
  core.check();
  const range = clampedRange(start, end, core.length);
  return new JudgedScan(core, { snapshot, pattern, range, threads, itemOf: resultOf }, background);
}

/** Implements `Mapping.matchAll`. Arguments are checked now, not at the first match. */
export function matchAll(
  core: Core,
  regExp: unknown,
  options: MatchAllOptions | undefined,
): IterableIterator<RegExpMatch> {
  return iterate(scanFor(core, regExp, optionsOf(options)));
}

/** Implements `Mapping.matchAllAsync`. Arguments are checked now, not at the first match. */
export function matchAllAsync(
  core: Core,
  regExp: unknown,
  options: AsyncMatchAllOptions | undefined,
): AsyncIterableIterator<RegExpMatch> {
  const background = backgroundOf(optionsOf(options));
  return iterateAsync(scanFor(core, regExp, optionsOf(options), background), background.signal);
}
