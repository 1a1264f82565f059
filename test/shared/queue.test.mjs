import { expect } from 'chai';
import { once } from 'node:events';
import { createShared, openQueue, openShared, unlinkShared } from 'mmapkit';
import { inChild, startChild } from '../support/children.mjs';
import {
  afterTest,
  closing,
  expectBytes,
  MiB,
  patterned,
  rejectsCode,
  sharedName,
  throwsCode,
} from '../support/fixtures.mjs';
import internals from '../support/internals.cjs';
import { DISPOSE, harness } from '../support/platform.mjs';
import tools from '../support/tools.cjs';
import messageAt from './messages.cjs';

// From docs/formats.md.
const [KNOWN_TAIL, HEAD, SENT, TAIL, TAKEN, RING] = [144, 256, 260, 384, 388, 768];
const SPACE_SIGNAL = 640;

describe('a queue', () => {
  let name;
  beforeEach(() => (name = sharedName()));
  const open = (options) => closing(openQueue(name, options));

  it('keeps its messages while no one has it open, until its name is removed', async () => {
    await inChild(
      ({ kit }, name) => ['a', 'b'].forEach((text) => kit.openQueue(name).send(text)),
      [name],
    );
    const queue = open();
    expect([queue.size, queue.receive(), queue.size]).to.eql([2, Buffer.from('a'), 1]);
    unlinkShared(name);
    expect([open().size, String(queue.receive()), queue.tryReceive()]).to.eql([0, 'b', undefined]);
  });

  it('takes any binary view, and gives copies to keep', () => {
    const queue = open({ capacity: 4096 });
    const kept = Array.from(
      { length: 3000 },
      (_, index) => (queue.send(messageAt(index)), queue.receive()),
    );
    kept.forEach((message, index) => expectBytes(message, messageAt(index)));
    for (const data of [
      Uint16Array.of(0x6968),
      new DataView(Uint8Array.of(0, 104, 105).buffer, 1),
    ]) {
      queue.send(data);
      expect(String(queue.receive())).to.equal('hi');
    }
  });

  it('copies into a Buffer that is large enough', () => {
    const [queue, into] = [open(), Buffer.alloc(4)];
    for (const text of ['abc', 'too long']) queue.send(text);
    expect([queue.receive({ into }), queue.receive({ into }), into].map(String)).to.eql([
      'abc',
      'too long',
      'abc\0',
    ]);
  });

  it('copies into a Buffer of just the right size, and only in the call that was given it', () => {
    const [queue, into] = [open(), Buffer.alloc(3)];
    for (const text of ['one', 'two']) queue.send(text);
    expect([queue.receive({ into }), queue.tryReceive(), into].map(String)).to.eql([
      'one',
      'two',
      'one',
    ]);
  });

  it('takes a detached Buffer as one in which nothing fits', () => {
    const [queue, into] = [open(), Buffer.alloc(4)];
    structuredClone(into.buffer, { transfer: [into.buffer] });
    for (const text of ['', 'abc']) {
      queue.send(text);
      expect(String(queue.receive({ into }))).to.equal(text);
    }
  });

  it('says why a value cannot be written as JSON', () => {
    const value = { toJSON: () => expect.fail('no such date') };
    const send = () => open({ encoding: 'json' }).send(value);
    expect(throwsCode(send, 'ERR_INVALID_ARG_VALUE').message).to.contain('no such date');
  });

  it('carries text and every JSON value, of which none ends a loop', async () => {
    const [text, json] = [open({ encoding: 'utf8' }), open({ encoding: 'json' })];
    json.send('é€😀');
    expect(text.receive()).to.equal('"é€😀"');
    const values = [null, false, 0, '', [], { a: [1.5, '\ud800'] }];
    for (const value of values) await json.sendAsync(value);
    const received = [];
    for await (const value of json) if (received.push(value) === values.length) break;
    expect(received).to.eql(values);
    json.send(null);
    expect([json.tryReceive(), json.tryReceive()]).to.eql([null, undefined]);
  });

  it('hands over a message that is not JSON in its error, and goes on', () => {
    const json = open({ encoding: 'json' });
    for (const text of ['{oops', '1']) open().send(text);
    expect(String(throwsCode(() => json.receive(), 'ERR_MMAP_ENCODING').data)).to.equal('{oops');
    expect(json.receive()).to.equal(1);
  });

  it("has its creator's capacity, and makes senders wait while it is full", async () => {
    open({ capacity: 32 });
    const queue = open({ capacity: MiB, encoding: 'utf8' });
    throwsCode(() => queue.send('x'.repeat(25)), 'EMSGSIZE');
    expect(['x'.repeat(24), ''].map((text) => queue.trySend(text))).to.eql([true, false]);
    throwsCode(() => queue.send('a', { timeout: 5 }), 'ETIMEDOUT');
    const data = Buffer.from('a');
    const sending = [queue.sendAsync(data), queue.sendAsync(data.fill('b')), queue.sendAsync('c')];
    throwsCode(() => queue.send('d'), 'EBUSY');
    const received = await Promise.all([0, 1, 2, 3].map(() => queue.receiveAsync()));
    await Promise.all(sending);
    expect(received.slice(1)).to.eql(['a', 'b', 'c']);
  });

  it('rounds its capacity up to a multiple of 8', () => {
    const queue = open({ capacity: 17 });
    expect(queue.trySend('x'.repeat(16))).to.equal(true);
    throwsCode(() => queue.send('x'.repeat(17)), 'EMSGSIZE');
  });

  for (const [title, limit] of [
    ['2^31', 2 ** 31],
    ['2^32', 2 ** 32],
  ]) {
    it(`has the right size and room while its counts and positions pass ${title}`, () => {
      const [queue, memory] = [open({ capacity: 64, encoding: 'utf8' }), closing(openShared(name))];
      for (const offset of [SENT, TAKEN]) memory.writeUInt32LE(limit - 2, offset);
      for (const offset of [KNOWN_TAIL, HEAD, TAIL]) memory.writeUInt32LE(limit - 32, offset);
      expect([...'abcde'].map((text) => queue.trySend(text) && queue.size)).to.eql([
        1,
        2,
        3,
        4,
        false,
      ]);
      expect([...'abcd'].flatMap(() => [queue.tryReceive(), queue.size]).join('')).to.equal(
        'a3b2c1d0',
      );
    });
  }

  it('has a size from 0 to the most messages that fit, and reports any more as damage', () => {
    const [queue, memory] = [open({ capacity: 32 }), closing(openShared(name))];
    while (queue.trySend(''));
    expect(queue.size).to.equal(4);
    memory.writeInt32LE(5, SENT);
    throwsCode(() => queue.size, 'ERR_MMAP_FORMAT');
    // What a reader sees if messages pass through between its looks at the two counts.
    memory.writeInt32LE(7, TAKEN);
    expect(queue.size).to.equal(0);
  });

  it('lets no receiveAsync overtake one that is pending', async () => {
    const queue = open({ encoding: 'utf8' });
    const pending = [queue.receiveAsync(), queue.receiveAsync()];
    for (const text of 'abc') queue.send(text);
    expect(await Promise.all([...pending, queue.receiveAsync()])).to.eql([...'abc']);
  });

  it('lets no message that fits overtake a pending one that does not', async () => {
    const [queue, large] = [open({ capacity: 32, encoding: 'utf8' }), 'x'.repeat(24)];
    queue.send('first');
    const sending = [queue.sendAsync(large), queue.sendAsync('small')];
    expect([queue.trySend(''), queue.size]).to.eql([false, 1]);
    const received = await Promise.all([0, 1, 2].map(() => queue.receiveAsync()));
    await Promise.all(sending);
    expect(received).to.eql(['first', large, 'small']);
  });

  it('wakes the senders that wait for the mutex once it has sent', () => {
    const [queue, memory] = [open(), closing(openShared(name))];
    memory.writeInt32LE(1, SPACE_SIGNAL);
    queue.send('a');
    expect(memory.readInt32LE(SPACE_SIGNAL)).to.equal(2);
  });

  it('loses nothing to a receive that timed out, was aborted or was left', async () => {
    const queue = open();
    throwsCode(() => queue.receive({ timeout: 5 }), 'ETIMEDOUT');
    await rejectsCode(queue.receiveAsync({ timeout: 5 }), 'ETIMEDOUT');
    await rejectsCode(queue.receiveAsync({ signal: AbortSignal.timeout(5) }), 'ABORT_ERR');
    const loop = queue[Symbol.asyncIterator]();
    const pending = loop.next();
    await loop.return();
    queue.send('kept');
    expect([(await pending).done, String(queue.tryReceive())]).to.eql([true, 'kept']);
  });

  it("ends only its own handle's loop on close", async () => {
    const [closed, other] = [open(), open()];
    const [loop, waiting] = [closed[Symbol.asyncIterator]().next(), closed.receiveAsync()];
    const staying = other.receiveAsync();
    closed[DISPOSE]();
    expect((await loop).done).to.equal(true);
    await rejectsCode(waiting, 'ERR_MMAP_CLOSED');
    for (const call of ['send', 'trySend']) throwsCode(() => closed[call]('a'), 'ERR_MMAP_CLOSED');
    for (const call of ['receive', 'tryReceive'])
      throwsCode(() => closed[call](), 'ERR_MMAP_CLOSED');
    throwsCode(() => closed.size, 'ERR_MMAP_CLOSED');
    other.send('on');
    expect(String(await staying)).to.equal('on');
  });

  it('wakes a sleeping receiver for each message, without polling', async () => {
    afterTest(internals.stopPolling());
    const receiving = [open(), open(), open()].map((queue) => queue.receiveAsync());
    const worker = tools.startWorker(({ kit }, name) => {
      const queue = kit.openQueue(name);
      for (const text of 'abc') queue.send(text);
    }, name);
    await once(worker, 'exit');
    expect((await Promise.all(receiving)).map(String)).to.have.members([...'abc']);
  });

  it('refuses bad arguments, and then has made and sent nothing', async () => {
    throwsCode(() => open({ capacity: 8 }), 'ERR_OUT_OF_RANGE');
    throwsCode(() => open({ encoding: 'hex' }), 'ERR_INVALID_ARG_VALUE');
    throwsCode(() => open({ mode: 'rw' }), 'ERR_INVALID_ARG_VALUE');
    throwsCode(() => openShared(name), 'ENOENT');
    const [bytes, json] = [open(), open({ encoding: 'json' })];
    throwsCode(() => bytes.send({}), 'ERR_INVALID_ARG_TYPE');
    throwsCode(() => json.send(undefined), 'ERR_INVALID_ARG_TYPE');
    await rejectsCode(json.sendAsync({ big: 1n }), 'ERR_INVALID_ARG_VALUE');
    await rejectsCode(bytes.receiveAsync({ timeout: -1 }), 'ERR_OUT_OF_RANGE');
    expect(bytes.size).to.equal(0);
  });

  it('reports damage to its positions or frames', () => {
    for (const [offset, call] of [
      [HEAD, 'send'],
      [KNOWN_TAIL, 'send'],
      [HEAD, 'tryReceive'],
      [TAIL, 'tryReceive'],
      [RING, 'tryReceive'],
      [RING + 4, 'tryReceive'],
    ]) {
      for (const word of [3, 2 ** 30, -(2 ** 31)]) {
        name = sharedName();
        const queue = open({ capacity: 256 });
        queue.send(patterned(20));
        closing(openShared(name)).writeInt32LE(word, offset);
        throwsCode(() => queue[call]('a', { timeout: 0 }), 'ERR_MMAP_FORMAT');
      }
    }
  });

  it('reports damage to a loop, rather than end it', async () => {
    const queue = open();
    closing(openShared(name)).writeInt32LE(3, HEAD);
    await rejectsCode(queue[Symbol.asyncIterator]().next(), 'ERR_MMAP_FORMAT');
  });

  it('takes each message of four senders to one of three receivers, past 2^32 bytes', async () => {
    // Every fourth message is large. Under a harness there are fewer, and the positions start late.
    const COUNT = harness === undefined ? 17_000 : 400;
    const queue = open({ capacity: 2 * MiB });
    const memory = closing(openShared(name));
    for (const offset of [SENT, TAKEN]) memory.writeInt32LE(-500, offset);
    if (harness) for (const offset of [KNOWN_TAIL, HEAD, TAIL]) memory.writeInt32LE(-MiB, offset);
    const times = closing(createShared(sharedName(), 4 * COUNT));
    const receivers = ['receive', 'receive', 'receiveAsync'].map((method) =>
      startChild(
        async ({ kit, assert }, name, timesName, count, method) => {
          const [queue, times] = [kit.openQueue(name), kit.openShared(timesName).buffer];
          const [latest, options] = [[-1, -1, -1, -1], { into: Buffer.alloc(256 * 1024) }];
          let bytes = 0;
          for (let message; (message = await queue[method](options)).length > 0;) {
            const id = message.readInt32LE(0);
            const sender = Math.floor(id / count);
            assert(id > latest[sender], 'out of order');
            assert.equal(message.readInt32LE(message.length - 4), id);
            Atomics.add(times, (latest[sender] = id), 1);
            bytes += message.length;
          }
          return bytes;
        },
        [name, times.name, COUNT, method],
      ),
    );
    await Promise.all(
      ['send', 'send', 'send', 'sendAsync'].map((method, sender) =>
        inChild(
          async ({ kit }, name, first, count, method) => {
            const [queue, source] = [kit.openQueue(name), Buffer.alloc(256 * 1024)];
            for (let id = first; id < first + count; id++) {
              const message = source.subarray(
                0,
                id % 4 === 0 ? source.length - (id % 99) : 8 + (id % 99),
              );
              for (const offset of [0, message.length - 4]) message.writeInt32LE(id, offset);
              await queue[method](message);
            }
          },
          [name, sender * COUNT, COUNT, method],
        ),
      ),
    );
    for (let ends = 0; ends < receivers.length; ends++) await queue.sendAsync('');
    const bytes = await Promise.all(receivers.map((receiver) => receiver.result()));
    expect(bytes.reduce((sum, part) => sum + part)).to.be.above(harness ? MiB : 2 ** 32);
    expect([times.indexOfNot(1), queue.size]).to.eql([-1, 0]);
  });
});
