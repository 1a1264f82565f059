// A process of release 2f56070 beside one of today's, as in a rolling restart. build-released, in
// this folder, builds that release. It takes the repository's history and a minute, so `npm test` does not.
import { expect } from 'chai';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { openCache, openQueue } from 'mmapkit';
import { inChild, startChild } from '../support/children.mjs';
import { closing, KiB, MiB, sharedName } from '../support/fixtures.mjs';
import { itWith, root } from '../support/platform.mjs';

const RELEASED = join(root, '.cache/released');
const needsRelease = () =>
  !existsSync(join(RELEASED, 'dist/index.js')) && 'needs the release that build-released builds';

describe('beside a released process', () => {
  const test = (title, run) => itWith([needsRelease], title, run);

  for (const creator of [RELEASED, root]) {
    const by = creator === root ? "today's" : 'the released one';
    test(`a full cache that ${by} made gives both only right values`, async () => {
      const name = sharedName();
      const create = ({ require }, path, name, options) =>
        void require(path).openCache(name, options);
      await inChild(create, [creator, name, { capacity: MiB, largestValue: 100 * KiB }]);
      function churn({ require, assert, seededRandom }, path, name, seed) {
        const cache = require(path).openCache(name, { encoding: 'utf8' });
        const random = seededRandom(seed);
        for (cache.increment('ready'); cache.get('ready') !== '2';);
        let hits = 0;
        for (let step = 0; step < 60_000; step++) {
          const key = `${random(9000)};`;
          const value = key.repeat(1 + random(random(200) === 0 ? 3000 : 60));
          if (step % 2 === 0) cache.set(key, value, [undefined, 5, 500][random(3)]);
          else if (step % 7 === 0) cache.expire?.(key, random(50));
          else if (step % 11 === 0) cache.delete(key);
          const other = `${random(9000)};`;
          const stored = cache.get(other);
          if (stored !== undefined) hits++;
          assert.equal(stored?.replaceAll(other, '') ?? '', '');
          cache.increment('steps');
          if (step % 5000 === 0) assert.ok(cache.size > 0);
        }
        return hits;
      }
      const hits = await Promise.all(
        [RELEASED, root].map((path, seed) => inChild(churn, [path, name, seed])),
      );
      expect(Math.min(...hits)).to.be.above(1000);
      const cache = closing(openCache(name, { encoding: 'utf8' }));
      expect(cache.get('steps')).to.equal('120000');
    });
  }

  test('a cache shows it what add and expire did', async () => {
    const name = sharedName();
    const cache = closing(openCache(name, { capacity: 64 * KiB, encoding: 'utf8' }));
    cache.set('renewed', 'a', 60_000).set('ended', 'b').add('added', 'c');
    cache.expire('renewed', Infinity);
    cache.expire('ended', 1);
    await sleep(5);
    const seen = await inChild(
      ({ require }, path, name) => {
        const cache = require(path).openCache(name, { encoding: 'utf8' });
        return [cache.size, [...cache.keys()].sort(), cache.set('old', 'd', 600_000).get('added')];
      },
      [RELEASED, name],
    );
    expect(seen).to.eql([2, ['added', 'renewed'], 'c']);
    expect(cache.ttl('old')).to.be.within(480_000, 600_000);
  });

  for (const sender of [RELEASED, root]) {
    const of = sender === root ? "today's" : 'a released';
    test(`${of} sender wakes receivers of both, one message at a time, without polling`, async () => {
      const [jobs, replies] = [sharedName(), sharedName()];
      const load = `(require, path) => {
        const kit = require(path);
        const kept = require('node:util').types[Symbol.for('mmapkit in ' + path.replace(/[/]$/, ''))];
        kept.get('poll intervals').receive = 3_600_000;
        return kit;
      }`;
      // Each takes ten and leaves, so every one of them must be woken in the end.
      async function receive({ require, say }, load, path, jobs, replies, method) {
        const kit = new Function(`return ${load}`)()(require, path);
        const [from, to] = [kit.openQueue(jobs), kit.openQueue(replies)];
        say('ready');
        for (let left = 10; left > 0; left--) to.send(await from[method]());
      }
      const receivers = [RELEASED, root].flatMap((path) =>
        ['receive', 'receiveAsync'].map((method) =>
          startChild(receive, [load, path, jobs, replies, method]),
        ),
      );
      await Promise.all(receivers.map((receiver) => receiver.next()));
      async function send({ require, sleep }, load, path, jobs, replies) {
        const kit = new Function(`return ${load}`)()(require, path);
        const [to, from] = [jobs, replies].map((name) => kit.openQueue(name, { encoding: 'json' }));
        const answers = [];
        for (let job = 0; job < 40; job++) {
          await sleep(job % 3);
          to.send(job);
          answers.push(await from.receiveAsync());
        }
        return answers;
      }
      const answers = await inChild(send, [load, sender, jobs, replies]);
      expect(answers).to.eql(Array.from({ length: 40 }, (_, job) => job));
      await Promise.all(receivers.map((receiver) => receiver.result()));
      expect(closing(openQueue(jobs)).size).to.equal(0);
    });
  }
});
