// A `vm` timeout can end a receive or a get anywhere. The handle must still give right answers.
import { expect } from 'chai';
import { createChannel, openCache, openChannel, openQueue } from 'mmapkit';
import { inChild } from '../support/children.mjs';
import { closing, sharedName } from '../support/fixtures.mjs';

const CUT = new Error('cut short');
const BUILT_INS = [
  [Atomics, 'load'],
  [Atomics, 'compareExchange'],
  [Math, 'min'],
  [WeakMap.prototype, 'set'],
  [globalThis, 'Int32Array'],
];

/** Ends `call` just before its use number `point` of a built-in, and says whether it got that far. */
function cutAt(point, call) {
  const real = BUILT_INS.map(([owner, name]) => owner[name]);
  let uses = 0;
  const counted =
    (use) =>
    (...args) => {
      if (++uses === point) throw CUT;
      return use(...args);
    };
  const traps = {
    apply: counted(Reflect.apply),
    construct: counted((Type, args) => new Type(...args)),
  };
  BUILT_INS.forEach(([owner, name], index) => (owner[name] = new Proxy(real[index], traps)));
  try {
    call();
  } catch (error) {
    if (error !== CUT) throw error;
  } finally {
    BUILT_INS.forEach(([owner, name], index) => (owner[name] = real[index]));
  }
  return uses >= point;
}

/** Repeats `scenario(cut)` until `cut(call)` has ended `call` at every point. */
function atEveryPoint(scenario) {
  let point = 0;
  for (let more = true; more;) scenario((call) => (more = cutAt(++point, call)));
  expect(point).to.be.above(2);
}

// Eight of these fill a slab, so the ninth needs a new one.
const message = (number) => Buffer.alloc(1016, number + 1);

function drain(receiver) {
  const messages = [];
  for (let next; (next = receiver.tryReceive());) messages.push(next);
  return messages;
}

describe('a read that is cut short while it takes new memory', () => {
  const ENDS = {
    queue: (name) => Array(2).fill(closing(openQueue(name))),
    channel: (name) => [closing(createChannel(name)), closing(openChannel(name))],
  };
  for (const [kind, open] of Object.entries(ENDS)) {
    it(`leaves the messages of a ${kind} whole`, () => {
      atEveryPoint((cut) => {
        const [sender, receiver] = open(sharedName());
        const sent = Array.from({ length: 11 }, (_, number) => message(number));
        for (const each of sent) sender.send(each);
        const before = Array.from({ length: 8 }, () => receiver.tryReceive());
        cut(() => receiver.tryReceive());
        const after = drain(receiver);
        expect(after.length).to.be.within(2, 3);
        expect([...before, ...after]).to.eql([...sent.slice(0, 8), ...sent.slice(-after.length)]);
      });
    });
  }

  it('leaves the values of a cache whole', () => {
    atEveryPoint((cut) => {
      const cache = closing(openCache(sharedName(), { capacity: 65536 }));
      cache.set('k', 'a value');
      cut(() => cache.get('k'));
      expect(String(cache.get('k'))).to.equal('a value');
    });
  });
});

describe('a channel reader that vm timeouts cut short', () => {
  it('never gets the bytes of one message as another', async () => {
    const wrong = await inChild(
      ({ kit, require, codeOf }, name) => {
        const writer = kit.createChannel(name);
        const reader = kit.openChannel(name);
        const messages = [1, 2, 3, 4, 5].map((length) => Buffer.alloc(length, length));
        const script = new (require('node:vm').Script)('for (;;) receive()');
        let [sent, wrong] = [0, 0];
        globalThis.receive = () => {
          const message = reader.tryReceive();
          if (message !== undefined && message[0] !== message.length) wrong++;
        };
        // The first message loads what the rest need.
        writer.send(messages[0]);
        reader.receive();
        for (let cuts = 0; cuts < 150; cuts++) {
          while (writer.trySend(messages[sent % messages.length])) sent++;
          codeOf(() => script.runInThisContext({ timeout: 1 }));
        }
        return wrong;
      },
      [sharedName()],
    );
    expect(wrong).to.equal(0);
  });
});

describe('a receive that is cut short after another receiver has moved on', () => {
  it('does not make the queue look damaged', () => {
    atEveryPoint((cut) => {
      const name = sharedName();
      const [queue, other] = [0, 1].map(() => closing(openQueue(name, { encoding: 'utf8' })));
      for (const text of 'abcd') other.send(text);
      expect(drain(other)).to.have.length(4);
      for (const text of 'ef') other.send(text);
      cut(() => queue.tryReceive());
      expect(drain(queue).join('')).to.be.oneOf(['ef', 'f']);
    });
  });
});

describe('the first read, which would leave a module half loaded if it were cut short', () => {
  for (const kind of ['cache', 'queue', 'channel']) {
    it(`loads none for a ${kind}`, async () => {
      const loaded = await inChild(
        ({ kit, require }, kind, name) => {
          const sender = { cache: kit.openCache, queue: kit.openQueue, channel: kit.createChannel }[
            kind
          ](name);
          const receiver = kind === 'channel' ? kit.openChannel(name) : sender;
          if (kind === 'cache') sender.set('k', 'a');
          else sender.send('a');
          const { prototype } = require('node:module');
          const real = prototype.require;
          const loaded = [];
          prototype.require = function (id) {
            loaded.push(id);
            return real.call(this, id);
          };
          const value = kind === 'cache' ? receiver.get('k') : receiver.tryReceive();
          prototype.require = real;
          return [String(value), ...loaded];
        },
        [kind, sharedName()],
      );
      expect(loaded).to.eql(['a']);
    });
  }
});
