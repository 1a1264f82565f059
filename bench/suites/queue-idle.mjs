// What one message to a pool of idle workers costs in CPU time, over the sender and all the workers.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { openQueue, unlinkShared } from 'mmapkit';

const WORKERS = 16;
const MESSAGES = 800;
const GAP = 2;

async function startPool(...args) {
  const script = new URL('queue-idle-peer.mjs', import.meta.url);
  const pool = Array.from({ length: WORKERS }, () => fork(script, args));
  await Promise.all(pool.map((worker) => once(worker, 'message')));
  return pool;
}

async function totalsOf(pool) {
  const reports = await Promise.all(
    pool.map((worker) => (worker.send('report'), once(worker, 'message'))),
  );
  const total = (field) => reports.reduce((sum, [report]) => sum + report[field], 0);
  return { microseconds: total('microseconds'), sum: total('sum') };
}

async function cpuOf(pool, send) {
  const before = await totalsOf(pool);
  const start = process.cpuUsage();
  for (let id = 0; id < MESSAGES; id++) await sleep(GAP, send({ id }));
  const { user, system } = process.cpuUsage(start);
  await sleep(20);
  const after = await totalsOf(pool);
  const microseconds = user + system + after.microseconds - before.microseconds;
  return { answer: after.sum - before.sum, milliseconds: microseconds / 1000 };
}

/** `process.send` takes the workers in turn, as the queue does. */
export async function idlePool({ row }, name) {
  const queue = openQueue(name, { encoding: 'json' });
  const [receivers, listeners] = [await startPool(name), await startPool()];
  process.on('exit', () => unlinkShared(name));
  await row({
    title: `CPU for one message to an idle pool of ${WORKERS}`,
    operations: MESSAGES,
    contenders: {
      mmapkit: () => cpuOf(receivers, (job) => queue.send(job)),
      'process.send': () => cpuOf(listeners, (job) => listeners[job.id % WORKERS].send(job)),
    },
    goals: [{ over: 'process.send', atMost: 1 }],
  });
  queue.close();
  for (const worker of [...receivers, ...listeners]) worker.disconnect();
}
