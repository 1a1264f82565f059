import { expect } from 'chai';
import { mapAnonymous, openCache } from 'mmapkit';
import { closing, MiB, sharedName } from '../support/fixtures.mjs';
import { itWith } from '../support/platform.mjs';

const needsHelpers = () => !globalThis.Iterator && 'needs iterator helpers';

const OF_MAPPING = {
  bytes: (memory) => memory[Symbol.iterator](),
  search: (memory) => memory.search('hit'),
  'search with V8': (memory) => memory.search(/(?<=a )hit/),
  matchAll: (memory) => memory.matchAll(/h(i)t/),
  lines: (memory) => memory.lines(),
  'lines in reverse': (memory) => memory.lines({ reverse: true }),
  searchLines: (memory) => memory.searchLines('hit'),
  'searchLines with context': (memory) => memory.searchLines('hit', { reverse: true, after: 1 }),
};

function expectHelpers(start) {
  const [, second, third] = start();
  const iterator = start();
  const taken = iterator
    .drop(1)
    .map((item) => [item])
    .take(2);
  expect(taken.toArray()).to.eql([[second], [third]]);
  expect(iterator.next().done, 'closed by take').to.equal(true);
}

describe('the standard iterator helpers', () => {
  for (const [name, start] of Object.entries(OF_MAPPING)) {
    itWith([needsHelpers], `work on ${name}, and close it`, () => {
      const memory = closing(mapAnonymous(4 * MiB)).fill('a hit\nb\n');
      expectHelpers(() => start(memory));
    });
  }

  itWith([needsHelpers], "work on a cache's keys and entries", () => {
    const cache = closing(openCache(sharedName(), { encoding: 'utf8' }));
    for (const key of 'abcde') cache.set(key, key);
    for (const method of ['keys', 'entries', Symbol.iterator]) expectHelpers(() => cache[method]());
  });
});
