// One process receives UDP, and every reader of a channel gets every datagram. `trySend` drops one
// rather than stall the socket when a reader falls behind.
import { fork } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createChannel, openChannel } from 'mmapkit';

const [script, channel] = process.argv.slice(1);

if (channel === undefined) {
  const name = `ticks-${process.pid}`;
  const writer = createChannel(name, { capacity: 4 << 20 });
  const readers = [fork(script, [name]), fork(script, [name])];
  await Promise.all(readers.map((reader) => once(reader, 'message')));

  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  socket.on('message', (datagram) => {
    if (datagram.length === 0) socket.close(() => writer.close());
    else if (!writer.trySend(datagram)) console.error('dropped a datagram');
  });

  // This stands in for the network. An empty datagram ends the example.
  await once(socket, 'listening');
  for (const text of ['101.5', '101.7', '']) socket.send(text, socket.address().port, '127.0.0.1');
} else {
  const reader = openChannel(channel);
  process.send('joined');
  const ticks = [];
  for await (const datagram of reader) ticks.push(datagram.toString());
  reader.close();
  console.log(ticks.join(' '));
}
// → 101.5 101.7
// → 101.5 101.7
