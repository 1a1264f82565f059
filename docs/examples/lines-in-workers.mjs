// Splits a log among workers at any offsets. With `whole: true`, each reads the lines that start in
// its range, so every line is read exactly once.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { mapFile } from 'mmapkit';

const log = mapFile('app.log');
if (isMainThread) {
  const parts = 4;
  const cut = (part) => Math.floor((log.length * part) / parts);
  const answers = Array.from({ length: parts }, async (_, part) => {
    const range = { start: cut(part), end: cut(part + 1) };
    const [words] = await once(
      new Worker(new URL(import.meta.url), { workerData: range }),
      'message',
    );
    return words;
  });
  console.log((await Promise.all(answers)).reduce((a, b) => a + b)); // → 12
} else {
  let words = 0;
  for (const line of log.lines({ ...workerData, whole: true })) words += line.split(' ').length;
  parentPort.postMessage(words);
}
log.close();
