// Nothing that lives as long as a mapping grows with the calls made, and no cost outgrows the work.
import { expect } from 'chai';
import fs from 'node:fs';
import { mapAnonymous } from 'mmapkit';
import { inChild, traced } from '../support/children.mjs';
import { closing, GiB, MiB, tempPath } from '../support/fixtures.mjs';
import { itWith, needs, scaled } from '../support/platform.mjs';

/** The bytes that stay alive for each call of what `prepare` returns. */
function bytesKeptEach(prepare, rounds) {
  return inChild(
    `async (tools, rounds) => {
      const step = (${prepare})(tools);
      const used = async () => {
        await tools.collect();
        return process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers;
      };
      for (let round = 0; round < rounds; round++) await step(round);
      const before = await used();
      for (let round = rounds; round < 2 * rounds; round++) await step(round);
      const after = await used();
      await step(0);
      return (after - before) / rounds;
    }`,
    [rounds],
  );
}

describe('memory that a mapping keeps', () => {
  it('does not grow with the zlib streams that have read it', async () => {
    const gzip = ({ kit, require }) => {
      const memory = kit.mapAnonymous(1000);
      return () => new Promise((done) => require('node:zlib').gzip(memory.slice(), done));
    };
    expect(await bytesKeptEach(gzip, 1000)).to.be.below(1000);
  });

  it('does not grow with the mutexes that it has held', async () => {
    const lock = ({ kit }) => {
      const memory = kit.mapAnonymous(1 << 20);
      return async (round) => (await new kit.Mutex(memory, round * 16).lockAsync()).unlock();
    };
    expect(await bytesKeptEach(lock, 20_000)).to.be.below(50);
  });

  it('does not grow with large patterns, within one turn of the event loop', async () => {
    const kept = await inChild(({ kit }) => {
      const [memory, pattern] = [kit.mapAnonymous(1 << 18), Buffer.alloc(1 << 17, 2)];
      for (let round = 0; round < 500; round++)
        memory.indexOf(pattern.fill(round, 0, 1).fill(round >> 8, 1, 2));
      for (let round = 0; round < 3; round++) globalThis.gc();
      return process.memoryUsage().arrayBuffers;
    });
    expect(kept).to.be.below(16 * MiB);
  });

  itWith([needs.linuxCalls, needs.realKernel], 'does not creep into holes as scans repeat', () => {
    const memory = closing(mapAnonymous(GiB));
    for (const place of [100, 500]) memory.fill('data', place * MiB, (place + 5) * MiB);
    const scan = () => [memory.count('absent'), memory.lastIndexOf('absent'), memory.resident()];
    const first = scan();
    for (let round = 0; round < 20; round++) expect(scan()).to.eql(first);
    expect(first[2]).to.be.below(20 * MiB);
  });
});

describe('the cost', () => {
  itWith(
    [needs.strace, needs.linuxCalls],
    'of a nearby match does not include a walk to the next hole',
    async () => {
      const log = tempPath();
      const found = await inChild(
        ({ kit }) => {
          const memory = kit.mapAnonymous(68 << 20).fill('.', 0, 64 << 20);
          memory.write('x', 8 << 20);
          return [memory.indexOf('x', 7 << 20), memory.lastIndexOf('x', 9 << 20)];
        },
        [],
        { prefix: traced('lseek', log) },
      );
      expect(found).to.eql([8 * MiB, 8 * MiB]);
      expect(fs.readFileSync(log, 'utf8')).to.contain('SEEK_DATA').and.not.contain('SEEK_HOLE');
    },
  );

  itWith([needs.strace], "of a thread's queue for its own mutex includes no thread", async () => {
    const threadsFor = async (lockers) => {
      const log = tempPath();
      const lockInTurn = async ({ kit, nextTurn }, lockers) => {
        const mutex = new kit.Mutex(kit.mapAnonymous(16));
        const locker = () =>
          mutex.lockAsync().then((guard) => nextTurn().then(() => guard.unlock()));
        await Promise.all(Array.from({ length: lockers }, locker));
      };
      await inChild(lockInTurn, [lockers], { prefix: traced('clone,clone3', log) });
      return fs.readFileSync(log, 'utf8').match(/clone3?\(/g).length;
    };
    expect(await threadsFor(500)).to.equal(await threadsFor(1));
  });

  it('of serving a locker does not grow with the line behind it', async () => {
    const serveLine = async ({ kit }, lockers) => {
      const mutex = new kit.Mutex(kit.mapAnonymous(16));
      const { load } = Atomics;
      let [served, looks] = [0, 0];
      Atomics.load = (words, index) => (looks++, load(words, index));
      const locker = async (_, place) => {
        const guard = await mutex.lockAsync();
        if (served === place) served++;
        guard.unlock();
      };
      await Promise.all(Array.from({ length: lockers }, locker));
      return { served, looks };
    };
    // The short line first, since the long one would take hours if each unlock woke everyone.
    for (const lockers of [300, scaled(100_000)]) {
      const { served, looks } = await inChild(serveLine, [lockers]);
      expect(served, 'served in turn').to.equal(lockers);
      expect(looks / lockers, 'looks at the mutex for each locker').to.be.within(1, 10);
    }
  });

  // Every pattern matches at every offset, so the first round alone would take many minutes.
  it('of a slow scan ends with an abort or a close', async () => {
    const codes = await inChild(
      async ({ kit, sleep }, count) => {
        const patterns = Array.from({ length: count }, (_, index) =>
          kit.hex('?0'.repeat(4000 - index)),
        );
        const [memory, controller] = [kit.mapAnonymous(1 << 20), new AbortController()];
        const codes = [];
        for (const stop of [() => controller.abort(), () => memory.close()]) {
          const { signal } = controller.signal.aborted ? {} : controller;
          const scan = memory
            .countAsync(patterns, { signal, overlapping: true })
            .catch(({ code }) => code);
          await sleep(100);
          stop();
          // The pool's one thread is free again.
          await kit.mapAnonymous(1).countAsync('x');
          codes.push(await scan);
        }
        return codes;
      },
      [scaled(3000)],
      { env: { UV_THREADPOOL_SIZE: '1' } },
    );
    expect(codes).to.eql(['ABORT_ERR', 'ERR_MMAP_CLOSED']);
  });
});
