// A pool of workers counts the zero bytes of one file, a part at a time. They get the file's own
// memory, and need not load mmapkit. On Node 20 a view holds just under 4 GiB, so post a view of each
// part of a larger file instead.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { mapFile } from 'mmapkit';

if (isMainThread) {
  const image = mapFile('disk.img');
  const bytes = image.share();
  image.close();
  const PART = 2 ** 18; // Some tens of MiB suit a large file.
  let [next, zeros] = [0, 0];

  async function work() {
    const worker = new Worker(new URL(import.meta.url), { workerData: bytes });
    while (next < bytes.length) {
      worker.postMessage([next, (next += PART)]);
      const [count] = await once(worker, 'message');
      zeros += count;
    }
    await worker.terminate();
  }

  await Promise.all([work(), work()]);
  console.log(zeros); // → 1048556
} else {
  parentPort.on('message', ([start, end]) => {
    const part = workerData.subarray(start, end);
    let count = 0;
    for (let at = 0; at < part.length; at++) if (part[at] === 0) count++;
    parentPort.postMessage(count);
  });
}
