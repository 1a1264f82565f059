// Finds the lines in which a pattern matches. Where it can, a scan of the bytes picks them, and only
// those are decoded. Otherwise every line is.
import { optionsOf } from '../../base/arguments';
import { iterate, iterateAsync } from '../../base/iterator';
import type { Core } from '../../core/core';
import type { Case } from '../../search/compiled';
import { caseOf, defaultsOf, snapshotOf } from '../../search/compiled-pattern';
import { compileLineFilter, Exact, type LineFilter, NO_FILTER } from '../../search/line-filter';
import { KeptExpression } from '../../search/regex/parse';
import { type Background, backgroundOf, type ProgressOptions } from '../../search/scan';
import type { Snapshot } from '../../search/snapshot';
import { threadsOf } from '../../search/threads';
import { encodeText, isLegacyMultiByte } from '../encodings';
import { type LineRangeOptions, textOf } from '../lines';
import type { Text } from '../text';
import { LONGEST_SEPARATOR, separatorOf } from './line-scan';
import { type LineMatch, LineSearch } from './line-search';
import { compiledBytesOf } from './line-test';

/** The options of `Mapping.searchLines`. */
export interface SearchLinesOptions extends LineRangeOptions {
  /** ASCII letters match in either case, and a RegExp gains the `i` flag. */
  ignoreCase?: boolean | undefined;
  /** The most threads to use, by default one a core. Results never depend on it. */
  threads?: number | undefined;
}

/** The options of `Mapping.searchLinesAsync`. */
export interface AsyncSearchLinesOptions extends SearchLinesOptions, ProgressOptions {}

// The bytes that every line with this member holds. Undefined if only the decoded line can tell.
function asBytes(member: unknown, encoding: string): unknown {
  if (member instanceof KeptExpression) return undefined;
  if (typeof member !== 'string') return member;
  // Those encodings write some characters in two ways, and iso-2022-jp may put an escape anywhere.
  const isAmbiguous =
    isLegacyMultiByte(encoding) && (encoding === 'iso-2022-jp' || /[^ -~]/.test(member));
  return isAmbiguous ? undefined : encodeText(member, encoding);
}

function filterFor(text: Text, snapshot: Snapshot, letterCase: Case): LineFilter {
  const { encoding } = text.format;
  const separator = separatorOf(text);
  if (!text.endings.arePlainBytes || separator.length > LONGEST_SEPARATOR) return NO_FILTER;
  return snapshot.use(`lines ${encoding} ${letterCase} ${separator.join()}`, () => {
    const { members } = snapshot;
    if (encoding === 'utf-8') return compileLineFilter(members, 'utf8', letterCase, separator);
    const bytes = members.map((member) => asBytes(member, encoding));
    if (bytes.includes(undefined)) return NO_FILTER;
    const filter = compileLineFilter(bytes, 'latin1', letterCase, separator);
    // The bytes may be found inside other characters.
    return isLegacyMultiByte(encoding) ? { ...filter, exact: Exact.Nowhere } : filter;
  });
}

function searchFor(
  core: Core,
  pattern: unknown,
  options: Partial<SearchLinesOptions>,
  background?: Background,
): LineSearch {
  const { start, end, errors, separator, whole, encoding = defaultsOf(pattern).encoding } = options;
  const letterCase = caseOf(options.ignoreCase, pattern);
  const threads = threadsOf(options.threads);
  const snapshot = snapshotOf(pattern, 'utf8');
  const text = textOf(core, { start, end, encoding, errors, separator, whole });
  const filter = filterFor(text, snapshot, letterCase);
  // Signatures that are too large are refused now, not at the first line.
  if (filter.compiled === undefined) compiledBytesOf(snapshot, letterCase);
  core.checkReaches(text.end);
  return new LineSearch(text, { snapshot, letterCase, filter, threads }, background);
}

/** Implements `Mapping.searchLines`. Arguments are checked now, not at the first line. */
export function searchLines(
  core: Core,
  pattern: unknown,
  options: SearchLinesOptions | undefined,
): IterableIterator<LineMatch> {
  return iterate(searchFor(core, pattern, optionsOf(options)));
}

/** Implements `Mapping.searchLinesAsync`. */
export function searchLinesAsync(
  core: Core,
  pattern: unknown,
  options: AsyncSearchLinesOptions | undefined,
): AsyncIterableIterator<LineMatch> {
  const background = backgroundOf(optionsOf(options));
  return iterateAsync(searchFor(core, pattern, optionsOf(options), background), background.signal);
}
