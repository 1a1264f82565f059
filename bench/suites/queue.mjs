// Three processes send to this one: a queue beside process.send. Times are for one message.
import { openQueue, unlinkShared } from 'mmapkit';
import { MiB } from '../data.mjs';
import { endTeam, startTeam, timeTeam } from './ownerless-team.mjs';
import { idlePool } from './queue-idle.mjs';

const name = `mmapkit-bench-queue-${process.pid}`;

export default async function queues({ row, size }) {
  const team = startTeam(3);
  const queue = openQueue(name);
  process.on('exit', () => unlinkShared(name));

  // `receive` takes that many messages, and returns their bytes.
  async function timed(task, count, receive) {
    const total = count * team.length;
    const { own, milliseconds } = await timeTeam(team, { task, name, count }, () => receive(total));
    return { answer: own / total, milliseconds: milliseconds / total };
  }

  function blocking(total) {
    let bytes = 0;
    for (let index = 0; index < total; index++) bytes += queue.receive().length;
    return bytes;
  }

  async function looping(total) {
    let bytes = 0;
    for await (const message of queue) {
      bytes += message.length;
      if (--total === 0) break;
    }
    return bytes;
  }

  let onText;
  for (const child of team) child.on('message', (text) => typeof text === 'string' && onText(text));
  const listening = (total) =>
    new Promise((resolve) => {
      let bytes = 0;
      onText = (text) => {
        bytes += text.length;
        if (--total === 0) resolve(bytes);
      };
    });

  const scale = Math.ceil(size / MiB);
  await row({
    title: 'three senders, one receiver, 64 bytes',
    contenders: {
      mmapkit: () => timed('queue', 500 * scale, blocking),
      'for await': () => timed('queue', 200 * scale, looping),
      'process.send': () => timed('send', 40 * scale, listening),
    },
    goals: [
      { over: 'process.send', atLeast: 10 },
      { subject: 'for await', over: 'process.send' },
    ],
  });
  queue.close();
  endTeam(team);
  await idlePool({ row }, `${name}-idle`);
}
