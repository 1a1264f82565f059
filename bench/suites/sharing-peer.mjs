// The other process of the sharing benchmark. Each task answers with a checksum of what it got.
import { once } from 'node:events';
import { connect } from 'node:net';
import { attach, createChannel, openChannel } from 'mmapkit';

const ready = () => process.send({ ready: true });

// Takes the next `count` messages of `process.send`.
function onMessages(count, handle) {
  return new Promise((resolve) => {
    let [seen, sum] = [0, 0];
    process.on('message', function listener(message) {
      sum += handle(message);
      if (++seen < count) return;
      process.off('message', listener);
      resolve(sum);
    });
    ready();
  });
}

const TASKS = {
  channelStream({ name, reuse }) {
    const options = reuse ? { into: Buffer.alloc(64 * 1024) } : undefined;
    const reader = openChannel(name);
    ready();
    let sum = 0;
    for (let message; (message = reader.receive(options)) !== null;) sum += message.length;
    reader.close();
    return sum;
  },

  channelEcho({ name }) {
    const [reader, writer] = [openChannel(name), createChannel(`${name}-back`)];
    ready();
    let sum = 0;
    for (let message; (message = reader.receive()) !== null; sum += message.length)
      writer.send(message);
    reader.close();
    writer.close();
    return sum;
  },

  sendStream: ({ count }) => onMessages(count, (message) => message.length),
  sendEcho: ({ count }) => onMessages(count, (message) => (process.send(message), message.length)),

  async socket({ path, echo }) {
    const socket = connect(path);
    let sum = 0;
    socket.on('data', (chunk) => {
      sum += chunk.length;
      if (echo) socket.write(chunk);
    });
    ready();
    await once(socket, 'close');
    return sum;
  },

  spin({ handle, count }) {
    const memory = attach(handle);
    const word = memory.view(Int32Array);
    ready();
    for (let turn = 1; turn < 2 * count; turn += 2) {
      while (Atomics.load(word, 0) !== turn);
      Atomics.store(word, 0, turn + 1);
    }
    const trips = word[0] / 2;
    memory.close();
    return trips;
  },
};

process.on('message', async (message) => {
  if (message.task) process.send({ sum: await TASKS[message.task](message) });
});
