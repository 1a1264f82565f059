// Of those who create one name together, one builds the memory while the rest wait.
import { expect } from 'chai';
import { setTimeout as sleep } from 'node:timers/promises';
import { createShared } from 'mmapkit';
import { startChild } from '../support/children.mjs';
import { closing, sharedName } from '../support/fixtures.mjs';
import { itWith, needs } from '../support/platform.mjs';

/**
 * Starts a process that creates `name`, and says 'building' when it has reserved the memory. It then
 * waits for the first word of `gate` to be set, if it is given one.
 */
function startCreator(call, name, gate) {
  return startChild(
    ({ kit, require, say, pause }, call, name, gate) => {
      const { native } = require('./internals.cjs');
      const { publish } = native;
      native.publish = (...args) => {
        say('building');
        for (const memory = gate && kit.openShared(gate); gate && memory.readInt32LE(0) === 0;)
          pause(5);
        publish(...args);
      };
      say('starting');
      try {
        if (call === 'createShared') kit.createShared(name, 4096, { exclusive: false });
        else kit[call](name, { capacity: 4096 });
        // A channel is taken only while its writer lives.
        if (gate) setInterval(() => {}, 1000);
        return 'opened';
      } catch ({ code }) {
        return code;
      }
    },
    [call, name, gate],
  );
}

describe('a creator that finds another at work', () => {
  const test = (title, run) => itWith([needs.fileLocks], title, run);

  async function race(call) {
    const [name, gate] = [sharedName(), closing(createShared(sharedName(), 4))];
    const builder = startCreator(call, name, gate.name);
    expect([await builder.next(), await builder.next()]).to.eql(['starting', 'building']);
    const waiter = startCreator(call, name);
    await sleep(100, await waiter.next());
    return { builder, waiter, finish: () => gate.writeInt32LE(1) };
  }

  for (const call of ['createShared', 'openCache', 'openQueue', 'createChannel']) {
    test(`builds no copy in ${call}`, async () => {
      const { builder, waiter, finish } = await race(call);
      finish();
      expect([await builder.next(), await waiter.result()]).to.eql([
        'opened',
        call === 'createChannel' ? 'EEXIST' : 'opened',
      ]);
    });
  }

  test('takes over when that one dies', async () => {
    const { builder, waiter } = await race('openCache');
    await builder.kill();
    expect([await waiter.next(), await waiter.result()]).to.eql(['building', 'opened']);
  });

  test('goes ahead when that one hangs, and that one then opens its memory', async () => {
    const { builder, waiter, finish } = await race('openCache');
    expect([await waiter.next(), await waiter.result()]).to.eql(['building', 'opened']);
    finish();
    expect(await builder.next()).to.equal('opened');
  });
});
