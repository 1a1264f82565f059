// Removes a name at exit, also after Ctrl-C. Node runs no `exit` listener when a signal kills the
// process, so the signal has to be handled.
import { openQueue, unlinkShared } from 'mmapkit';

const name = `scratch-${process.pid}`;
const queue = openQueue(name);

process.on('exit', () => {
  unlinkShared(name);
  console.log('removed'); // → removed
});
process.on('SIGINT', () => process.exit(130));
process.on('SIGTERM', () => process.exit(143));

queue.send('work');
await queue.receiveAsync();
