import { expect } from 'chai';
import fs from 'node:fs';
import { inChild, traced } from '../support/children.mjs';
import { MiB, tempFile, tempPath } from '../support/fixtures.mjs';
import { itWith, linuxCalls, needs } from '../support/platform.mjs';

/** The advice on the order of reads that the child gives, with repeats of a pair left out. */
async function adviceGiven(run) {
  const log = tempPath();
  await inChild(run, [tempFile(Buffer.alloc(3 * MiB, 'ab'))], { prefix: traced('madvise', log) });
  const given = fs.readFileSync(log, 'utf8').match(/(?<=MADV_)(SEQUENTIAL|NORMAL|RANDOM)/g) ?? [];
  return given.join(' ').replace(/(SEQUENTIAL NORMAL)( \1)+/, '$1');
}

describe('a long scan', () => {
  for (const method of ['count', 'countAsync']) {
    const title = `by ${method} is advised as sequential while it lasts, except with Linux's calls`;
    itWith([needs.strace], title, async () => {
      const given = await adviceGiven(`({ kit }, path) => kit.mapFile(path).${method}('b')`);
      expect(given).to.equal(linuxCalls ? '' : 'SEQUENTIAL NORMAL');
    });
  }

  itWith([needs.strace], "leaves the user's own advice alone", async () => {
    const given = await adviceGiven(({ kit }, path) => {
      const file = kit.mapFile(path);
      file.advise('random');
      return file.count('b');
    });
    expect(given).to.equal('RANDOM');
  });
});
