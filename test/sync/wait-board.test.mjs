import { expect } from 'chai';
import fs from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { mapAnonymous, mapFile } from 'mmapkit';
import { startChild } from '../support/children.mjs';
import { closing } from '../support/fixtures.mjs';
import { itWith, linuxCalls, needs, windows } from '../support/platform.mjs';

const needsBoard = () => linuxCalls && 'Linux needs no wait board';

function boardPath() {
  const { homedir, uid } = userInfo();
  const folder = windows ? join(homedir, 'AppData/Local/Temp/mmapkit') : `/var/tmp/mmapkit-${uid}`;
  return join(folder, 'wait-board-1');
}

/** The byte offset of the state of each entry that waits on the word at `fileOffset`. */
function statesFor(fileOffset) {
  const board = fs.readFileSync(boardPath());
  const states = [];
  for (let at = 32; at < board.length; at += 32) {
    const [owner, state, offset] = [0, 4, 16].map((field) => board.readInt32LE(at + field));
    if (owner !== 0 && state !== 0 && offset === fileOffset) states.push(at + 4);
  }
  return states;
}

describe('the wait board', () => {
  itWith([needsBoard], 'reuses the entries of the dead, whose tickets do not count', async () => {
    const offset = 4000;
    const memory = closing(mapAnonymous(offset + 8, { shared: true }));
    const waitTenTimes = ({ kit, say }, handle, offset) => {
      const memory = kit.attach(handle);
      for (let count = 0; count < 10; count++) memory.waitAsync(offset, 0);
      say('waiting');
      return new Promise(() => {});
    };
    const counts = [];
    for (let round = 0; round < 3; round++) {
      const child = startChild(waitTenTimes, [memory.handle, offset]);
      await child.next();
      await child.kill();
      counts.push(statesFor(offset).length);
    }
    // The board outlives the tests, so earlier runs may have left entries too.
    expect(counts[0]).to.be.at.least(10);
    expect(counts).to.eql(Array(3).fill(counts[0]));
    const waiting = memory.waitAsync(offset, 0);
    expect([memory.notify(offset), await waiting]).to.eql([1, 'ok']);
  });

  // A notifier in another login session marks the entry, but its wake goes to another semaphore.
  itWith([needs.windows], 'is looked at before a second has passed, with no wake', async () => {
    const offset = 4004;
    const memory = closing(mapAnonymous(offset + 4));
    const outcomes = [];
    while (outcomes.length < 5 && !outcomes.includes('ok')) {
      const waiting = memory.waitAsync(offset, 0);
      const board = closing(mapFile(boardPath(), { flags: 'r+' }));
      await sleep(100);
      for (const at of statesFor(offset)) board.writeInt32LE(board.readInt32LE(at) | 1, at);
      outcomes.push(await Promise.race([waiting, sleep(400, 'late')]));
      await waiting;
    }
    expect(outcomes).to.include('ok');
  });
});
