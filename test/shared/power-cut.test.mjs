// On Windows names outlive a reboot, and a power cut can keep a name but lose its content.
import { expect } from 'chai';
import {
  createChannel,
  createShared,
  openCache,
  openChannel,
  openQueue,
  unlinkShared,
} from 'mmapkit';
import { closing, MiB, sharedName, throwsCode } from '../support/fixtures.mjs';

describe('named memory that a power cut has left blank', () => {
  for (const [open, code, create = open] of [
    [openQueue, 'ERR_MMAP_FORMAT'],
    [openCache, 'ERR_MMAP_FORMAT'],
    [openChannel, 'ERR_MMAP_FORMAT', createChannel],
    [createChannel, 'EEXIST'],
  ]) {
    it(`is refused by ${open.name}, which names a way out that works`, () => {
      for (const length of [0, MiB]) {
        const name = sharedName();
        const blank = closing(createShared(name, length));
        const { message } = throwsCode(() => open(name), code);
        expect(message).to.contain('power cut').and.contain('unlinkShared');
        expect([blank.refresh(), blank.indexOfNot(0)]).to.eql([length, -1]);
        unlinkShared(name);
        closing(create(name));
      }
    });
  }
});
