// The methods that yield the lines which a pattern selects.
import { flag, integer, optionsOf } from '../../base/arguments';
import { type AsyncSource, iterate, iterateAsync, type Source } from '../../base/iterator';
import type { Core } from '../../core/core';
import { type Background, backgroundOf, type ProgressOptions } from '../../search/scan';
import { WithContext } from './context';
import { ForwardSearch } from './forward';
import { type CountLinesOptions, planLines } from './plan';
import { ReverseSearch } from './reverse';
import type { LineMatch } from './selected';

/** The options of `Mapping.searchLines`. */
export interface SearchLinesOptions extends CountLinesOptions {
  /** Also yields this many lines before each selected one, with `isContext`. */
  before?: number | undefined;
  /** Also yields this many lines after each selected one, with `isContext`. */
  after?: number | undefined;
  /** Gives the last line first, and numbers the lines from -1 downward. */
  reverse?: boolean | undefined;
}

/** The options of `Mapping.searchLinesAsync`. */
export interface AsyncSearchLinesOptions extends SearchLinesOptions, ProgressOptions {}

function linesOf(count: unknown = 0, name: string): number {
  return count === Infinity ? count : integer(count, name);
}

function sourceFor(
  core: Core,
  pattern: unknown,
  options: SearchLinesOptions,
  background?: Background,
): Source<LineMatch> & AsyncSource<LineMatch> {
  const [before, after] = [linesOf(options.before, 'before'), linesOf(options.after, 'after')];
  const reverse = flag(options.reverse, 'reverse');
  const { text, plan } = planLines(core, pattern, options, 'list');
  const Search = reverse ? ReverseSearch : ForwardSearch;
  if (before + after === 0) return new Search(text, plan, background);
  const selected = new Search(text.lenient(), plan, background);
  return new WithContext(text, selected, { before, after }, reverse ? -1 : 1);
}

/** Implements `Mapping.searchLines`. Arguments are checked now, not at the first line. */
export function searchLines(
  core: Core,
  pattern: unknown,
  options: SearchLinesOptions | undefined,
): IterableIterator<LineMatch> {
  return iterate(sourceFor(core, pattern, optionsOf(options)));
}

/** Implements `Mapping.searchLinesAsync`. */
export function searchLinesAsync(
  core: Core,
  pattern: unknown,
  options: AsyncSearchLinesOptions | undefined,
): AsyncIterableIterator<LineMatch> {
  const background = backgroundOf(optionsOf(options));
  return iterateAsync(sourceFor(core, pattern, optionsOf(options), background), background.signal);
}
