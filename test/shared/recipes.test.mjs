// The manual's recipes for the cache, with the libraries and the deaths that they are meant for.
import { expect } from 'chai';
import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { openCache } from 'mmapkit';
import { inChild, startChild } from '../support/children.mjs';
import { closing, KiB, sharedName } from '../support/fixtures.mjs';
import { root } from '../support/platform.mjs';
import { stopClock } from './clock.mjs';

const manual = ['sharing.md', 'examples/rate-limiter.mjs', 'examples/recompute-once.mjs']
  .map((name) => fs.readFileSync(join(root, 'docs', name), 'utf8').replaceAll('\r', ''))
  .join('\n');
const sourceOf = (start) => new RegExp(`^${start}.*?^}`, 'ms').exec(manual)[0];

describe("the docs' store for express-rate-limit", () => {
  const storeSource = sourceOf('class SharedStore');

  it('counts, takes back and resets within a window that never moves', () => {
    const [clock, cache] = [stopClock(), closing(openCache(sharedName(), { capacity: KiB }))];
    const store = new (new Function(`return ${storeSource}`)())(cache, 'api:');
    store.init({ windowMs: 60_000 });
    store.decrement('client');
    expect([store.get('client'), store.increment('client').totalHits]).to.eql([undefined, 1]);
    clock.now += 45_000;
    const start = Date.now();
    const { totalHits, resetTime } = store.increment('client');
    expect(resetTime.getTime() - 15_000).to.be.within(start, Date.now());
    store.decrement('client');
    expect([totalHits, store.get('client').totalHits]).to.eql([2, 1]);
    store.resetKey('client');
    expect(store.get('client')).to.equal(undefined);
  });

  it('holds one limit over cluster workers that are killed and replaced', async () => {
    const [LIMIT, WINDOW] = [30, 600_000];
    // Each worker runs this script again.
    async function service({ kit, require, once, sleep }, name, storeSource, limit, windowMs) {
      const cluster = require('node:cluster');
      if (cluster.isWorker) {
        const Store = new Function(`return ${storeSource}`)();
        const store = new Store(
          kit.openCache(name, { capacity: 1 << 20, timeout: 60_000 }),
          'api:',
        );
        require('express')()
          .use((request, response, next) => (response.set('worker', process.pid), next()))
          .use(require('express-rate-limit').rateLimit({ windowMs, limit, store }))
          .get('/', (request, response) => response.end())
          .listen(0, '127.0.0.1');
        return new Promise(() => {});
      }
      cluster.schedulingPolicy = cluster.SCHED_RR;
      const start = async () => {
        const worker = cluster.fork();
        return { worker, port: (await once(worker, 'listening'))[0].port };
      };
      const workers = await Promise.all([start(), start()]);
      const [{ port }] = workers;
      async function ask() {
        const sent = Date.now();
        const request = require('node:http').get({ host: '127.0.0.1', port, agent: false });
        const { statusCode, headers } = (await once(request, 'response'))[0].resume();
        return { statusCode, ...headers, sent, answered: Date.now() };
      }
      const answers = [await ask()];
      await sleep(1100);
      for (let round = 0; round < 3; round++) {
        answers.push(...(await Promise.all(Array.from({ length: 15 }, ask))));
        const { worker } = workers.shift();
        await Promise.all([once(worker, 'exit'), worker.process.kill('SIGKILL')]);
        if (round < 2) workers.push(await start());
      }
      answers.push(await ask());
      workers[0].worker.process.kill('SIGKILL');
      return answers;
    }
    const answers = await inChild(service, [sharedName(), storeSource, LIMIT, WINDOW]);
    const withStatus = (code) => answers.filter(({ statusCode }) => statusCode === code);
    expect(
      withStatus(200).map((answer) => Number(answer['x-ratelimit-remaining'])),
    ).to.have.members(Array.from({ length: LIMIT }, (_, left) => left));
    expect(withStatus(429)).to.have.length(answers.length - LIMIT);
    expect(new Set(answers.map(({ worker }) => worker)).size).to.be.above(2);
    const [first] = answers;
    for (const { sent, answered, 'retry-after': seconds } of withStatus(429)) {
      expect(Number(seconds)).to.be.within(
        Math.floor((first.sent + WINDOW - answered) / 1000),
        Math.ceil((first.answered + WINDOW + 2 - sent) / 1000),
      );
    }
  });
});

describe("the docs' way to recompute a value", () => {
  it('has one process do the work, and another once that one has died', async () => {
    const name = sharedName();
    const cache = closing(openCache(name, { capacity: 64 * KiB, encoding: 'json' }));
    function work({ kit, say, sleep }, name, source, hangs) {
      const cache = kit.openCache(name, { encoding: 'json' });
      const cached = new Function('cache', 'sleep', `return ${source}`)(cache, sleep);
      const result = cached('key', 600_000, () => sleep(hangs ? 1e6 : 50, cache.increment('runs')));
      if (hangs) cache.expire('claim:key', Infinity);
      say('asked');
      return result;
    }
    const start = (hangs) => startChild(work, [name, sourceOf('async function cached'), hangs]);
    const doomed = start(true);
    await doomed.next();
    const others = [start(false), start(false)];
    await Promise.all([...others.map((other) => other.next()), doomed.kill()]);
    expect(cache.get('runs')).to.equal(1);
    cache.expire('claim:key', 10);
    expect(await Promise.all(others.map((other) => other.result()))).to.eql([2, 2]);
  });
});

for (const [version, library, encoding] of [
  [5, 'keyv'],
  [6, 'keyv6'],
  [5, 'keyv', 'utf8'],
]) {
  describe(`Keyv ${version}${encoding ? ` with encoding ${encoding}` : ''}`, () => {
    it('takes a cache as its store', async () => {
      const { default: Keyv } = await import(library);
      const name = sharedName();
      const documented = /new Keyv\(openCache\([^)]*encoding: '(\w+)'/.exec(manual)[1];
      const options = { capacity: 64 * KiB, encoding: encoding ?? documented };
      const stores = [1, 2].map(() => closing(openCache(name, options)));
      const [one, other] = stores.map((store) => new Keyv(store, { throwOnErrors: true }));
      const user = { name: 'Ada', photo: Buffer.from('png') };
      expect([await one.set('user', user), await one.set('brief', 1, 10)]).to.eql([true, true]);
      await sleep(30);
      expect(stores[0].size, 'entries that the cache has not expired').to.equal(1);
      expect([await other.has('brief'), await other.get(['user', 'brief'])]).to.eql([
        false,
        [user, undefined],
      ]);
      expect([await other.delete('user'), await one.delete('user')]).to.eql([true, false]);
      await one.setMany([{ key: 'a', value: 1 }]);
      expect(await other.get('a')).to.equal(1);
      await one.clear();
      expect(await other.get('a')).to.equal(undefined);
    });
  });
}
