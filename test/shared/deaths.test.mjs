// A queue or cache whose user dies, or is paused, after each of its stores in turn.
import { expect } from 'chai';
import { setTimeout as sleep } from 'node:timers/promises';
import { createShared, openCache, openQueue, openShared } from 'mmapkit';
import { inChild, startChild } from '../support/children.mjs';
import { afterTest, closing, sharedName, throwsCode } from '../support/fixtures.mjs';
import internals from '../support/internals.cjs';
import { harness, itWith, needs } from '../support/platform.mjs';

const UTF8 = { encoding: 'utf8' };

/** Starts a process that makes one call, and sends itself `signal` after store number `last`. */
function interrupted(open, name, [method, ...args], last, signal) {
  return startChild(
    ({ kit, require, say }, open, name, method, args, last, signal) => {
      const afterEachStore = require('../shared/stores.cjs');
      const shared = kit[open](name);
      afterEachStore(
        name,
        () => shared[method](...args),
        (_, number) => {
          if (number !== last) return;
          say('interrupted');
          process.kill(process.pid, signal);
        },
      );
      return 'finished';
    },
    [open, name, method, args, last, signal],
  );
}

/** Repeats `scenario(die, name)` until `die(open, call)` has killed a process after every store. */
async function afterEveryStore(scenario) {
  let last = 0;
  for (let more = true; more;) {
    const name = sharedName();
    // Where a process is slow to start, only some stores are tried.
    last += harness === undefined || last < 2 ? 1 : 3;
    await scenario(async (open, call) => {
      const child = interrupted(open, name, call, last, 'SIGKILL');
      more = (await child.next()) === 'interrupted';
      await child.ended;
    }, name);
  }
  expect(last, 'stores tried').to.be.above(1);
}

function drain(queue) {
  const messages = [];
  for (let message; (message = queue.tryReceive()) !== undefined;) messages.push(message);
  return messages;
}

describe('a queue whose user', () => {
  /** A queue that holds 'first', and whose next message of 30 bytes wraps. */
  function nearlyWrapped(name) {
    const queue = closing(openQueue(name, { capacity: 128, ...UTF8 }));
    queue.send('x'.repeat(80));
    queue.receive();
    queue.send('first');
    return queue;
  }
  const LONG = 'abcdefghij'.repeat(3);

  it('dies in a send has all of the message or none, and makes no one wait', async () => {
    const outcomes = new Set();
    await afterEveryStore(async (die, name) => {
      const queue = nearlyWrapped(name);
      await die('openQueue', ['send', LONG]);
      queue.send('last', { timeout: 0 });
      const { size } = queue;
      const messages = drain(queue);
      expect(messages).to.have.length(size);
      outcomes.add(messages.join());
    });
    expect([...outcomes]).to.eql(['first,last', `first,${LONG},last`]);
  });

  it('dies in a receive has lost only that message', () =>
    afterEveryStore(async (die, name) => {
      const queue = nearlyWrapped(name);
      queue.send('second');
      await die('openQueue', ['receive']);
      expect([queue.size, ...drain(queue)]).to.eql([1, 'second']);
    }));

  itWith([needs.posix], 'is paused in a send holds up senders only, until it goes on', async () => {
    afterTest(internals.stopPolling());
    const name = sharedName();
    const queue = nearlyWrapped(name);
    const child = interrupted('openQueue', name, ['send', LONG], 4, 'SIGSTOP');
    await child.next();
    throwsCode(() => queue.send('early', { timeout: 100 }), 'ETIMEDOUT');
    expect([queue.trySend('early'), ...drain(queue)]).to.eql([false, 'first']);
    const sending = queue.sendAsync('last');
    await sleep(50);
    child.process.kill('SIGCONT');
    await sending;
    expect(drain(queue)).to.eql([LONG, 'last']);
  });

  itWith(
    [needs.posix],
    'is killed while a sender sleeps on its turn lets that one in',
    async () => {
      const name = sharedName();
      const queue = nearlyWrapped(name);
      const child = interrupted('openQueue', name, ['send', LONG], 4, 'SIGSTOP');
      await child.next();
      const sending = queue.sendAsync('last');
      await Promise.all([child.kill(), sending]);
      expect(drain(queue)).to.eql(['first', 'last']);
    },
  );
});

describe('a cache whose user', () => {
  const contentOf = (cache) =>
    Object.fromEntries([...cache.keys()].map((key) => [key, cache.get(key)]));
  const stateOf = (cache) => JSON.stringify(Object.entries(contentOf(cache)).sort());

  it('dies in a set has the old value, none or the new, and keeps what is far from it', async () => {
    const outcomes = [];
    await afterEveryStore(async (die, name) => {
      const cache = closing(openCache(name, { capacity: 256 * 1024, ...UTF8 }));
      for (let key = 0; key < 200; key++) cache.set(`${key}`, `value ${key}`);
      cache.set('key', 'old');
      await die('openCache', ['set', 'key', 'the new value']);
      const value = cache.get('key');
      if (outcomes.length === 0 || outcomes.at(-1) !== value) outcomes.push(value);
      const others = Object.entries(contentOf(cache)).filter(([key]) => key !== 'key');
      expect(others.length).to.be.above(50);
      for (const [key, other] of others) expect(other).to.equal(`value ${key}`);
      expect(cache.set('key', 'last').get('key')).to.equal('last');
    });
    expect(outcomes).to.eql(['old', undefined, 'the new value']);
  });

  // A copy of the bytes is what a death would leave, since the writer's id is not alive on the copy.
  for (const [title, ...call] of [
    ['a set in place', 'set', 'k7', 'X'.repeat(40)],
    ['a set that evicts and moves entries', 'set', 'new', 'X'.repeat(300), 60_000],
    ['an increment', 'increment', 'count', 999_999_999],
    ['a delete', 'delete', 'k7'],
    ['a clear', 'clear'],
  ]) {
    it(`is copied after each store of ${title} shows the state before, nothing or the state after`, async () => {
      const name = sharedName();
      const cache = closing(openCache(name, { capacity: 1024, ...UTF8 }));
      for (let key = 0; key < 8; key++) cache.set(`k${key}`, `${key}`.repeat(40));
      cache.increment('count');
      const start = stateOf(cache);
      const copies = await inChild(
        ({ kit, require }, name, [method, ...args]) => {
          const afterEachStore = require('../shared/stores.cjs');
          const [cache, copies] = [kit.openCache(name), []];
          afterEachStore(
            name,
            () => cache[method](...args),
            (bytes) => copies.push(bytes.toString('hex')),
          );
          return copies;
        },
        [name, call],
      );
      const states = copies.map((hex) => {
        const memory = closing(createShared(sharedName(), hex.length / 2));
        memory.write(hex, 0, 'hex');
        const copy = closing(openCache(memory.name, UTF8));
        // First, since it is the one call that takes no mutex.
        const value = copy.get(call[1] ?? 'k7');
        const state = stateOf(copy);
        expect(value).to.equal(contentOf(copy)[call[1] ?? 'k7']);
        expect(copy.size).to.equal(JSON.parse(state).length);
        expect(copy.set('later', 'x'.repeat(600)).get('later')).to.have.length(600);
        return state;
      });
      expect(copies.length).to.be.above(5);
      expect([...new Set(states)]).to.eql([...new Set([start, '[]', stateOf(cache)])]);
    });
  }

  itWith([needs.posix], 'is paused in a set is waited for, and loses nothing', async () => {
    const name = sharedName();
    const cache = closing(openCache(name, { capacity: 1024, ...UTF8 }));
    cache.set('key', 'old').set('other', 'kept');
    const writer = interrupted('openCache', name, ['set', 'key', 'the new value'], 6, 'SIGSTOP');
    await writer.next();
    const reader = startChild(
      ({ kit }, name) => {
        const cache = kit.openCache(name, { encoding: 'utf8' });
        return [cache.get('key'), cache.get('other')];
      },
      [name],
    );
    // The mutex of the only shard is odd once the reader sleeps on it.
    const memory = closing(openShared(name));
    while (memory.readInt32LE(128) % 2 === 0 && reader.process.exitCode === null) await sleep(5);
    await sleep(100);
    writer.process.kill('SIGCONT');
    expect(await reader.result()).to.eql(['the new value', 'kept']);
  });
});

describe('a call that a vm timeout cuts short', () => {
  it('leaves its own thread able to go on', async () => {
    const result = await inChild(
      ({ kit, require, codeOf }, queueName, cacheName) => {
        const afterEachStore = require('../shared/stores.cjs');
        const [queue, cache] = [
          kit.openQueue(queueName, { capacity: 64 }),
          kit.openCache(cacheName, { capacity: 1024 }),
        ];
        const cutShort = (name, call) => {
          const hang = () => {
            for (;;);
          };
          const run = () =>
            require('node:vm').runInNewContext('call()', { call }, { timeout: 100 });
          return afterEachStore(name, () => codeOf(run), hang);
        };
        const codes = [
          cutShort(queueName, () => queue.send('a')),
          cutShort(cacheName, () => cache.set('k', 'a')),
        ];
        queue.send('b');
        return [...codes, `${queue.receive()}${cache.set('k', 'c').get('k')}`];
      },
      [sharedName(), sharedName()],
    );
    expect(result).to.eql([...Array(2).fill('ERR_SCRIPT_EXECUTION_TIMEOUT'), 'bc']);
  });

  it('holds up other processes only until its event loop has turned for a moment', async () => {
    const names = [sharedName(), sharedName()];
    const child = startChild(({ kit, require, codeOf, say, sleep }, queueName, cacheName) => {
      const afterEachStore = require('../shared/stores.cjs');
      const [queue, cache] = [
        kit.openQueue(queueName, { capacity: 64 }),
        kit.openCache(cacheName, { capacity: 1024 }),
      ];
      const hang = () => {
        for (;;);
      };
      for (const [name, call] of [
        [queueName, () => queue.send('a')],
        [cacheName, () => cache.set('k', 'a')],
      ]) {
        const run = () => require('node:vm').runInNewContext('call()', { call }, { timeout: 100 });
        afterEachStore(name, () => codeOf(run), hang);
      }
      say('cut short');
      return sleep(1e6);
    }, names);
    await child.next();
    const queue = closing(openQueue(names[0], UTF8));
    const cache = closing(openCache(names[1], { timeout: 60_000, ...UTF8 }));
    queue.send('b', { timeout: 60_000 });
    expect([queue.receive(), cache.set('k', 'c').get('k')]).to.eql(['b', 'c']);
  });

  for (const call of ['receive', 'wait']) {
    it(`holds up no one once its thread blocks in ${call}`, async () => {
      const names = [sharedName(), sharedName(), sharedName()];
      const child = startChild(
        ({ kit, require, codeOf, say }, call, queueName, cacheName, idleName) => {
          const afterEachStore = require('../shared/stores.cjs');
          const queue = kit.openQueue(queueName, { capacity: 64 });
          const cache = kit.openCache(cacheName, { capacity: 1024 });
          const hang = () => {
            for (;;);
          };
          for (const [name, call] of [
            [queueName, () => queue.send('a')],
            [cacheName, () => cache.set('k', 'a')],
          ]) {
            const run = () =>
              require('node:vm').runInNewContext('call()', { call }, { timeout: 100 });
            afterEachStore(name, () => codeOf(run), hang);
          }
          say('cut short');
          if (call === 'receive') kit.openQueue(idleName).receive();
          else kit.createShared(idleName, 4).wait(0, 0);
        },
        [call, ...names],
      );
      await child.next();
      const queue = closing(openQueue(names[0], UTF8));
      const cache = closing(openCache(names[1], { timeout: 60_000, ...UTF8 }));
      queue.send('b', { timeout: 60_000 });
      expect([queue.receive(), cache.set('k', 'c').get('k')]).to.eql(['b', 'c']);
    });
  }
});
