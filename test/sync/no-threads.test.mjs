import { expect } from 'chai';
import { execFileSync } from 'node:child_process';
import { createChannel, mapFile, Mutex, openChannel, openQueue } from 'mmapkit';
import { startChild } from '../support/children.mjs';
import { closing, sharedName, tempFile } from '../support/fixtures.mjs';
import { itWith, needs } from '../support/platform.mjs';

const NOBODY = 65534;

// Root is exempt from the limit, so the child gives that up. It must open its memory first.
function forbidThreads({ assert, codeOf, require }, user) {
  const { execFileSync } = require('node:child_process');
  execFileSync('prlimit', [`--pid=${process.pid}`, '--nproc=1:']);
  if (process.getuid() === 0) process.setuid(user);
  assert.equal(
    codeOf(() => execFileSync('true')),
    'EAGAIN',
  );
}

function allowThreads({ pid }) {
  const asOwner = process.getuid() === 0 ? { uid: NOBODY, gid: process.getgid() } : {};
  const hard = execFileSync('prlimit', ['--nproc', '--noheadings', '--raw', '--output=HARD']);
  execFileSync('prlimit', [`--pid=${pid}`, `--nproc=${`${hard}`.trim()}:`], asOwner);
}

/** Runs `run` in a child, whose tools include `forbidThreads`. */
function startLimited(run, ...args) {
  const limit = `forbidThreads: () => (${forbidThreads})(tools, ${NOBODY})`;
  return startChild(`(tools, ...args) => (${run})({ ...tools, ${limit} }, ...args)`, args);
}

/** The result of the wait that `prepare` returns, which `endWait` ends from this process. */
async function resultOfWait(prepare, argument, endWait) {
  const child = startLimited(
    `async ({ kit, say, sleep, forbidThreads }, argument) => {
      const wait = (${prepare})(kit, argument);
      forbidThreads();
      const waiting = wait();
      say(await Promise.race([waiting, sleep(50, 'waiting')]));
      return waiting;
    }`,
    argument,
  );
  expect(await child.next()).to.equal('waiting');
  endWait();
  return child.result();
}

describe('where no thread can start', () => {
  const test = (title, run) => itWith([needs.plainLinux], title, run);
  const zeros = () => closing(mapFile(tempFile(Buffer.alloc(32)), { flags: 'r+' }));

  test('lockAsync gets the mutex', async () => {
    const file = zeros();
    const guard = new Mutex(file).lock();
    const lock = (kit, path) => {
      const mutex = new kit.Mutex(kit.mapFile(path, { flags: 'r+' }));
      return async () => (await mutex.lockAsync()).ownerDied;
    };
    expect(await resultOfWait(lock, file.path, () => guard.unlock())).to.equal(false);
  });

  test("a queue's receiveAsync gets the message", async () => {
    const name = sharedName();
    const queue = closing(openQueue(name));
    const receive = (kit, name) => {
      const queue = kit.openQueue(name, { encoding: 'utf8' });
      return () => queue.receiveAsync();
    };
    expect(await resultOfWait(receive, name, () => queue.send('hello'))).to.equal('hello');
  });

  test("a queue's sendAsync gets room", async () => {
    const name = sharedName();
    const queue = closing(openQueue(name, { capacity: 64, encoding: 'utf8' }));
    while (queue.trySend('filler'));
    const send = (kit, name) => {
      const queue = kit.openQueue(name);
      return () => queue.sendAsync('latest');
    };
    await resultOfWait(send, name, () => queue.receive());
    expect(Array.from({ length: queue.size }, () => queue.receive()).at(-1)).to.equal('latest');
  });

  test("a channel's receiveAsync gets the message", async () => {
    const name = sharedName();
    const writer = closing(createChannel(name));
    const receive = (kit, name) => {
      const reader = kit.openChannel(name);
      return async () => `${await reader.receiveAsync()}`;
    };
    expect(await resultOfWait(receive, name, () => writer.send('hello'))).to.equal('hello');
  });

  test("a channel's sendAsync gets room", async () => {
    const name = sharedName();
    const send = (kit, name) => {
      const writer = kit.createChannel(name, { capacity: 64 });
      while (writer.trySend('filler'));
      return () => writer.sendAsync('latest');
    };
    let message;
    await resultOfWait(send, name, () => {
      const reader = closing(openChannel(name));
      do message = `${reader.receive({ timeout: 20_000 })}`;
      while (message === 'filler');
    });
    expect(message).to.equal('latest');
  });

  test('waitAsync sees another process change the word and notify', async () => {
    const file = zeros();
    const wait = (kit, path) => {
      const file = kit.mapFile(path);
      file.notify(0); // Opens the wait board, where there is one.
      return () => file.waitAsync(0, 0);
    };
    const notify = () => file.writeInt32LE(1) && file.notify(0);
    expect(await resultOfWait(wait, file.path, notify)).to.equal('ok');
  });

  test('waitAsync is notified by its own thread in order, times out, aborts and closes', async () => {
    const child = startLimited(async ({ kit, forbidThreads }, path) => {
      const [file, other] = [kit.mapFile(path), kit.mapFile(path, { offset: 4 })];
      file.notify(0);
      forbidThreads();
      const controller = new AbortController();
      const waits = [{}, { timeout: 30 }, { signal: controller.signal }, {}].map((options) =>
        file.waitAsync(4, 0, options).catch(({ code }) => code),
      );
      const woken = [file.notify(0), other.notify(0, 1)];
      controller.abort();
      await Promise.all(waits.slice(0, 3));
      file.close();
      return [woken, await Promise.all(waits)];
    }, zeros().path);
    expect(await child.result()).to.eql([
      [0, 1],
      ['ok', 'timed-out', 'ABORT_ERR', 'ERR_MMAP_CLOSED'],
    ]);
  });

  test('waitAsync hears a bare notify once threads can start again', async () => {
    const file = zeros();
    const child = startLimited(({ kit, say, forbidThreads }, path) => {
      const file = kit.mapFile(path);
      file.notify(0);
      forbidThreads();
      const waiting = file.waitAsync(0, 0, { timeout: 20_000 });
      say('waiting');
      return waiting;
    }, file.path);
    await child.next();
    allowThreads(child.process);
    const notifying = setInterval(() => file.notify(0), 50);
    expect(await child.result().finally(() => clearInterval(notifying))).to.equal('ok');
  });

  test("a worker's wait is notified", async () => {
    const child = startLimited(async ({ kit, once, sleep, startWorker, forbidThreads }, path) => {
      const file = kit.mapFile(path, { flags: 'r+' });
      file.notify(0);
      const worker = startWorker(async ({ kit, once, require }, path) => {
        const { parentPort } = require('node:worker_threads');
        const file = kit.mapFile(path);
        file.wait(0, 0, { timeout: 0 });
        parentPort.postMessage('ready');
        await once(parentPort, 'message');
        return [file.wait(4, 0, { timeout: 5 }), file.wait(0, 0)];
      }, path);
      await once(worker, 'message');
      forbidThreads();
      worker.postMessage('go');
      const results = once(worker, 'message');
      let ended;
      while (!(ended = await Promise.race([results, sleep(20)]))) file.notify(0);
      return ended[0];
    }, zeros().path);
    expect(await child.result()).to.eql(['timed-out', 'ok']);
  });

  test('a fault in a bare view is still warned of', async () => {
    const child = startLimited(async ({ kit, once, sleep, forbidThreads }, path) => {
      const file = kit.mapFile(path);
      forbidThreads();
      const { buffer } = file;
      await sleep(10);
      buffer[0] = 1;
      const stayAlive = setTimeout(() => process.exit(1), 20_000);
      const [{ code }] = await once(process, 'warning');
      clearTimeout(stayAlive);
      return code;
    }, tempFile('x'));
    expect(await child.result()).to.equal('ERR_MMAP_FAULT');
  });
});
