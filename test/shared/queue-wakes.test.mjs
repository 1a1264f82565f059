// Whom a message wakes, and what becomes of the wake if that one does not take the message.
import { expect } from 'chai';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { openQueue, openShared } from 'mmapkit';
import { inChild, startChild, traced } from '../support/children.mjs';
import { afterTest, closing, sharedName, tempPath } from '../support/fixtures.mjs';
import internals from '../support/internals.cjs';
import { itWith, needs } from '../support/platform.mjs';

// From docs/formats.md.
const DATA_SIGNAL = 512;

describe("a queue's wake", () => {
  let name;
  beforeEach(() => (name = sharedName()));
  const open = () => closing(openQueue(name, { capacity: 4096, encoding: 'utf8' }));

  /** Starts a receive, and gives its thread time to fall asleep, behind those that already are. */
  async function asleep(queue, options) {
    const receiving = queue.receiveAsync(options).catch(({ code }) => code);
    await sleep(20);
    return { receiving };
  }

  itWith([needs.linuxCalls, needs.realKernel], 'reaches one of many receivers', async () => {
    const switches = await inChild(
      async ({ kit, require, sleep }, name) => {
        require('./internals.cjs').stopPolling();
        const [sender, ...queues] = Array.from({ length: 33 }, () => kit.openQueue(name));
        let onMessage;
        const loops = queues.map(async (queue) => {
          for await (const message of queue) onMessage(message);
        });
        await sleep(50);
        const before = process.resourceUsage().voluntaryContextSwitches;
        for (let left = 100; left > 0; left--) {
          await new Promise((resolve) => ((onMessage = resolve), sender.send('job')));
          await sleep(1);
        }
        const after = process.resourceUsage().voluntaryContextSwitches;
        for (const queue of queues) queue.close();
        await Promise.all(loops);
        return (after - before) / 100;
      },
      [name],
    );
    expect(switches, 'sleeps of any thread, for each message').to.be.below(16);
  });

  describe('without polling', () => {
    beforeEach(() => afterTest(internals.stopPolling()));

    it('leaves the other receivers within reach, and costs nothing once none is left', async () => {
      const [sender, memory] = [open(), closing(openShared(name))];
      const queues = [open(), open(), open()];
      const pending = new Set(queues.map((queue) => queue.receiveAsync()));
      for (const receiving of pending) receiving.then(() => pending.delete(receiving));
      for (const text of 'abc') {
        await sleep(20);
        sender.send(text);
        expect(await Promise.race(pending)).to.equal(text);
      }
      for (const queue of queues) queue.close();
      sender.send('unheard');
      expect(memory.readInt32LE(DATA_SIGNAL) % 2).to.equal(0);
    });

    for (const [how, code, giveUp] of [
      ['aborts', 'ABORT_ERR', (queue, controller) => controller.abort()],
      ['closes', 'ERR_MMAP_CLOSED', (queue) => queue.close()],
    ]) {
      for (const isWoken of [true, false]) {
        it(`goes on from a receiver that ${how} ${isWoken ? 'after' : 'before'} it`, async () => {
          const [sender, quitter, controller] = [open(), open(), new AbortController()];
          const first = await asleep(quitter, { signal: controller.signal });
          const second = await asleep(open());
          if (!isWoken) giveUp(quitter, controller);
          sender.send('job');
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
          if (isWoken) giveUp(quitter, controller);
          expect([await first.receiving, await second.receiving]).to.eql([code, 'job']);
        });
      }
    }

    it('goes on from a receiver that is still busy with its last message', async () => {
      const sender = open();
      const first = await asleep(open());
      sender.send('one');
      expect(await first.receiving).to.equal('one');
      const second = await asleep(open());
      sender.send('two');
      expect(await second.receiving).to.equal('two');
    });
  });

  for (const fate of ['is blocked', 'dies']) {
    it(`is made up for if the receiver that it reaches ${fate}`, async () => {
      const queue = open();
      const stuck = startChild(
        ({ kit, say, pause }, name) => {
          kit.openQueue(name).receiveAsync();
          pause(20);
          say('asleep');
          pause(Infinity);
        },
        [name],
      );
      await stuck.next();
      const { receiving } = await asleep(open());
      queue.send('job');
      if (fate === 'dies') await stuck.kill();
      expect(await receiving).to.equal('job');
    });
  }
});

describe('the threads of background waits', () => {
  itWith([needs.strace], 'are used again, by every kind of wait', async () => {
    const threadsFor = async (rounds) => {
      const log = tempPath();
      const waitOften = async ({ kit, require, nextTurn }, names, rounds) => {
        const { disown } = require('./internals.cjs');
        const queue = kit.openQueue(names[0]);
        const [writer, reader] = [kit.createChannel(names[1]), kit.openChannel(names[1])];
        const memory = disown(kit.createShared(names[2], 32));
        const mutexes = [memory, kit.openShared(names[2])].map((on) => new kit.Mutex(on));
        for (let round = 0; round < rounds; round++) {
          const guard = mutexes[0].lock();
          const waits = [
            queue.receiveAsync(),
            reader.receiveAsync(),
            memory.waitAsync(16, 0),
            mutexes[1].lockAsync().then((guard) => guard.unlock()),
          ];
          await nextTurn();
          for (const sender of [queue, writer]) sender.send('news');
          memory.notify(16);
          guard.unlock();
          await Promise.all(waits);
        }
      };
      const names = [sharedName(), sharedName(), sharedName()];
      await inChild(waitOften, [names, rounds], { prefix: traced('clone,clone3', log) });
      return fs.readFileSync(log, 'utf8').match(/clone3?\(/g).length;
    };
    expect(await threadsFor(50)).to.be.at.most((await threadsFor(1)) + 2);
  });

  it('keep a process alive while it waits, and no longer', async () => {
    const name = sharedName();
    const child = startChild(
      async ({ kit, require, say }, name) => {
        require('./internals.cjs').stopPolling();
        const queue = kit.openQueue(name, { encoding: 'utf8' });
        for (let left = 2; left > 0; left--) {
          const receiving = queue.receiveAsync();
          say('waiting');
          await receiving;
        }
        return 'done';
      },
      [name],
    );
    const queue = closing(openQueue(name));
    for (let left = 2; left > 0; left--) {
      await sleep(50, await child.next());
      queue.send('job');
    }
    expect(await child.result()).to.equal('done');
  });
});
