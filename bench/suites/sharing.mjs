// Two processes: a channel beside process.send and a Unix socket, and the cost of a lock.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:net';
import { createChannel, mapAnonymous, Mutex, openChannel } from 'mmapkit';
import { MiB } from '../data.mjs';

const name = `mmapkit-bench-${process.pid}`;

function contendersWith(child, socketPath) {
  const reply = (key) =>
    new Promise((resolve) => {
      child.on('message', function listener(message) {
        if (message[key] === undefined) return;
        child.off('message', listener);
        resolve(message[key]);
      });
    });

  // Times `work` until the child has had everything. Slow peers do fewer operations, so the time
  // is that of one, and the answer what the child got in each.
  async function timed(task, count, work) {
    child.send({ ...task, count });
    await reply('ready');
    const [sum, start] = [reply('sum'), performance.now()];
    await work();
    return { answer: (await sum) / count, milliseconds: (performance.now() - start) / count };
  }

  async function viaSocket(message, count, echo) {
    const server = createServer().listen(socketPath);
    const connected = once(server, 'connection');
    const result = await timed({ task: 'socket', path: socketPath, echo }, count, async () => {
      const [socket] = await connected;
      for (let index = 0; index < count; index++) {
        if (!socket.write(message)) await once(socket, 'drain');
        if (echo) await once(socket, 'data');
      }
      socket.resume().end();
    });
    await once(server.close(), 'close');
    return result;
  }

  function viaChannel(message, count, echo, reuse) {
    const writer = createChannel(name);
    return timed({ task: echo ? 'channelEcho' : 'channelStream', name, reuse }, count, () => {
      const reader = echo ? openChannel(`${name}-back`) : undefined;
      for (let index = 0; index < count; index++) {
        writer.send(message);
        reader?.receive();
      }
      reader?.close();
      writer.close();
    });
  }

  function viaSend(message, count, echo) {
    const text = message.toString();
    return timed({ task: echo ? 'sendEcho' : 'sendStream' }, count, async () => {
      for (let index = 1; index <= count; index++) {
        // A pause now and then, or the queue would only grow.
        if (echo || index % 500 !== 0) child.send(text);
        else await new Promise((resolve) => child.send(text, resolve));
        if (echo) await once(child, 'message');
      }
    });
  }

  function viaSpinning(count) {
    const memory = mapAnonymous(4, { shared: true });
    const word = memory.view(Int32Array);
    return timed({ task: 'spin', handle: memory.handle }, count, () => {
      for (let turn = 1; turn < 2 * count; turn += 2) {
        Atomics.store(word, 0, turn);
        while (Atomics.load(word, 0) === turn);
      }
      memory.close();
    });
  }

  return { viaChannel, viaSend, viaSocket, viaSpinning };
}

async function lockCost({ row, textFile }) {
  const operations = 500_000;
  const [memory, descriptor, word] = [
    mapAnonymous(Mutex.BYTES),
    fs.openSync(textFile),
    Buffer.alloc(1),
  ];
  const mutex = new Mutex(memory);
  await row({
    title: 'an uncontended lock and unlock',
    operations,
    contenders: {
      mmapkit() {
        let sound = 0;
        for (let round = 0; round < operations; round++) {
          const guard = mutex.lock();
          if (!guard.ownerDied) sound++;
          guard.unlock();
        }
        return sound;
      },
      'fs.readSync'() {
        let read = 0;
        for (let round = 0; round < operations; round++)
          read += fs.readSync(descriptor, word, 0, 1, 0);
        return read;
      },
    },
    goals: [{ over: 'fs.readSync', atMost: 0.2 }],
  });
  memory.close();
  fs.closeSync(descriptor);
}

export default async function sharing(bench) {
  const { row, size, pathOf } = bench;
  const child = fork(new URL('sharing-peer.mjs', import.meta.url));
  const socketPath = process.platform === 'win32' ? `\\\\.\\pipe\\${name}` : pathOf('socket');
  const { viaChannel, viaSend, viaSocket, viaSpinning } = contendersWith(child, socketPath);
  const [small, large] = [Buffer.alloc(64, 'x'), Buffer.alloc(64 * 1024, 'x')];
  const scale = size / MiB;
  await row({
    title: 'a stream of 64-byte messages',
    contenders: {
      mmapkit: () => viaChannel(small, 3000 * scale),
      'process.send': () => viaSend(small, 100 * scale),
      'Unix socket': () => viaSocket(small, 100 * scale),
    },
    goals: [{ over: 'process.send', atLeast: 15 }, { over: 'Unix socket' }],
  });
  await row({
    title: 'a round trip',
    contenders: {
      mmapkit: () => viaChannel(small, 200 * scale, true),
      'process.send': () => viaSend(small, 5 * scale, true),
      'Unix socket': () => viaSocket(small, 5 * scale, true),
      'spinning on a word': { run: () => viaSpinning(500 * scale), expected: 1 },
    },
    goals: [
      { over: 'process.send', atLeast: 50 },
      { over: 'spinning on a word', atMost: 3 },
      { over: 'Unix socket' },
    ],
  });
  await row({
    title: 'a stream of 64 KiB messages',
    bytes: large.length,
    contenders: {
      mmapkit: () => viaChannel(large, 30 * scale),
      'with into': () => viaChannel(large, 30 * scale, false, true),
      'Unix socket': () => viaSocket(large, 10 * scale),
    },
    goals: [
      { over: 'Unix socket', atLeast: 3 },
      { subject: 'with into', over: 'Unix socket', atLeast: 3 },
    ],
  });
  child.disconnect();
  await lockCost(bench);
}
