import { expect } from 'chai';
import { constants } from 'node:buffer';
import fs from 'node:fs';
import { afterShell, inChild, startChild, traced } from '../support/children.mjs';
import {
  expectBytes,
  GiB,
  mapContent,
  MiB,
  patterned,
  sparseFile,
  tempFile,
  tempPath,
  throwsCode,
} from '../support/fixtures.mjs';
import { itWith, linuxCalls, needs, scaled } from '../support/platform.mjs';
import { needsShare, WAYS } from '../support/sharing-ways.mjs';

for (const [way, options] of Object.entries(WAYS)) {
  const test = (requirements, title, run) => itWith([needsShare, ...requirements], title, run);
  const run = (job, ...args) => inChild(job, args, options);

  describe(`a shared view ${way}`, () => {
    test(
      [needs.plainLinux],
      'once dropped takes no fault of a later mapping, even with no descriptor left',
      async () => {
        const path = tempFile(Buffer.alloc(MiB));
        const faulted = await inChild(
          async ({ kit, fs, require }, shared, path) => {
            require('node:v8').setFlagsFromString('--expose-gc');
            const gc = require('node:vm').runInNewContext('gc');
            const open = (file) => Array.from({ length: 20 }, () => kit.mapFile(file));
            const [source, early, descriptor] = [
              kit.mapFile(shared),
              open(shared),
              fs.openSync(path, 'r+'),
            ];
            for (let view = 0; view < 50; view++) source.share();
            // Their places in the guard's table go to the later mappings.
            for (const file of early) file.close();
            for (let turn = 0; turn < 3; turn++)
              await new Promise((done) => (gc(), setTimeout(done, 20)));
            const later = open(descriptor);
            const [slices, held] = [later.map((file) => file.slice()), []];
            try {
              for (;;) held.push(fs.openSync(shared));
            } catch {
              for (const slice of slices) slice[slice.length / 2] = 1;
            }
            for (const each of held) fs.closeSync(each);
            return later.filter((file) => file.faulted).length;
          },
          [tempFile(Buffer.alloc(MiB)), path],
          {
            env: { ...options?.env, MMAPKIT_TEST_KEEP_SLICES: '1' },
            prefix: afterShell('ulimit -n 256'),
          },
        );
        expect([faulted, fs.readFileSync(path).includes(1)]).to.eql([20, false]);
      },
    );

    test([], "takes slice's indices, and shows only the pages that it touches", async () => {
      const checked = await run(
        ({ kit, fs, assert }, path) => {
          const [content, page] = [fs.readFileSync(path), kit.pageSize];
          const indices = [undefined, 0, 1, 7.9, page - 3, page, 70_001, -5, -Infinity, NaN, 1e9];
          let checked = 0;
          for (const offset of [0, 3, 65_541]) {
            const [file, expected] = [kit.mapFile(path, { offset }), content.subarray(offset)];
            for (const start of indices) {
              for (const end of indices) {
                const [view, part] = [file.share(start, end), expected.subarray(start, end)];
                assert(Buffer.isBuffer(view) && view.buffer instanceof SharedArrayBuffer);
                assert(view.equals(part), `${offset}: ${start} to ${end}`);
                const lead = part.length && (part.byteOffset - content.byteOffset) % page;
                assert.equal(view.byteOffset, lead);
                assert.equal(view.buffer.byteLength, lead + part.length);
                checked++;
              }
            }
          }
          return checked;
        },
        tempFile(patterned(200_000)),
      );
      expect(checked).to.equal(363);
    });

    test([], 'writes to the file and to every other view, through growth and close', async () => {
      const path = tempFile('abcdef');
      const seen = await run(({ kit }, path) => {
        const file = kit.mapFile(path, { flags: 'r+' });
        const [one, other] = [file.share(), file.share(1)];
        one.write('A');
        file.resize(1 << 20);
        file.write('C', 2);
        other.write('B');
        file.flush();
        const whileOpen = file.toString('utf8', 0, 6);
        file.close();
        one.write('D', 3);
        return [whileOpen, `${one}`, `${other}`];
      }, path);
      expect(seen).to.eql(['ABCdef', 'ABCDef', 'BCDef']);
      expect(fs.readFileSync(path, 'utf8').slice(0, 6)).to.equal('ABCDef');
    });

    test([], 'sees later writes though it is read-only', async () => {
      const text = await run(({ kit }, path) => {
        const view = kit.mapFile(path).share();
        const before = `${view}`;
        kit.mapFile(path, { flags: 'r+' }).write('new');
        return [before, `${view}`];
      }, tempFile('old'));
      expect(text).to.eql(['old', 'new']);
    });

    test(
      [],
      'reaches a file, zlib and HTTP/2 whole, though its mapping closes at once',
      async () => {
        const [content, copy] = [patterned(3 * MiB), tempPath()];
        const results = await run(
          async ({ kit, fs, once, require }, path, copy) => {
            const [zlib, http2] = [require('node:zlib'), require('node:http2')];
            const endWithFile = (stream) => {
              const file = kit.mapFile(path);
              stream.end(file.share());
              file.close();
              return stream;
            };
            const all = async (stream) => Buffer.concat(await stream.toArray());
            await once(endWithFile(fs.createWriteStream(copy)), 'close');
            const unpacked = zlib.gunzipSync(await all(endWithFile(zlib.createGzip())));
            const server = http2.createServer((_, response) => endWithFile(response));
            await once(server.listen(0, '127.0.0.1'), 'listening');
            const client = http2.connect(`http://127.0.0.1:${server.address().port}`);
            const served = await all(client.request());
            client.close();
            server.close();
            return [unpacked, served].map((bytes) => bytes.equals(fs.readFileSync(path)));
          },
          tempFile(content),
          copy,
        );
        expect(results).to.eql([true, true]);
        expectBytes(fs.readFileSync(copy), content);
      },
    );

    test(
      [needs.procfs],
      'holds no descriptor, whether its mapping is closed or dropped',
      async () => {
        const result = await run(async ({ kit, collect, usage }, path) => {
          kit.mapAnonymous(1).close();
          const before = usage().descriptors;
          const views = Array.from({ length: 200 }, (_, index) => {
            const file = kit.mapFile(path);
            const view = file.share();
            if (index % 2 === 0) file.close();
            return view;
          });
          await collect();
          return [
            usage().descriptors - before,
            views.filter((view) => `${view}` === 'text').length,
          ];
        }, tempFile('text'));
        expect(result).to.eql([0, 200]);
      },
    );

    test([], 'is the same memory in a worker, where Atomics can wait on it', async () => {
      const result = await run(async ({ kit, once, sleep, startWorker }) => {
        const worker = startWorker(async ({ once, require }) => {
          const [view] = await once(require('node:worker_threads').parentPort, 'message');
          const words = new Int32Array(view.buffer, view.byteOffset, 2);
          words[1] = 7;
          return Atomics.wait(words, 0, 0);
        });
        const answer = once(worker, 'message');
        const memory = kit.mapAnonymous(1 << 20);
        const view = memory.share(8);
        worker.postMessage(view);
        while (Atomics.notify(new Int32Array(view.buffer, 8, 1), 0) === 0) await sleep(2);
        return [...(await answer), memory.readInt32LE(12)];
      });
      expect(result).to.eql(['ok', 7]);
    });

    test([], 'outlives the worker that made it, and one that is terminated', async () => {
      const path = tempFile('abc');
      const result = await run(async ({ fs, collect, once, startWorker }, path) => {
        const maps = () => fs.existsSync('/proc/self/maps') && fs.readFileSync('/proc/self/maps');
        const isMapped = () => maps() && maps().includes(path);
        async function passAround() {
          // This thread never loads mmapkit.
          const maker = startWorker(
            ({ kit }, path) => kit.mapFile(path, { flags: 'r+' }).share(),
            path,
          );
          const [[view]] = await Promise.all([once(maker, 'message'), once(maker, 'exit')]);
          const spinner = startWorker(async ({ once, require }) => {
            const { parentPort } = require('node:worker_threads');
            const [view] = await once(parentPort, 'message');
            view[0] = 65;
            parentPort.postMessage('spinning');
            for (;;) Atomics.load(view, 0);
          });
          spinner.postMessage(view);
          await once(spinner, 'message');
          view[1] = 66;
          return spinner;
        }
        const spinner = await passAround();
        await collect();
        const whileHeld = isMapped();
        await spinner.terminate();
        await collect();
        return [whileHeld, isMapped()];
      }, path);
      if (!needs.procfs()) expect(result).to.eql([true, false]);
      expect(fs.readFileSync(path, 'utf8')).to.equal('ABc');
    });

    test([], 'loses no atomic addition between processes', async () => {
      const add = ({ kit }, path) => {
        const file = kit.mapFile(path, { flags: 'r+', offset: 3 });
        const { buffer, byteOffset } = file.share(5);
        file.close();
        const words = new Int32Array(buffer, byteOffset, 2);
        for (Atomics.add(words, 1, 1); Atomics.load(words, 1) < 2;);
        for (let round = 0; round < 200_000; round++) Atomics.add(words, 0, 1);
      };
      const path = tempFile(Buffer.alloc(16));
      await Promise.all([run(add, path), run(add, path)]);
      expect(fs.readFileSync(path).readInt32LE(8)).to.equal(400_000);
    });

    test([], 'is copied correctly to and from bytes that it overlaps', async () => {
      const wrong = await run(
        ({ kit }, path) => {
          const wrong = [];
          for (const length of [40, 3000, 150_000]) {
            for (const at of [997, 1003]) {
              const file = kit.mapFile(path, { flags: 'r+' });
              const expected = Buffer.from(file);
              file.write(file.share(1000, 1000 + length), at);
              expected.copyWithin(at, 1000, 1000 + length);
              file.copy(file.share(1000), 0, at + 1, at + length);
              expected.copyWithin(1000, at + 1, at + length);
              if (!file.equals(expected)) wrong.push([length, at]);
            }
          }
          return wrong;
        },
        tempFile(patterned(200_000)),
      );
      expect(wrong).to.eql([]);
    });

    test([needs.strace], 'gets the advice that its range has', async () => {
      const log = tempPath();
      const job = ({ kit }, path) => {
        const file = kit.mapFile(path);
        file.advise('random', 0, 2 << 20);
        return file.share(1 << 20).length;
      };
      await inChild(job, [sparseFile(4 * MiB)], { ...options, prefix: traced('madvise', log) });
      const advised = [...fs.readFileSync(log, 'utf8').matchAll(/, (\d+), MADV_RANDOM/g)];
      expect(advised.map(([, length]) => Number(length))).to.eql([2 * MiB, MiB]);
    });

    test(
      [needs.hugeViews],
      'lies anywhere in a huge file, up to the size of a Buffer',
      async () => {
        const result = await run(
          ({ kit, codeOf }, path) => {
            const file = kit.mapFile(path, { flags: 'r+' });
            file.share(2 ** 32 - 2, 2 ** 32 + 2).write('text');
            const large = file.share(kit.pageSize + 2, 2 ** 32);
            return [
              file.toString('utf8', 2 ** 32, 2 ** 32 + 2),
              large.at(-1),
              codeOf(() => file.share()),
            ];
          },
          sparseFile(5 * GiB),
        );
        const whole = constants.MAX_LENGTH < 5 * GiB ? 'ERR_BUFFER_TOO_LARGE' : 'no error';
        expect(result).to.eql(['xt', 'e'.charCodeAt(0), whole]);
      },
    );
  });

  describe(`a fault in a shared view ${way}`, () => {
    const CUTS = {
      'while its mapping is open': 'fs.truncateSync(path, kept)',
      'after close': 'file.close(); fs.truncateSync(path, kept)',
      'by a shrink of its mapping': 'file.resize(kept)',
    };
    for (const [when, cut] of Object.entries(CUTS)) {
      test([needs.truncation], `reads zeros for just what was cut off ${when}`, async () => {
        const result = await run(
          `async ({ kit, fs, once }, path) => {
            const [file, page] = [kit.mapFile(path, { flags: 'r+' }), kit.pageSize];
            const [forward, backward, strided] = [file.share(), file.share(), file.share()];
            const [kept, pages] = [301 * page + 5, forward.length / page];
            const warned = once(process, 'warning');
            const alive = setInterval(() => {}, 1000);
            ${cut};
            let wrong = 0;
            const look = (view, at) => (wrong += view[at] !== (at < kept ? 7 : 0));
            for (let index = 0; index < pages; index++) {
              look(forward, index * page + 9);
              look(backward, (pages - 1 - index) * page);
              look(strided, ((index * 337) % pages) * page);
            }
            backward.fill(1, kept + page);
            const [{ code }] = await warned;
            clearInterval(alive);
            return [wrong, code, file.faulted, fs.statSync(path).size - kept];
          }`,
          tempFile(Buffer.alloc(16 * MiB, 7)),
        );
        expect(result).to.eql([0, 'ERR_MMAP_FAULT', false, 0]);
      });
    }

    test(
      [needs.truncation],
      'is survived in a worker, and does not spread from there',
      async () => {
        const result = await run(
          async ({ kit, fs, once, startWorker }, path) => {
            const worker = startWorker(async ({ kit, codeOf, once, require }) => {
              const [view] = await once(require('node:worker_threads').parentPort, 'message');
              const [last, target] = [view.at(-1), kit.mapAnonymous(view.length)];
              return [
                last,
                ...[view.subarray(0, 9), view].map((part) => codeOf(() => target.write(part))),
              ];
            });
            const file = kit.mapFile(path);
            const view = file.share();
            file.close();
            fs.truncateSync(path, 100);
            worker.postMessage(view);
            return (await once(worker, 'message'))[0];
          },
          tempFile(Buffer.alloc(MiB, 7)),
        );
        expect(result).to.eql([0, 'no error', 'ERR_MMAP_FAULT']);
      },
    );

    test([], 'keeps a write to a read-only view from the file and from other views', async () => {
      const path = tempFile('abc');
      const child = startChild(
        ({ kit, fs }, path, linuxCalls) =>
          [path, fs.openSync(path, 'r+')].flatMap((source) => {
            const file = kit.mapFile(source);
            const [early, late, grown] = [file.share(), file.share(), file.share()];
            early[0] = 65;
            const whileOpen = [file.toString(), `${file.share()}`];
            file.close();
            late[1] = 66;
            // Growing has V8 make the pages writable, and abort unless they are private.
            const isPrivate = linuxCalls || source !== path;
            if (isPrivate && grown.buffer.growable) grown.buffer.grow(grown.buffer.maxByteLength);
            grown[2] = 67;
            return [...whileOpen, `${late}`];
          }),
        [path, linuxCalls],
        options,
      );
      const seen = await child.result();
      expect(seen.filter((_, index) => index % 3 < 2)).to.eql(Array(4).fill('abc'));
      if (linuxCalls) expect([seen[2], seen[5]]).to.eql(['aBc', 'aBc']);
      expect((await child.ended).stderr).to.contain('A shared view of');
      expect(fs.readFileSync(path, 'utf8')).to.equal('abc');
    });
  });

  describe(`dropping shared views ${way}`, () => {
    test([], 'leaves the file unchanged, whatever then takes their memory', async () => {
      const content = patterned(2 * MiB);
      const path = tempFile(content);
      const mapped = await run(async ({ kit, fs, collect }, path) => {
        const file = kit.mapFile(path, { flags: 'r+' });
        const lengths = [1, 4096, 70_000, 200_000, file.length];
        for (let round = 0; round < 3; round++) {
          for (let copy = 0; copy < 20; copy++) lengths.forEach((length) => file.share(0, length));
          await collect();
          for (const length of lengths.flatMap((length) => Array(10).fill(length))) {
            Buffer.allocUnsafeSlow(length).fill(0xee);
            new Uint8Array(new SharedArrayBuffer(length, { maxByteLength: length })).fill(0xee);
          }
        }
        file.close();
        return (
          fs.existsSync('/proc/self/maps') && fs.readFileSync('/proc/self/maps').includes(path)
        );
      }, path);
      expect(mapped).to.equal(false);
      expectBytes(fs.readFileSync(path), content);
    });

    test(
      [needs.procfs, needs.ownMemory],
      'frees the memory of closed mappings in time',
      async () => {
        const most = await run(({ kit, fs }) => {
          let most = 0;
          for (let round = 0; round < 400; round++) {
            const memory = kit.mapAnonymous(16 << 20);
            memory.share();
            memory.close();
            const maps = fs.readFileSync('/proc/self/maps', 'latin1');
            most = Math.max(most, maps.split(' rw-s ').length);
          }
          return most;
        });
        expect(most).to.be.within(2, 100);
      },
    );

    test([needs.procfs, needs.ownMemory], 'makes room where addresses are scarce', async () => {
      const job = ({ kit, codeOf }, path) => {
        const [file, kept] = [kit.mapFile(path), []];
        for (let round = 0; round < 50; round++) file.share();
        return codeOf(() => {
          for (;;) kept.push(file.share());
        });
      };
      const limited = { ...options, prefix: afterShell('ulimit -v 4194304') };
      expect(await inChild(job, [sparseFile(700 * MiB)], limited)).to.equal('ENOMEM');
    });
  });

  // The gate knows long groups by the start of their titles.
  describe(`other synchronous loops of shared views ${way}`, () => {
    test([], 'make and drop 100,000 of them, and leave no addresses behind', async () => {
      const [path, rounds] = [tempFile(patterned(251 * 1000)), scaled(100_000)];
      const result = await run(
        async ({ kit, fs, collect }, path, rounds) => {
          const mapped = () =>
            fs.existsSync('/proc/self/maps')
              ? fs.readFileSync('/proc/self/maps', 'latin1').split(path).length - 1
              : 0;
          const file = kit.mapFile(path, { flags: 'r+' });
          let [wrong, most] = [0, 0];
          // In a function of its own, or this one's frame could keep the last view.
          const step = (round) => {
            const view = file.share(round, round + 100);
            if (round % 100 === 0 && view[0] !== (round % 251) + 1) wrong++;
            if (round % 9973 === 0) most = Math.max(most, mapped());
          };
          for (let round = 0; round < rounds; round++) step(round);
          file.close();
          await collect();
          return { wrong, most, left: mapped() };
        },
        path,
        rounds,
      );
      expect(result).to.include({ wrong: 0, left: 0 });
      expect(result.most).to.be.below(15_000);
      expectBytes(fs.readFileSync(path), patterned(251 * 1000));
    });

    test([needs.plainLinux], 'end in ENOMEM, not a crash, if too many are kept', async () => {
      const limit = Number(fs.readFileSync('/proc/sys/vm/max_map_count', 'latin1'));
      const result = await run(({ kit, codeOf }) => {
        const [memory, kept] = [kit.mapAnonymous(1), []];
        const code = codeOf(() => {
          while (kept.length < 50_000) kept.push(memory.share());
        });
        const count = kept.length;
        kept.length = 0;
        return [code, count > 20_000, memory.share().length];
      });
      if (limit <= 65_530) expect(result[0]).to.equal('ENOMEM');
      expect(result.slice(1)).to.eql([true, 1]);
    });
  });
}

describe('share refuses', () => {
  it('a copy-on-write mapping', () => {
    const file = mapContent('text', { copyOnWrite: true });
    expect(throwsCode(() => file.share(), 'ERR_MMAP_UNSUPPORTED').message).to.contain(
      'copy-on-write',
    );
  });

  itWith(
    [needs.linux, needs.pastEnd],
    'a character device, whose second mapping is other memory',
    async () => {
      const code = await inChild(({ kit, codeOf }) =>
        codeOf(() => kit.mapFile('/dev/zero', { flags: 'r+', length: 10 }).share()),
      );
      expect(code).to.equal('ERR_MMAP_UNSUPPORTED');
    },
  );
});

describe('a file on Windows', () => {
  itWith(
    [needs.windows, needsShare],
    'shrinks only once its shared view is collected',
    async () => {
      const result = await inChild(
        async ({ kit, codeOf, collect }, path) => {
          const file = kit.mapFile(path, { flags: 'r+' });
          const held = [file.share()];
          const whileHeld = [codeOf(() => file.resize(2)), `${held.pop()}`];
          await collect();
          file.resize(2);
          return [...whileHeld, file.toString()];
        },
        [tempFile('text')],
      );
      expect(result).to.eql(['EBUSY', 'text', 'te']);
    },
  );
});
