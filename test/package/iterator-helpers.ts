// Only compiled, with a `lib` that has the iterator helpers.
import type { Mapping } from 'mmapkit';

declare const file: Mapping;

export const lengths: number[] = file
  .lines()
  .filter((line) => line.startsWith('a'))
  .map((line) => line.length)
  .take(2)
  .toArray();
export const offsets: (number | undefined)[] = [
  file.search('a').find(({ length }) => length > 0)?.offset,
  file.matchAll(/a/).drop(1).next().value?.offset,
  file.searchLines('a').reduce((sum, { offset }) => sum + offset, 0),
  file[Symbol.iterator]().find((byte) => byte > 0),
];
export const standard: IteratorObject<string> = file.lines();
// @ts-expect-error A line is a string.
file.lines().map((line) => line.toFixed());
// @ts-expect-error No runtime has them on async iterators.
void file.linesAsync().map;
