import { expect } from 'chai';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { attach, mapAnonymous } from 'mmapkit';
import { inChild, startChild } from '../support/children.mjs';
import { afterTest, closing, rejectsCode, tempFile, throwsCode } from '../support/fixtures.mjs';
import { itWith, needs, scaled } from '../support/platform.mjs';
import tools from '../support/tools.cjs';

describe('wait and notify', () => {
  let memory;
  beforeEach(() => (memory = closing(mapAnonymous(1024, { shared: true }))));

  /** Keeps the event loop waiting until the next `Async` call should let it turn. */
  async function makeTurnDue() {
    await memory.waitAsync(0, 1);
    memory.wait(0, 0, { timeout: 5 });
  }

  it('has a waitAsync without time leave at once, even when a turn is due', async () => {
    await makeTurnDue();
    const waits = [memory.waitAsync(0, 0, { timeout: 0 }), memory.waitAsync(0, 0)];
    expect(memory.notify(0)).to.equal(1);
    expect(await Promise.all(waits)).to.eql(['timed-out', 'ok']);
  });

  it('ends a waitAsync whose word a shrink cuts off, even when a turn is due', async () => {
    const waiting = memory.waitAsync(512, 0, { timeout: 1000 });
    await makeTurnDue();
    memory.resize(16);
    await Promise.resolve();
    memory.resize(1024);
    await rejectsCode(waiting, 'ERR_OUT_OF_RANGE');
  });

  it('lets a deadline or a close that came before an abort end a waitAsync', async () => {
    const [first, second] = [new AbortController(), new AbortController()];
    const late = memory.waitAsync(0, 0, { timeout: 1, signal: first.signal });
    memory.wait(4, 0, { timeout: 10 });
    first.abort();
    expect(await late).to.equal('timed-out');
    const closed = memory.waitAsync(0, 0, { signal: second.signal });
    memory.close();
    second.abort();
    await rejectsCode(closed, 'ERR_MMAP_CLOSED');
  });

  async function waitingChild() {
    const child = startChild(
      ({ kit, say }, handle) => {
        const waiting = kit.attach(handle).waitAsync(0, 0);
        say('waiting');
        return waiting;
      },
      [memory.handle],
    );
    await child.next();
    return child;
  }

  it("give Atomics.wait's results", async () => {
    for (const method of ['wait', 'waitAsync']) {
      expect(await memory[method](0, 1)).to.equal('not-equal');
      expect(await memory[method](0, 0, { timeout: 0 })).to.equal('timed-out');
      const start = performance.now();
      expect(await memory[method](0, 0, { timeout: 30 })).to.equal('timed-out');
      expect(performance.now() - start).to.be.at.least(30);
    }
    expect(memory.notify(0)).to.equal(0);
    throwsCode(() => memory.wait(2, 0), 'ERR_OUT_OF_RANGE');
  });

  it('never miss a notify that comes straight after waitAsync', async () => {
    const other = closing(attach(memory.handle));
    for (let round = 0; round < 300; round++) {
      const waiting = memory.waitAsync(8, 0);
      expect([other.notify(4), other.notify(8)]).to.eql([0, 1]);
      expect(await waiting).to.equal('ok');
    }
  });

  it('never miss one that comes straight after a shrink, or before a close', async () => {
    for (const end of [() => {}, () => memory.close()]) {
      const waiting = memory.waitAsync(0, 0, { timeout: 5000 });
      memory.resize(memory.length / 2);
      expect(memory.notify(0)).to.equal(1);
      end();
      expect(await waiting).to.equal('ok');
    }
  });

  it('wake as many as asked, oldest first', async () => {
    const woken = [];
    const waits = [0, 1, 2, 3].map((index) => memory.waitAsync(0, 0).then(() => woken.push(index)));
    expect([memory.notify(0, 0), memory.notify(0, 1)]).to.eql([0, 1]);
    await Promise.race(waits);
    await sleep(60);
    expect(woken).to.eql([0]);
    expect(memory.notify(0)).to.equal(3);
    await Promise.all(waits);
  });

  it('lose no wake-up in a long rally with a process and with a worker', async () => {
    const rounds = scaled(1000);
    const play = ({ kit }, handle, offset, side, rounds) => {
      const memory = kit.attach(handle);
      for (let turn = side; turn < 2 * rounds; turn += 2) {
        while (memory.readInt32LE(offset) !== turn) {
          if (memory.wait(offset, turn - 1, { timeout: 20_000 }) === 'timed-out')
            throw new Error('lost');
        }
        memory.writeInt32LE(turn + 1, offset);
        memory.notify(offset);
      }
    };
    const worker = tools.startWorker(play, memory.handle, 4, 0, rounds);
    afterTest(() => worker.terminate());
    const players = [
      [0, 0],
      [0, 1],
      [4, 1],
    ].map((args) => inChild(play, [memory.handle, ...args, rounds]));
    await Promise.all([...players, once(worker, 'exit')]);
    expect([memory.readInt32LE(0), memory.readInt32LE(4)]).to.eql([2 * rounds, 2 * rounds]);
  });

  it('do not spend a notify on a waiter that was killed', async () => {
    const child = await waitingChild();
    const waiting = memory.waitAsync(0, 0);
    await child.kill();
    expect([memory.notify(0, 1), await waiting]).to.eql([1, 'ok']);
  });

  itWith([needs.posix, needs.realKernel], 'still wait after SIGSTOP and SIGCONT', async () => {
    const child = await waitingChild();
    for (const signal of ['SIGSTOP', 'SIGCONT']) await sleep(50, child.process.kill(signal));
    expect([memory.notify(0), await child.result()]).to.eql([1, 'ok']);
  });

  it("leave libuv's pool free with 200 pending", async () => {
    const waits = Array.from({ length: 200 }, (_, index) => memory.waitAsync((index % 100) * 4, 0));
    expect(await readFile(tempFile('free'), 'utf8')).to.equal('free');
    for (let word = 0; word < 100; word++) expect(memory.notify(word * 4)).to.equal(2);
    expect(await Promise.all(waits)).to.eql(Array(200).fill('ok'));
  });

  itWith([needs.linuxCalls, needs.realKernel], 'are never scheduled while idle', async () => {
    const switches = await inChild(async ({ kit, sleep }) => {
      const memory = kit.mapAnonymous(4);
      const waits = Array.from({ length: 200 }, () => memory.waitAsync(0, 0));
      const before = process.resourceUsage().voluntaryContextSwitches;
      await sleep(500);
      const after = process.resourceUsage().voluntaryContextSwitches;
      memory.notify(0);
      await Promise.all(waits);
      return after - before;
    });
    expect(switches).to.be.below(100);
  });

  it('can be aborted without waking the others, and end on close', async () => {
    const controller = new AbortController();
    const aborted = Array.from({ length: 20 }, () =>
      rejectsCode(memory.waitAsync(0, 0, { signal: controller.signal }), 'ABORT_ERR'),
    );
    const closed = rejectsCode(memory.waitAsync(0, 0), 'ERR_MMAP_CLOSED');
    controller.abort();
    await Promise.all(aborted);
    await sleep(20);
    memory.close();
    await closed;
  });
});
