// These run on Node, with the addon answering as it would in Electron.
import { expect } from 'chai';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { createChannel, mapFile, Mutex, openCache, openQueue } from 'mmapkit';
import { inChild, startChild } from '../support/children.mjs';
import { closing, MiB, sharedName, tempFile } from '../support/fixtures.mjs';
import { itWith, needs, root } from '../support/platform.mjs';
import { REFUSING } from '../support/sharing-ways.mjs';

const refused = (job, ...args) => inChild(job, args, { env: REFUSING });

describe('where external buffers are forbidden', () => {
  itWith(
    [needs.plainLinux],
    'a synchronous loop can open, lock and close without end',
    async () => {
      const ranges = await refused(
        ({ kit, fs }, path) => {
          for (let turn = 0; turn < 10_000; turn++) {
            const file = kit.mapFile(path, { flags: 'r+' });
            new kit.Mutex(file).lock().unlock();
            file.close();
          }
          return fs.readFileSync('/proc/self/maps', 'latin1').split('\n').length;
        },
        tempFile(Buffer.alloc(16)),
      );
      expect(ranges).to.be.below(15_000);
    },
  );

  it('slice, buffer and view throw an error that names share', async () => {
    const errors = await refused(({ kit }) => {
      const memory = kit.mapAnonymous(8);
      return [() => memory.slice(), () => memory.buffer, () => memory.view(DataView)].map(
        (call) => {
          try {
            return call();
          } catch ({ code, message }) {
            return [code, message.includes('Use share')];
          }
        },
      );
    });
    expect(errors).to.eql(Array(3).fill(['ERR_MMAP_UNSUPPORTED', true]));
  });

  itWith([needs.windows], 'Windows has neither share nor mutexes', async () => {
    const codes = await refused(({ kit, codeOf }) => {
      const memory = kit.mapAnonymous(16);
      return [() => memory.share(), () => new kit.Mutex(memory)].map(codeOf);
    });
    expect(codes).to.eql(Array(2).fill('ERR_MMAP_UNSUPPORTED'));
  });

  itWith([needs.posix], 'the main job runs', () => {
    const { stdout, stderr } = spawnSync(
      process.execPath,
      [join(root, 'test/package/main-job.mjs')],
      {
        env: { ...process.env, ...REFUSING },
        encoding: 'utf8',
      },
    );
    expect(stdout, stderr).to.equal('mapped, searched, resized and shared\n');
  });

  itWith(
    [needs.posix],
    'a channel, queue and cache are shared with a process that has them',
    async () => {
      const names = [sharedName(), sharedName(), sharedName()];
      const channel = closing(createChannel(names[0], { capacity: 4096, maxReaders: 3 }));
      const queue = closing(openQueue(names[1], { capacity: 4096, encoding: 'json' }));
      const echo = async ({ kit }, names) => {
        const [reader, queue] = [
          kit.openChannel(names[0]),
          kit.openQueue(names[1], { encoding: 'json' }),
        ];
        const cache = kit.openCache(names[2], { capacity: 3_000_000 });
        for await (const message of reader) {
          cache.set(`${message.length}`, message, 600_000);
          queue.send(cache.get(`${message.length}`).toString());
        }
        return cache.size;
      };
      const child = startChild(echo, [names], { env: REFUSING });
      const texts = Array.from({ length: 200 }, (_, index) =>
        `${index}`.padEnd(3 + 3 * index, '.'),
      );
      for (const text of texts) {
        channel.send(text);
        expect(await queue.receiveAsync()).to.equal(text);
      }
      channel.close();
      expect(await child.result()).to.equal(200);
      const cache = closing(openCache(names[2], { encoding: 'utf8' }));
      expect(texts.map((text) => cache.get(`${text.length}`))).to.eql(texts);
    },
  );

  itWith([needs.posix], 'a mutex excludes others at any offset, also after a resize', async () => {
    const path = tempFile(Buffer.alloc(MiB));
    const hold = async ({ kit, say, sleep }, path) => {
      const file = kit.mapFile(path, { flags: 'r+', offset: 1001 });
      const mutex = new kit.Mutex(file, 70_003);
      for (const length of [2 << 20, 80_000]) file.resize(length);
      mutex.lock();
      say('held');
      await sleep(600_000);
    };
    const child = startChild(hold, [path], { env: REFUSING });
    await child.next();
    const mutex = new Mutex(closing(mapFile(path, { flags: 'r+' })), 71_004);
    expect(mutex.tryLock()).to.equal(null);
    await child.kill();
    expect(mutex.lock().ownerDied).to.equal(true);
  });

  itWith(
    [needs.truncation],
    'a mutex meets a truncation as a fault, and works after refresh',
    async () => {
      const result = await refused(
        ({ kit, fs, codeOf }, path) => {
          const [file, other] = [0, 1].map(() => kit.mapFile(path, { flags: 'r+' }));
          const [mutex, rival] = [file, other].map((mapping) => new kit.Mutex(mapping));
          fs.truncateSync(path);
          const code = codeOf(() => mutex.lock());
          fs.truncateSync(path, 64);
          file.refresh();
          mutex.lock();
          return [code, rival.tryLock()];
        },
        tempFile(Buffer.alloc(64)),
      );
      expect(result).to.eql(['ERR_MMAP_FAULT', null]);
    },
  );

  itWith([needs.procfs], 'closing a cache unmaps it at once', async () => {
    const result = await refused(({ kit, fs, codeOf }, name) => {
      const count = () => fs.readFileSync('/proc/self/maps', 'latin1').split(' rw-s ').length;
      const before = count();
      const isMapped = () => count() > before;
      const cache = kit.openCache(name).set('key', 'value');
      const whileOpen = isMapped();
      cache.close();
      return [whileOpen, isMapped(), codeOf(() => cache.get('key'))];
    }, sharedName());
    expect(result).to.eql([true, false, 'ERR_MMAP_CLOSED']);
  });

  itWith([needs.posix], 'share needs no global SharedArrayBuffer, and trusts no fake', async () => {
    for (const fake of [false, true]) {
      const job = ({ kit, require }, fake) => {
        globalThis.SharedArrayBuffer = fake ? ArrayBuffer : undefined;
        const view = kit.mapAnonymous(4).fill('text').share();
        return [`${view}`, require('node:util').types.isSharedArrayBuffer(view.buffer)];
      };
      expect(await refused(job, fake)).to.eql(['text', true]);
    }
  });

  itWith([needs.posix], 'share refuses memory that V8 would not unmap itself', async () => {
    const path = tempFile(Buffer.alloc(MiB, 7));
    const code = await refused(({ kit, codeOf }, path) => {
      const Real = SharedArrayBuffer;
      globalThis.SharedArrayBuffer = function (length) {
        return new Real(length);
      };
      return codeOf(() => kit.mapFile(path, { flags: 'r+' }).share());
    }, path);
    expect(code).to.equal('ERR_MMAP_UNSUPPORTED');
    expect(fs.readFileSync(path).every((byte) => byte === 7)).to.equal(true);
  });
});
