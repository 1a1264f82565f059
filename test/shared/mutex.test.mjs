import { expect } from 'chai';
import { once } from 'node:events';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { attach, createShared, mapAnonymous, mapFile, Mutex } from 'mmapkit';
import { inChild, startChild } from '../support/children.mjs';
import {
  afterTest,
  closing,
  mapContent,
  rejectsCode,
  sharedName,
  tempFile,
  throwsCode,
} from '../support/fixtures.mjs';
import { DISPOSE, itWith, needs, scaled } from '../support/platform.mjs';
import tools from '../support/tools.cjs';

async function holdForever({ kit, say, collect, pause }, handle) {
  new kit.Mutex(kit.attach(handle), 0).lock();
  await collect();
  say(process.pid);
  pause();
}

describe('Mutex', () => {
  let memory, mutex;
  beforeEach(() => {
    memory = closing(createShared(sharedName(), 64));
    mutex = new Mutex(memory, 0);
  });

  async function startHolder(options) {
    const holder = startChild(holdForever, [memory.handle], options);
    await holder.next();
    return holder;
  }

  it('keeps a plain counter exact across four processes', async () => {
    const rounds = scaled(100_000);
    const add = async ({ kit }, handle, rounds, inBackground) => {
      const memory = kit.attach(handle);
      const mutex = new kit.Mutex(memory, 0);
      Atomics.add(memory.view(Int32Array, 32), 0, 1);
      for (let ready; (ready = memory.readInt32LE(32)) < 4;) memory.wait(32, ready, { timeout: 1 });
      for (let round = 0; round < rounds; round++) {
        const guard = inBackground ? await mutex.lockAsync() : mutex.lock();
        if (guard.ownerDied) throw new Error('robbed');
        memory.writeUInt32LE(memory.readUInt32LE(kit.Mutex.BYTES) + 1, kit.Mutex.BYTES);
        guard.unlock();
      }
    };
    await Promise.all(
      [0, 0, 0, 1].map((inBackground) => inChild(add, [memory.handle, rounds, inBackground])),
    );
    expect(memory.readUInt32LE(Mutex.BYTES)).to.equal(4 * rounds);
  });

  it('is refused while held, and freed once by its guard', async () => {
    const first = mutex.lock();
    expect([first.ownerDied, mutex.tryLock()]).to.eql([false, null]);
    first[DISPOSE]();
    const second = mutex.tryLock();
    first.unlock();
    await rejectsCode(mutex.lockAsync({ timeout: 5 }), 'ETIMEDOUT');
    second.unlock();
    await startHolder();
    throwsCode(() => mutex.lock({ timeout: 50 }), 'ETIMEDOUT');
  });

  it('is EDEADLK for the holding thread, through any mapping', () => {
    mutex.lock();
    throwsCode(() => mutex.lock(), 'EDEADLK');
    throwsCode(() => new Mutex(closing(attach(memory.handle)), 0).lock(), 'EDEADLK');
  });

  it("queues one thread's async lockers, which may give up", async () => {
    const order = [];
    const controller = new AbortController();
    const locker = async (index, options) => {
      const guard = await new Mutex(memory, 0).lockAsync(options);
      order.push(index);
      await sleep(1);
      order.push(index);
      guard.unlock();
    };
    const held = mutex.lock();
    const quitters = [rejectsCode(locker(8, { signal: controller.signal }), 'ABORT_ERR')];
    const lockers = [locker(1), locker(2)];
    quitters.push(rejectsCode(locker(9, { timeout: 5 }), 'ETIMEDOUT'));
    lockers.push(locker(3));
    controller.abort();
    await Promise.all(quitters);
    held.unlock();
    await Promise.all(lockers);
    expect(order).to.eql([1, 1, 2, 2, 3, 3]);
  });

  it('goes to the next locker within 100 ms of a SIGKILL, once with ownerDied', async () => {
    for (const lock of ['lock', 'lockAsync', 'tryLock']) {
      await (await startHolder()).kill();
      const guard = await mutex[lock]({ timeout: 100 });
      expect(guard.ownerDied).to.equal(true);
      guard.unlock();
    }
    expect(mutex.lock().ownerDied).to.equal(false);
  });

  it('goes to a locker that was already asleep', async () => {
    const holder = await startHolder();
    const waiting = mutex.lockAsync();
    await sleep(50);
    await holder.kill();
    expect(await Promise.race([waiting, sleep(100, 'late')])).to.include({ ownerDied: true });
  });

  itWith([needs.procfs], 'is taken from a holder that no one has reaped', async () => {
    const { pid } = (await startHolder()).process;
    process.kill(pid, 'SIGKILL');
    // The event loop does not turn here, so the child stays a zombie.
    expect(mutex.lock({ timeout: 2000 }).ownerDied).to.equal(true);
    expect(fs.existsSync(`/proc/${pid}`)).to.equal(true);
  });

  it('is freed by the end of a holding worker, and by closing the mapping', async () => {
    const worker = tools.startWorker(({ kit, require }, handle) => {
      const memory = kit.attach(handle);
      new kit.Mutex(memory, 0).lock();
      require('node:worker_threads').parentPort.postMessage(memory.buffer.length);
      for (;;);
    }, memory.handle);
    afterTest(() => worker.terminate());
    await once(worker, 'message');
    expect(mutex.tryLock()).to.equal(null);
    await worker.terminate();
    const other = attach(memory.handle);
    const guard = new Mutex(other, 0).lock({ timeout: 100 });
    other.close();
    guard.unlock();
    expect([guard.ownerDied, mutex.lock({ timeout: 100 }).ownerDied]).to.eql([true, true]);
  });

  itWith([needs.posix], 'is never taken from a holder that is only paused', async () => {
    (await startHolder()).process.kill('SIGSTOP');
    throwsCode(() => mutex.lock({ timeout: 500 }), 'ETIMEDOUT');
  });

  itWith(
    [needs.namespaces, needs.linuxCalls, needs.realKernel],
    'tells life from death across pid namespaces',
    async () => {
      const holder = startChild(holdForever, [memory.handle], {
        prefix: ['unshare', '-rpf', '--kill-child'],
      });
      expect(await holder.next()).to.equal(1);
      throwsCode(() => mutex.lock({ timeout: 100 }), 'ETIMEDOUT');
      await holder.kill();
      expect(mutex.lock({ timeout: 100 }).ownerDied).to.equal(true);
    },
  );

  it('tells apart threads that mapped the same descriptor', async () => {
    const descriptor = fs.openSync(tempFile(Buffer.alloc(16)), 'r+');
    afterTest(() => fs.closeSync(descriptor));
    new Mutex(closing(mapFile(descriptor, { flags: 'r+' }))).lock();
    const worker = tools.startWorker(
      ({ kit }, descriptor) =>
        new kit.Mutex(kit.mapFile(descriptor, { flags: 'r+' })).tryLock() === null,
      descriptor,
    );
    const [[refused]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')]);
    expect(refused).to.equal(true);
  });

  it('stays held through a resize, and ends its waiters on close', async () => {
    const guard = mutex.lock();
    memory.resize(1 << 20);
    memory.resize(Mutex.BYTES);
    expect(mutex.tryLock()).to.equal(null);
    guard.unlock();
    mutex.lock();
    const waiters = [mutex.lockAsync(), mutex.lockAsync()];
    memory.close();
    await Promise.all(waiters.map((waiter) => rejectsCode(waiter, 'ERR_MMAP_CLOSED')));
    throwsCode(() => mutex.tryLock(), 'ERR_MMAP_CLOSED');
  });

  it('is not freed by a guard whose bytes were cleared meanwhile', () => {
    const stale = mutex.lock();
    memory.fill(0);
    new Mutex(closing(attach(memory.handle))).lock();
    stale.unlock();
    expect(mutex.tryLock()).to.equal(null);
  });

  it('refuses bytes that cannot be one', () => {
    throwsCode(() => new Mutex(closing(mapAnonymous(16)).fill('text'), 0), 'ERR_MMAP_FORMAT');
    throwsCode(() => new Mutex(mapContent(Buffer.alloc(16)), 0), 'ERR_MMAP_READ_ONLY');
    for (const offset of [2, 52]) throwsCode(() => new Mutex(memory, offset), 'ERR_OUT_OF_RANGE');
    throwsCode(() => new Mutex(Buffer.alloc(16), 0), 'ERR_INVALID_ARG_TYPE');
  });

  it('is freed by its guard after a shrink that left it in the file', () => {
    const path = tempFile(Buffer.alloc(4096));
    const [window, whole] = [64, 4096].map((length) =>
      closing(mapFile(path, { flags: 'r+', length })),
    );
    const guard = new Mutex(window, 32).lock();
    window.resize(16);
    expect(new Mutex(whole, 32).tryLock()).to.equal(null);
    guard.unlock();
    expect(new Mutex(whole, 32).tryLock().ownerDied).to.equal(false);
  });

  itWith([needs.truncation], 'is freed by its guard while a fault hides it', async () => {
    const free = await inChild(
      ({ kit, fs }, path) => {
        const file = kit.mapFile(path, { flags: 'r+' });
        const guard = new kit.Mutex(file).lock();
        const held = fs.readFileSync(path);
        fs.truncateSync(path);
        file.buffer[0];
        fs.writeFileSync(path, held);
        guard.unlock();
        file.refresh();
        return new kit.Mutex(file).tryLock()?.ownerDied;
      },
      [tempFile(Buffer.alloc(16))],
    );
    expect(free).to.equal(false);
  });

  it('is refused on copy-on-write memory, where it would exclude no one', () => {
    throwsCode(
      () => new Mutex(mapContent(Buffer.alloc(16), { copyOnWrite: true })),
      'ERR_MMAP_UNSUPPORTED',
    );
  });

  it("goes from one mapping of a thread to another's waiter without polling", async () => {
    const order = await inChild(async ({ kit, require, nextTurn }) => {
      require('./internals.cjs').pollIntervals.lock = 1e9;
      const first = kit.mapAnonymous(16, { shared: true });
      const guard = new kit.Mutex(first).lock();
      const order = [];
      const waiting = new kit.Mutex(kit.attach(first.handle))
        .lockAsync()
        .then(() => order.push('got'));
      await nextTurn();
      order.push('freed');
      guard.unlock();
      await waiting;
      return order;
    });
    expect(order).to.eql(['freed', 'got']);
  });
});
