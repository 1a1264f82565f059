// Any number of workers take requests from one queue. Each client has a queue for its replies, and
// names it in the request. Opening costs far more than sending, so a busy worker should keep its reply
// queues open. A reply to a client that has already removed its queue creates that queue again.
import { fork } from 'node:child_process';
import { openQueue, unlinkShared } from 'mmapkit';

const [script, jobsName] = process.argv.slice(1);
const json = { encoding: 'json' };

if (jobsName === undefined) {
  const names = [`jobs-${process.pid}`, `replies-${process.pid}`];
  const [jobs, replies] = names.map((name) => openQueue(name, json));
  const workers = [fork(script, [names[0]]), fork(script, [names[0]])];

  const numbers = [3, 4, 5];
  for (const [id, number] of numbers.entries()) {
    await jobs.sendAsync({ id, number, replyTo: names[1] });
  }

  // Replies come in any order. A job that a worker had taken when it died gets none.
  const squares = [];
  for (let left = numbers.length; left > 0; left--) {
    const { id, square } = await replies.receiveAsync({ timeout: 60_000 });
    squares[id] = square;
  }
  console.log(squares.join(' ')); // → 9 16 25

  const exits = workers.map((worker) => new Promise((resolve) => worker.on('exit', resolve)));
  for (let left = workers.length; left > 0; left--) await jobs.sendAsync('stop');
  await Promise.all(exits);
  for (const name of names) unlinkShared(name);
} else {
  for await (const job of openQueue(jobsName, json)) {
    if (job === 'stop') break;
    const replies = openQueue(job.replyTo, json);
    await replies.sendAsync({ id: job.id, square: job.number ** 2 });
    replies.close();
  }
}
