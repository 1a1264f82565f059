// Loops whose steps never have to wait still let the event loop turn.
import { expect } from 'chai';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { createChannel, mapAnonymous, Mutex, openChannel, openQueue } from 'mmapkit';
import { closing, mapContent, sharedName } from '../support/fixtures.mjs';
import tools from '../support/tools.cjs';

// Quick steps come first, so that a loop cannot get by on guessing from them.
const [QUICK, SLOW] = [600, 12];
const STEPS = QUICK + SLOW;

function filled(sender) {
  for (let left = STEPS; left > 0; left--) sender.send('job');
  return sender;
}

const newQueue = () => closing(openQueue(sharedName(), { capacity: 16 * STEPS }));
const text = () => mapContent('a job\n'.repeat(STEPS));
const stepOf = (items) => items.next.bind(items);
const stepThrough = (iterable) => stepOf(iterable[Symbol.asyncIterator]());

const LOOPS = {
  'for await over a queue': () => stepThrough(filled(newQueue())),
  'for await over a channel'() {
    const name = sharedName();
    filled(closing(createChannel(name)));
    return stepThrough(closing(openChannel(name)));
  },
  receiveAsync() {
    const queue = filled(newQueue());
    return () => queue.receiveAsync();
  },
  'receiveAsync that times out at once'() {
    const queue = newQueue();
    return () => queue.receiveAsync({ timeout: 0 }).catch(() => {});
  },
  sendAsync() {
    const queue = newQueue();
    return () => queue.sendAsync('job');
  },
  lockAsync() {
    const mutex = new Mutex(closing(mapAnonymous(16)));
    return async () => (await mutex.lockAsync()).unlock();
  },
  'waitAsync on a word that has changed'() {
    const memory = closing(mapAnonymous(4));
    return () => memory.waitAsync(0, 1);
  },
  linesAsync: () => stepThrough(text().linesAsync()),
  searchAsync: () => stepThrough(text().searchAsync('job')),
  searchLinesAsync: () => stepThrough(text().searchLinesAsync('job')),
  matchAllAsync: () => stepThrough(text().matchAllAsync(/(?<=a )(job)/)),
};

/** A job of 3 ms, and the most of them that have run without a turn of the event loop. */
function slowJobs() {
  let sinceTurn = 0;
  const jobs = {
    most: 0,
    run() {
      if (sinceTurn === 0) setImmediate(() => (sinceTurn = 0));
      jobs.most = Math.max(jobs.most, ++sinceTurn);
      tools.pause(3);
    },
  };
  return jobs;
}

describe('the event loop gets its turn between slow jobs', () => {
  for (const [title, prepare] of Object.entries(LOOPS)) {
    it(`in a loop of ${title}`, async () => {
      const [step, jobs] = [prepare(), slowJobs()];
      for (let index = 0; index < STEPS; index++) {
        expect((await step())?.done).to.not.equal(true);
        if (index >= QUICK) jobs.run();
      }
      expect(jobs.most).to.be.within(1, 6);
    });
  }

  it('when a backlog meets many pending receives', async () => {
    const [queue, jobs] = [newQueue(), slowJobs()];
    const pending = Array.from({ length: 30 }, () => queue.receiveAsync().then(jobs.run));
    filled(queue);
    await Promise.all(pending);
    expect(jobs.most).to.be.within(1, 6);
  });

  it('but the first call after a turn never waits for another', async () => {
    const queue = filled(newQueue());
    await queue.receiveAsync();
    tools.pause(3);
    await nextTurn();
    const receiving = queue.receiveAsync();
    expect(queue.size).to.equal(STEPS - 2);
    await receiving;
  });
});

describe('a call that has to let the event loop turn', () => {
  async function useUpTurn() {
    await filled(newQueue()).receiveAsync();
    tools.pause(3);
  }

  function queueOf(...messages) {
    const queue = closing(openQueue(sharedName(), { encoding: 'utf8' }));
    for (const message of messages) queue.send(message);
    return queue;
  }

  it('takes its message at once, and keeps it through an abort and a close', async () => {
    const [queue, stop] = [queueOf('older', 'newer'), new AbortController()];
    await useUpTurn();
    const receiving = queue.receiveAsync({ signal: stop.signal });
    expect(queue.tryReceive()).to.equal('newer');
    stop.abort();
    queue.close();
    expect(await receiving).to.equal('older');
  });

  it('settles before a later receive', async () => {
    const [queue, order] = [queueOf('older', 'newer'), []];
    const receive = () => queue.receiveAsync().then((message) => order.push(message));
    await useUpTurn();
    await Promise.all([nextTurn().then(receive), receive()]);
    expect(order).to.eql(['older', 'newer']);
  });

  it('takes a free mutex at once, and hands it over despite an abort', async () => {
    const [mutex, stop] = [new Mutex(closing(mapAnonymous(16))), new AbortController()];
    await useUpTurn();
    const locking = mutex.lockAsync({ signal: stop.signal });
    expect(mutex.tryLock()).to.equal(null);
    stop.abort();
    (await locking).unlock();
    expect(mutex.tryLock()).to.not.equal(null);
  });
});
