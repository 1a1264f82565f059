// Cluster workers share one table, which takes the same RAM however many read it. After the table,
// the memory holds a mutex and a counter that all workers change.
import cluster from 'node:cluster';
import { once } from 'node:events';
import { attach, mapAnonymous, Mutex } from 'mmapkit';

const ENTRIES = 10_000_000;
const LOCK = ENTRIES * 4;
const TOTAL = LOCK + Mutex.BYTES;

if (cluster.isPrimary) {
  const memory = mapAnonymous(TOTAL + 8, { shared: true });
  const table = memory.view(Uint32Array, 0, ENTRIES);
  for (let key = 0; key < ENTRIES; key++) table[key] = key * 3;

  const workers = [1, 2, 3].map((KEY) => cluster.fork({ TABLE: memory.handle, KEY }));
  await Promise.all(workers.map((worker) => once(worker, 'exit')));
  console.log(memory.readDoubleLE(TOTAL)); // → 18
  memory.close();
} else {
  const memory = attach(process.env.TABLE);
  const value = memory.view(Uint32Array, 0, ENTRIES)[process.env.KEY];

  const guard = await new Mutex(memory, LOCK).lockAsync();
  try {
    if (guard.ownerDied) console.error('a worker died in mid-update: check the total');
    memory.writeDoubleLE(memory.readDoubleLE(TOTAL) + value, TOTAL);
  } finally {
    guard.unlock();
  }
  cluster.worker.disconnect();
}
