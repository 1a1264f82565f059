// Plans how to find the lines that a pattern selects. Where it can, a scan of the bytes picks them,
// and only those are decoded. Otherwise every line is.
import { isUtf8 } from 'node:buffer';
import { Counted } from '../../base/addon/scans';
import { flag } from '../../base/arguments';
import type { Core } from '../../core/core';
import { caseOf, defaultsOf, snapshotOf } from '../../search/compiled-pattern';
import { compileLineFilter, Exact, type LineFilter, NO_FILTER } from '../../search/lines/filter';
import type { Case, Compiled } from '../../search/matchers';
import { checkMembers } from '../../search/members';
import { KeptExpression } from '../../search/regex/parse';
import type { Snapshot } from '../../search/snapshot';
import { compileMembers } from '../../search/strategies';
import { threadsOf } from '../../search/threads';
import { refuseCompressed, sampleAt } from '../detect';
import { encodeText, isLegacyMultiByte } from '../encodings';
import { type LineRangeOptions, textOf } from '../lines';
import type { Text } from '../text';
import { canScanLines } from './filter-scan';

/** Which lines a pattern selects. These are the options of `Mapping.countLines`. */
export interface CountLinesOptions extends LineRangeOptions {
  /** ASCII letters match in either case, and a RegExp gains the `i` flag. */
  ignoreCase?: boolean | undefined;
  /** Selects the lines that do not match. */
  invert?: boolean | undefined;
  /** A match counts only with no letter, mark, digit or `_` on either side, as in `grep -w`. */
  wholeWord?: boolean | undefined;
  /** The most threads to use, by default one a core. Results never depend on it. */
  threads?: number | undefined;
}

/** What to look for in lines, and how. */
export interface LinePlan {
  snapshot: Snapshot;
  letterCase: Case;
  wholeWord: boolean;
  filter: LineFilter;
  threads: number;
  /** Selects the lines that do not match. There is then no filter. */
  invert: boolean;
  /** Which lines the scan only counts, since the filter vouches for them and no text is wanted. */
  counted: Counted;
}

/** The members of a snapshot that are bytes or signatures, compiled if there are any. */
export function compiledBytesOf(snapshot: Snapshot, letterCase: Case): Compiled | undefined {
  return snapshot.use(`bytes in lines ${letterCase}`, () => {
    const bytes = snapshot.members.filter(
      (member) => typeof member !== 'string' && !(member instanceof KeptExpression),
    );
    if (bytes.length === 0) return { compiled: undefined };
    return { compiled: compileMembers(checkMembers(bytes, 'latin1', letterCase), 'latin1') };
  }).compiled;
}

function countableBy({ staysInLine, exact }: LineFilter): Counted {
  if (!staysInLine || exact === Exact.Nowhere) return Counted.None;
  return exact === Exact.InAscii ? Counted.Ascii : Counted.All;
}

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
  const separator = text.endings.separatorBytes;
  if (!canScanLines(text)) return NO_FILTER;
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

/** The text that `options` choose, for work that decodes little of it and so would miss compression. */
export function textToScan(core: Core, options: LineRangeOptions): Text {
  const text = textOf(core, options);
  if (text.start === 0 || options.encoding !== undefined || !text.format.strict) return text;
  const sample = sampleAt(core, text.start, text.end);
  // An archive may hold plain text too. The sample may be cut inside a character.
  if (![0, 1, 2, 3].some((cut) => isUtf8(sample.subarray(0, Math.max(sample.length - cut, 0)))))
    refuseCompressed(sampleAt(core, 0, core.length), core.origin.label);
  return text;
}

/** Checks a call's pattern and options. The plan lasts as its snapshot does, so hold that at once. */
export function planLines(
  core: Core,
  pattern: unknown,
  options: CountLinesOptions,
  purpose: 'list' | 'count',
): { text: Text; plan: LinePlan; invert: boolean } {
  const { start, end, errors, separator, whole, encoding = defaultsOf(pattern).encoding } = options;
  const [invert, wholeWord] = [
    flag(options.invert, 'invert'),
    flag(options.wholeWord, 'wholeWord'),
  ];
  const letterCase = caseOf(options.ignoreCase, pattern);
  const threads = threadsOf(options.threads);
  const snapshot = snapshotOf(pattern, 'utf8');
  const text = textToScan(core, { start, end, encoding, errors, separator, whole });
  // A count is quicker as the difference from all lines.
  const readsAll = invert && purpose === 'list';
  const loose = readsAll ? NO_FILTER : filterFor(text, snapshot, letterCase);
  const filter = wholeWord ? { ...loose, exact: Exact.Nowhere } : loose;
  // Signatures that are too large are refused now, not at the first line.
  if (filter.compiled === undefined) compiledBytesOf(snapshot, letterCase);
  text.check();
  const counted = purpose === 'count' ? countableBy(filter) : Counted.None;
  const plan = { snapshot, letterCase, wholeWord, filter, threads, invert: readsAll, counted };
  return { text, plan, invert };
}
