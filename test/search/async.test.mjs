import { expect } from 'chai';
import { setTimeout as sleep } from 'node:timers/promises';
import { mapAnonymous } from 'mmapkit';
import { inChild } from '../support/children.mjs';
import { closing, GiB, MiB, rejectsCode, sparseFile, tempFile } from '../support/fixtures.mjs';
import { itWith, needs } from '../support/platform.mjs';

describe('background scans', () => {
  let memory;
  beforeEach(() => (memory = closing(mapAnonymous(32 * MiB)).fill(`${'.'.repeat(1020)}find`)));

  it('give what their twins give', async () => {
    const matches = [];
    for await (const match of memory.searchAsync(['FIND', 'd.'], {
      ignoreCase: true,
      overlapping: true,
    }))
      matches.push(match);
    expect(matches.length).to.equal(2 * 32 * 1024 - 1);
    expect(JSON.stringify(matches)).to.equal(
      JSON.stringify([...memory.search(['find', 'd.'], { overlapping: true })]),
    );
  });

  it('report rising progress that ends at the total, while the event loop turns', async () => {
    const reports = [];
    let turned = false;
    setImmediate(() => (turned = true));
    await memory.countAsync('find', {
      start: 10,
      onProgress: (done, total) => reports.push([done, total]),
    });
    const done = reports.map(([bytes]) => bytes);
    expect(done)
      .to.have.length.above(1)
      .and.eql([...new Set(done)].sort((a, b) => a - b));
    expect(reports.at(-1)).to.eql([32 * MiB - 10, 32 * MiB - 10]);
    expect(turned).to.equal(true);
  });

  it('can be aborted before, during and between matches', async () => {
    await rejectsCode(memory.countAsync('find', { signal: AbortSignal.abort() }), 'ABORT_ERR');
    const during = new AbortController();
    await rejectsCode(
      memory.countAsync('find', { signal: during.signal, onProgress: () => during.abort() }),
      'ABORT_ERR',
    );
    const between = new AbortController();
    const matches = memory.searchAsync('find', { signal: between.signal });
    await matches.next();
    between.abort();
    await rejectsCode(matches.next(), 'ABORT_ERR');
  });

  itWith([needs.procfs], 'do not keep the file of a closed mapping open', async () => {
    const result = await inChild(
      async ({ kit, fs, usage }, path) => {
        await fs.promises.stat(path);
        const before = usage().descriptors;
        const file = kit.mapFile(path);
        const counting = file.countAsync('x').catch(({ code }) => code);
        file.close();
        return { held: usage().descriptors - before, code: await counting };
      },
      [tempFile('x')],
    );
    expect(result).to.eql({ held: 0, code: 'ERR_MMAP_CLOSED' });
  });

  it('wait for a slow consumer, and stop when the loop is left', async () => {
    let scanned = 0;
    for await (const match of memory.searchAsync('find', {
      onProgress: (done) => (scanned = done),
    })) {
      await sleep(50);
      expect(match.offset).to.equal(1020);
      break;
    }
    await sleep(20);
    expect(scanned).to.be.within(1, MiB);
  });

  itWith(
    [needs.procfs, needs.ownMemory],
    'match at every byte of 1 GiB in bounded memory',
    async () => {
      const result = await inChild(
        async ({ kit, usage }, path) => {
          const zeros = kit.mapFile(path);
          const before = usage().memory;
          const count = await zeros.countAsync(0);
          let last;
          for (last of zeros.search(0)) if (last.offset === 20e6) break;
          for await (last of zeros.searchAsync(0)) if (last.offset === 2e6) break;
          return { count, growth: usage().memory - before };
        },
        [sparseFile(GiB)],
      );
      expect(result.count).to.equal(GiB);
      expect(result.growth).to.be.below(128 * MiB);
    },
  );

  itWith(
    [needs.truncation],
    'never return the zeros of a fault that refresh has since cleared',
    async () => {
      const results = await inChild(
        async ({ kit, fs, nextTurn, pause }, path) => {
          const [file, content] = [kit.mapFile(path), fs.readFileSync(path)];
          const matches = file.searchAsync(0);
          fs.truncateSync(path);
          // A late `next` starts its round on the next turn. Make it late on every machine.
          pause(10);
          const first = matches.next();
          await nextTurn();
          while (!file.faulted) pause(5);
          pause(200);
          fs.writeFileSync(path, content);
          file.refresh();
          return first;
        },
        [tempFile(Buffer.alloc(MiB, 'x'))],
      );
      expect(results).to.eql({ done: true });
    },
  );
});
