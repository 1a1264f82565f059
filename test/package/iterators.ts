// Only compiled, and with declarations. What an IterableIterator allows holds with any `lib`.
import type { LineMatch, Mapping, SharedCache } from 'mmapkit';

declare const file: Mapping;
declare const cache: SharedCache<'utf8'>;
declare function generate(): Generator<string>;

export const inferred = file.lines();
export const keys = cache.keys();
export const named: IterableIterator<LineMatch> = file.searchLines('a');
export const cast = file.lines() as Generator<string>;
export const length: number = file.lines().next().value.length;
export const early = file.lines().return?.('any value');
export const spread: [string[], number[]] = [[...file.lines()], [...file]];
export const replacement: Mapping['lines'] = generate;

export function* delegating(): Generator<string, void, undefined> {
  yield* file.lines();
  // @ts-expect-error A line is a string.
  for (const line of file.lines()) line.toFixed();
}
