// What mmapkit must leave alone in the program that loads it, and must not depend on there.
import { expect } from 'chai';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { promisify } from 'node:util';
import vm from 'node:vm';
import zlib from 'node:zlib';
import { createChannel, hex, mapAnonymous, Mutex, openChannel } from 'mmapkit';
import { inChild } from '../support/children.mjs';
import {
  closing,
  expectBytes,
  mapContent,
  MiB,
  patterned,
  sharedName,
  tempFile,
} from '../support/fixtures.mjs';
import { DISPOSE, itWith, needs, windows } from '../support/platform.mjs';
import { needsShare } from '../support/sharing-ways.mjs';

describe('frozen clocks and timers', () => {
  it('stop no timeout and no stream', async () => {
    const results = await inChild(
      async ({ require, codeOf }, name) => {
        globalThis.performance = { now: () => 0 };
        Date.now = () => 0;
        process.hrtime = Object.assign(() => [0, 0], { bigint: () => 0n });
        for (const fake of ['setTimeout', 'setImmediate', 'queueMicrotask'])
          globalThis[fake] = () => {};
        const kit = require('mmapkit');
        const timers = require('node:timers');
        timers.setTimeout = timers.setImmediate = () => {};
        const [memory, timeout] = [kit.mapAnonymous(32), { timeout: 10 }];
        const [writer, mutex] = [kit.createChannel(name, { capacity: 16 }), new kit.Mutex(memory)];
        const reader = kit.openChannel(name);
        mutex.lock();
        const waits = [
          reader.receiveAsync(timeout),
          mutex.lockAsync(timeout),
          mutex.lockAsync(timeout),
        ];
        return [
          ...(await Promise.allSettled(waits)).map(({ reason }) => reason.code),
          codeOf(() => reader.receive(timeout)),
          codeOf(() => ['a', 'b'].forEach((text) => writer.send(text, timeout))),
          memory.wait(16, 0, timeout),
          await memory.waitAsync(16, 0, timeout),
          (await memory.createReadStream().toArray())[0].length,
        ];
      },
      [sharedName()],
    );
    expect(results).to.eql([...Array(5).fill('ETIMEDOUT'), 'timed-out', 'timed-out', 32]);
  });
});

describe('loading the JavaScript again', () => {
  itWith(
    [needs.procfs],
    'adds no thread, listener or wrapper, and the guards still work',
    async () => {
      const result = await inChild(async ({ fs, nextTurn, once, require }) => {
        const zlib = require('node:zlib');
        const reload = () => {
          for (const path of Object.keys(require.cache)) {
            if (/[/](dist|build|prebuilds)[/]/.test(path)) delete require.cache[path];
          }
          const memory = require('mmapkit').mapAnonymous(1 << 20);
          for (let round = 0; round < 20; round++) memory.slice(0, 4);
          return memory;
        };
        const state = () => [
          fs.readdirSync('/proc/self/task').length,
          process.listenerCount('beforeExit'),
          zlib.createGzip()._handle.write,
          ReadableByteStreamController.prototype.enqueue,
        ];
        reload();
        await nextTurn();
        const before = state();
        for (let round = 0; round < 10; round++) reload().close();
        await nextTurn();
        const same = state().map((part, index) => part === before[index]);
        const memory = reload();
        const stream = zlib.createGzip().end(memory.buffer);
        memory.close();
        return [...same, (await once(stream, 'error'))[0].code];
      });
      expect(result).to.eql([true, true, true, true, 'ERR_MMAP_CLOSED']);
    },
  );
});

describe('a zlib stream that reads a view', () => {
  it('keeps its listeners and their limit', async () => {
    const [plain, viewing] = [Buffer.alloc(64), closing(mapAnonymous(64)).slice()].map((chunk) =>
      zlib.createGzip().setMaxListeners(20).resume().end(chunk),
    );
    expect([viewing.getMaxListeners(), viewing.listenerCount('close')]).to.eql([
      20,
      plain.listenerCount('close'),
    ]);
    await Promise.all([once(plain, 'close'), once(viewing, 'close')]);
  });

  itWith(
    [() => windows && 'growth moves a copy-on-write mapping', needs.pastEnd],
    'goes on through a refresh that detaches nothing',
    async () => {
      const content = randomBytes(MiB);
      const file = mapContent(content, { copyOnWrite: true });
      const packing = promisify(zlib.gzip)(file.buffer);
      fs.appendFileSync(file.path, 'more');
      file.refresh();
      expectBytes(zlib.gunzipSync(await packing), content);
    },
  );

  it('passes on nothing that it made after a close', async () => {
    const result = await inChild(async ({ kit, once, require }) => {
      const memory = kit.mapAnonymous(1 << 20).fill('text');
      let output = 0;
      const stream = require('node:zlib')
        .createGzip()
        .on('data', () => output++);
      stream.end(memory.buffer);
      memory.close();
      return [(await once(stream, 'error'))[0].code, output];
    });
    expect(result).to.eql(['ERR_MMAP_CLOSED', 0]);
  });
});

describe('handing one view to a byte stream', () => {
  async function passThrough(view) {
    const stream = new ReadableStream({ type: 'bytes', start: (source) => source.enqueue(view) });
    return Buffer.from((await stream.getReader().read()).value);
  }

  it('leaves the other small slices, and the whole buffer, as they were', async () => {
    const content = patterned(2 * MiB);
    const file = mapContent(content);
    const kept = Array.from({ length: 1000 }, (_, index) =>
      file.slice(index * 10, index * 10 + 10),
    );
    const { buffer } = file;
    expectBytes(await passThrough(kept[500]), content.subarray(5000, 5010));
    expectBytes(await passThrough(file.slice(7, MiB)), content.subarray(7, MiB));
    expectBytes(Buffer.concat(kept), content.subarray(0, 10_000));
    expectBytes(buffer, content);
  });

  it('reads into the mapping itself, and leaves its other views', async () => {
    const memory = closing(mapAnonymous(4096));
    const kept = Array.from({ length: 100 }, (_, index) => memory.view(Uint16Array, index * 4, 2));
    const stream = new ReadableStream({
      type: 'bytes',
      start: (source) => source.enqueue(Uint16Array.of(1, 2)),
    });
    const { value } = await stream.getReader({ mode: 'byob' }).read(kept[50]);
    expect([value, kept[50], kept[51]]).to.eql(
      [
        [1, 2],
        [1, 2],
        [0, 0],
      ].map((pair) => Uint16Array.from(pair)),
    );
  });

  it("leaves a channel's other messages", async () => {
    const name = sharedName();
    const [writer, reader] = [closing(createChannel(name)), closing(openChannel(name))];
    for (const text of ['a', 'b', 'c']) writer.send(text);
    const kept = reader.receive();
    expect([await passThrough(reader.receive()), kept, reader.receive()].map(String)).to.eql([
      'b',
      'a',
      'c',
    ]);
  });
});

describe("Node's own modules", () => {
  /** Which of zlib and web streams are wrapped after each of `steps`, which run in one child. */
  function wrappedAfter(steps, env) {
    const script = `async ({ kit, require }, names) => {
      const methods = () => ({
        zlib: require('node:zlib').createGzip()._handle.write,
        streams: ReadableByteStreamController.prototype.enqueue,
      });
      const before = methods();
      const wrapped = () => Object.keys(before).filter((name) => methods()[name] !== before[name]);
      return [${steps}].map((step) => (step(kit, names), wrapped().join()));
    }`;
    return inChild(script, [[sharedName(), sharedName()]], { env });
  }
  const manySlices = (kit) => {
    const memory = kit.mapAnonymous(64);
    for (let round = 0; round < 20; round++) memory.slice(0, 4);
  };

  it('are wrapped only once a buffer that needs it has reached the caller', async () => {
    const steps = [
      (kit, [name]) => kit.openCache(name, { encoding: 'json' }).set('key', 1).get('key'),
      (kit, [name]) => kit.openCache(name).increment('key'),
      (kit, [, name]) => {
        const queue = kit.openQueue(name, { encoding: 'utf8' });
        queue.send('text');
        queue.receive();
      },
      (kit) => kit.mapAnonymous(64).slice(),
      (kit, [name]) => kit.openCache(name).get('key'),
    ];
    expect(await wrappedAfter(steps)).to.eql(['', '', '', 'zlib', 'zlib,streams']);
  });

  itWith([needsShare], 'are not wrapped for a shared view', async () => {
    const steps = [(kit) => kit.mapAnonymous(64).share(), manySlices];
    expect(await wrappedAfter(steps)).to.eql(['', 'zlib,streams']);
  });

  it('are left alone with MMAPKIT_PATCHES=off, which keeps the fault guard', async () => {
    const env = { MMAPKIT_PATCHES: 'off' };
    const get = (kit, [name]) => kit.openCache(name).set('key', 'value').get('key');
    expect(await wrappedAfter([manySlices, get], env)).to.eql(['', '']);
    const write = ({ kit }, path) => {
      const file = kit.mapFile(path);
      file.buffer[0] = 1;
      return file.faulted;
    };
    expect(await inChild(write, [tempFile('x')], { env })).to.equal(true);
  });
});

describe("the caller's async context", () => {
  for (const method of ['slice', 'share']) {
    const requirements = method === 'share' ? [needsShare] : [];
    itWith(requirements, `is not kept by loading mmapkit, or by the first ${method}`, async () => {
      const job = async ({ collect, require }, method) => {
        const storage = new (require('node:async_hooks').AsyncLocalStorage)();
        const freesStore = async (request) => {
          const store = storage.run({}, () => {
            request();
            return new WeakRef(storage.getStore());
          });
          await collect();
          return store.deref() === undefined;
        };
        // Node 20.0 itself keeps the context in which one of its modules is first required.
        if (!(await freesStore(() => require('node:dgram')))) {
          const { builtinModules } = require('node:module');
          process.noDeprecation = true;
          for (const name of builtinModules) {
            if (!/^(domain|repl|sys|trace_events|wasi)$/.test(name)) require(name);
          }
        }
        return freesStore(() => {
          const memory = require('mmapkit').mapAnonymous(16);
          for (let round = 0; round < 20; round++) memory[method](0, 1);
          memory.close();
        });
      };
      expect(await inChild(job, [method])).to.equal(true);
    });
  }
});

describe('a view that the program marked as untransferable', () => {
  // From Node 24 the mark forbids detaching, and N-API's own way to detach then aborts.
  it('does not end the process on close, and shows the memory no longer', async () => {
    const result = await inChild(({ kit, require, say }) => {
      const memory = kit.mapAnonymous(8).fill(1);
      const view = memory.buffer;
      require('node:worker_threads').markAsUntransferable(view.buffer);
      memory.close();
      say({ closed: memory.closed, first: view[0] ?? 0 });
      // From Node 24, its own clean-up aborts on such a buffer if it is still alive. This skips that.
      process.exit();
    });
    expect(result).to.eql({ closed: true, first: 0 });
  });
});

describe("another realm's Uint8Array", () => {
  it('is searched for as it is now, not as it was', () => {
    const [file, pattern] = [mapContent('ab'), vm.runInNewContext('Uint8Array.of(97)')];
    const first = file.indexOf(pattern);
    pattern[0] = 98;
    expect([first, file.indexOf(pattern), file.indexOf(pattern.subarray(1))]).to.eql([0, 1, 0]);
  });
});

describe('public objects', () => {
  // Every name that the object has, or inherits from a class of ours.
  function membersOf(object) {
    const builtIn = [Object.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values()))];
    if (builtIn.includes(object)) return [];
    const own = Reflect.ownKeys(object).filter((key) => key !== 'constructor');
    return [...own.map(String), ...membersOf(Object.getPrototypeOf(object))].sort();
  }

  it('show no private member', () => {
    const [memory, name] = [closing(mapAnonymous(16)), sharedName()];
    const mutex = new Mutex(memory);
    const dispose = String(DISPOSE);
    expect(Reflect.ownKeys(memory)).to.eql([]);
    expect(Reflect.ownKeys(hex('00').constructor)).to.have.members(['length', 'name', 'prototype']);
    const expected = new Map([
      [memory.lines(), ['Symbol(Symbol.iterator)', 'next', 'return', 'throw']],
      [memory.cursor(), ['eof', 'position', 'read', 'readLine', 'seek', 'write']],
      [hex('00'), ['length']],
      [mutex, ['lock', 'lockAsync', 'tryLock']],
      [mutex.lock(), [dispose, 'ownerDied', 'unlock']],
      [closing(createChannel(name)), [dispose, 'close', 'readers', 'send', 'sendAsync', 'trySend']],
      [
        closing(openChannel(name)),
        [dispose, 'Symbol(Symbol.asyncIterator)', 'close', 'receive', 'receiveAsync', 'tryReceive'],
      ],
    ]);
    for (const [object, members] of expected) expect(membersOf(object)).to.have.members(members);
  });

  itWith(
    [() => !globalThis.Iterator && 'needs iterator helpers'],
    'have the standard iterator helpers',
    () => {
      const file = mapContent('a\nb\nc');
      expect([file.lines().take(2).toArray(), file.lines().find((line) => line > 'a')]).to.eql([
        ['a', 'b'],
        'b',
      ]);
    },
  );
});
