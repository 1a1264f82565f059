// A worker of the idle pool. It takes jobs from a queue or from its parent, and reports its CPU time.
import { openQueue } from 'mmapkit';

const [name] = process.argv.slice(2);
let sum = 0;

process.on('message', (message) => {
  if (message !== 'report') return void (sum += message.id);
  const { user, system } = process.cpuUsage();
  process.send({ microseconds: user + system, sum });
});
process.on('disconnect', () => process.exit());
process.send('ready');
if (name !== undefined)
  for await (const job of openQueue(name, { encoding: 'json' })) sum += job.id;
