// What opening a queue and opening a cache have in common.
import { expect } from 'chai';
import fs from 'node:fs';
import {
  createChannel,
  createShared,
  openCache,
  openChannel,
  openQueue,
  openShared,
} from 'mmapkit';
import { inChild, smallMountAt } from '../support/children.mjs';
import { closing, expectBytes, patterned, sharedName, throwsCode } from '../support/fixtures.mjs';
import { itWith, needs } from '../support/platform.mjs';
import tools from '../support/tools.cjs';

for (const [open, openOther] of [
  [openQueue, openCache],
  [openCache, openQueue],
]) {
  describe(open.name, () => {
    const made = (options) => {
      const name = sharedName();
      closing(open(name, { capacity: 4096, ...options }));
      return name;
    };

    it('refuses a name that holds something else, and leaves it as it is', () => {
      for (const make of [
        (name) => createShared(name, 0),
        (name) => createShared(name, 4096),
        (name) => createChannel(name, { capacity: 4096 }),
        (name) => openOther(name, { capacity: 4096 }),
      ]) {
        const name = sharedName();
        closing(make(name));
        const memory = closing(openShared(name));
        const before = memory.toString('hex');
        throwsCode(() => open(name), 'ERR_MMAP_FORMAT');
        expect(memory.toString('hex')).to.equal(before);
      }
      throwsCode(() => openChannel(made()), 'ERR_MMAP_FORMAT');
    });

    it('refuses a later version, and a damaged header', () => {
      for (const [offset, word, message] of [
        [4, 2, /version 2/],
        [8, 3, /damaged/],
        [8, 2 ** 20, /damaged/],
        [132, 7, /no mutex/],
      ]) {
        const name = made();
        closing(openShared(name)).writeInt32LE(word, offset);
        expect(throwsCode(() => open(name), 'ERR_MMAP_FORMAT').message).to.match(message);
      }
    });

    it("tells its creator's capacity, and how to raise it when something cannot fit", () => {
      const shared = closing(open(made(), { capacity: 1 << 20 }));
      const large = Buffer.alloc(5000);
      const put = () => (open === openQueue ? shared.send(large) : shared.set('key', large));
      expect(shared.capacity).to.equal(4096);
      expect(throwsCode(put, 'EMSGSIZE').message).to.match(/capacity of 4096.*unlinkShared/);
    });

    it('gives Buffers that hold little more than themselves, whatever came before', () => {
      const shared = closing(open(made({ capacity: 1 << 20 })));
      const random = tools.seededRandom(1);
      for (let round = 0; round < 100; round++) {
        const values = Array.from({ length: 4 }, () => patterned(random(2 << random(17))));
        if (open === openQueue) for (const value of values) shared.send(value);
        for (const value of values) {
          const kept = open === openQueue ? shared.receive() : shared.set('key', value).get('key');
          expectBytes(kept, value);
          expect(kept.buffer.byteLength).to.be.at.most(Math.max(16 * (kept.length + 16), 8192));
        }
      }
    });

    it('shows no private member', () => {
      expect(Reflect.ownKeys(closing(open(made())))).to.eql([]);
    });

    it('gives Buffers that a byte stream can take without emptying their neighbours', async () => {
      const shared = closing(open(made()));
      const [kept, given] = ['a', 'b'].map((text) =>
        open === openQueue
          ? (shared.send(text), shared.receive())
          : shared.set('key', text).get('key'),
      );
      const stream = new ReadableStream({
        type: 'bytes',
        start: (source) => source.enqueue(given),
      });
      expect([...(await stream.getReader().read()).value, ...kept]).to.eql([98, 97]);
    });

    it('gives Buffers whose memory needs no full collection to be freed', async () => {
      const keptBytes = await inChild(
        ({ kit }, open, name) => {
          const shared = kit[open](name);
          const value = Buffer.alloc(10_000);
          globalThis.gc();
          const before = process.memoryUsage().arrayBuffers;
          for (let round = 0; round < 1600; round++) {
            if (shared.set) shared.set('key', value).get('key');
            else (shared.send(value), shared.receive());
          }
          // Each collection waits until what the last one found has been freed.
          for (let round = 0; round < 3; round++) globalThis.gc({ type: 'minor' });
          return process.memoryUsage().arrayBuffers - before;
        },
        [open.name, sharedName()],
      );
      expect(keptBytes).to.be.below(4_000_000);
    });

    itWith([needs.linuxCalls], "gives the memory its creator's mode", () => {
      const names = [made(), made({ mode: 0o660 })];
      for (const name of names) closing(open(name, { mode: 0o666 }));
      expect(names.map((name) => fs.statSync(`/dev/shm/${name}`).mode & 0o777)).to.eql([
        0o600, 0o660,
      ]);
    });

    const needsMount = [needs.linuxCalls, needs.namespaces];
    const onSmallMount = { prefix: smallMountAt('/dev/shm') };

    itWith(needsMount, 'is ENOSPC on a full /dev/shm, and never faults later', async () => {
      const result = await inChild(
        ({ kit, fs, codeOf }, open) => {
          const shared = kit[open]('first', { capacity: 512 * 1024 });
          const filled = codeOf(() => fs.writeFileSync('/dev/shm/filler', Buffer.alloc(1 << 20)));
          const refused = codeOf(() => kit[open]('second', { capacity: 64 * 1024 }));
          for (let index = 0; index < 2000; index++) {
            if (shared.set) shared.set(`${index}`, Buffer.alloc(1000, 1));
            else (shared.send(Buffer.alloc(1000, 1)), shared.receive());
          }
          return [filled, refused, fs.readdirSync('/dev/shm').sort()];
        },
        [open.name],
        onSmallMount,
      );
      expect(result).to.eql(['ENOSPC', 'ENOSPC', ['filler', 'first']]);
    });

    itWith(
      needsMount,
      'lets all of six racers in, where /dev/shm has room for one copy',
      async () => {
        const codes = await inChild(
          async ({ startWorker, once, kit }, open) => {
            const arrived = kit.mapAnonymous(4, { shared: true });
            const race = ({ kit, codeOf }, open, handle) => {
              const arrived = kit.attach(handle).view(Int32Array);
              const meet = (count) => {
                for (Atomics.add(arrived, 0, 1); Atomics.load(arrived, 0) < count;);
              };
              return [1, 2, 3].map((round) => {
                meet(12 * round - 6);
                const code = codeOf(() => kit[open]('raced', { capacity: 512 * 1024 }).close());
                meet(12 * round);
                codeOf(() => round < 3 && kit.unlinkShared('raced'));
                return code;
              });
            };
            const workers = Array.from({ length: 6 }, () =>
              startWorker(race, open, arrived.handle),
            );
            return (await Promise.all(workers.map((worker) => once(worker, 'message')))).flat(2);
          },
          [open.name],
          onSmallMount,
        );
        expect(codes).to.eql(Array(18).fill('no error'));
      },
    );
  });
}
