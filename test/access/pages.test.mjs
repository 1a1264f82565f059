import { expect } from 'chai';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { mapAnonymous, mapFile, pageSize } from 'mmapkit';
import { inChild, traced } from '../support/children.mjs';
import {
  closing,
  expectBytes,
  mapContent,
  MiB,
  patterned,
  rejectsCode,
  tempPath,
  throwsCode,
} from '../support/fixtures.mjs';
import { harness, itWith, needs, works } from '../support/platform.mjs';

describe('flush', () => {
  const strace = () =>
    (harness !== undefined || !works('strace', '-o', '/dev/null', 'true')) &&
    'needs strace, on plain Linux';

  itWith([strace], 'syncs the bytes, and once the directory of a new file', async () => {
    const [path, trace] = [tempPath(), tempPath()];
    await inChild(
      async ({ kit }, path) => {
        const mapping = kit.mapFile(path, { flags: 'wx+', length: 10 }).fill(1);
        mapping.flush();
        await mapping.flushAsync();
        kit.mapFile(path).flush();
        kit.mapAnonymous(10).flush();
      },
      [path],
      { prefix: ['strace', '-fy', '-o', trace, '-e', 'trace=msync,fsync'] },
    );
    const calls = fs
      .readFileSync(trace, 'utf8')
      .split('\n')
      .filter((line) => line.includes('sync('));
    expect(calls[0]).to.contain('MS_SYNC');
    expect(calls.filter((call) => call.includes(`<${dirname(path)}>`))).to.have.length(1);
    expect(calls.at(-1)).to.contain(`<${path}>`);
  });

  it('takes any range inside the mapping', async () => {
    const mapping = mapContent(patterned(10_000), { flags: 'r+', offset: 3 });
    mapping.flush(1, 5000);
    await mapping.flushAsync(4097, 4097);
    throwsCode(() => mapping.flush(0, 10_000), 'ERR_OUT_OF_RANGE');
    await rejectsCode(mapping.flushAsync(2, 1), 'ERR_OUT_OF_RANGE');
  });

  it('completes after a close', async () => {
    const mapping = mapFile(tempPath(), { flags: 'w+', length: 8 * MiB }).fill(7);
    const flushes = Array.from({ length: 8 }, () => mapping.flushAsync());
    mapping.close();
    await Promise.all(flushes);
    expectBytes(fs.readFileSync(mapping.path), Buffer.alloc(8 * MiB, 7));
  });

  it('can be aborted, as prefetch can', async () => {
    const mapping = mapContent(patterned(MiB), { flags: 'r+' });
    for (const method of ['flushAsync', 'prefetchAsync']) {
      const controller = new AbortController();
      const pending = mapping[method]({ signal: controller.signal });
      controller.abort('why');
      expect(await rejectsCode(pending, 'ABORT_ERR')).to.include({
        name: 'AbortError',
        cause: 'why',
      });
      await rejectsCode(mapping[method](0, 1, { signal: controller.signal }), 'ABORT_ERR');
    }
  });
});

describe('pages', () => {
  const locked = () =>
    fs.readFileSync('/proc/self/status', 'utf8').match(/VmLck:\s*(\d+)/)[1] * 1024;

  it('keeps content through every advice', () => {
    const mappings = [
      closing(mapAnonymous(MiB)),
      mapContent(Buffer.alloc(MiB), { flags: 'r+' }),
      mapContent(Buffer.alloc(MiB), { copyOnWrite: true }),
    ];
    for (const mapping of mappings) {
      mapping.write(patterned(MiB));
      for (const advice of ['normal', 'sequential', 'random', 'willneed', 'dontneed', 'hugepage']) {
        mapping.advise(advice);
        mapping.advise(advice, 1, 70_000);
      }
      expectBytes(mapping.buffer, patterned(MiB));
      throwsCode(() => mapping.advise('free'), 'ERR_INVALID_ARG_VALUE');
    }
  });

  itWith([needs.realKernel], 'counts the bytes that prefetch loads', async () => {
    const memory = closing(mapAnonymous(40 * MiB + 5));
    expect(memory.resident()).to.equal(0);
    memory.prefetch(0, MiB);
    expect([memory.resident(1, MiB - 1), memory.resident(39 * MiB)]).to.eql([MiB - 2, 0]);
    await memory.prefetchAsync();
    expect(memory.resident()).to.equal(memory.length);
  });

  itWith(
    [needs.procfs, needs.ownMemory, needs.realKernel],
    'pins pages, also across a growth',
    () => {
      const memory = closing(mapAnonymous(4 * pageSize));
      memory.pin(1, 2 * pageSize + 1);
      expect(locked()).to.equal(3 * pageSize);
      memory.resize(MiB);
      expect(locked()).to.equal(3 * pageSize);
      const view = memory.slice(0, 1);
      memory.resize(8 * MiB);
      memory.unpin();
      expect([locked(), view.length]).to.eql([0, 1]);
    },
  );

  itWith(
    [needs.procfs, needs.ownMemory, needs.realKernel],
    'lose their pins when a shrink cuts them off',
    () => {
      const memory = closing(mapAnonymous(4 * pageSize));
      memory.pin();
      memory.resize(pageSize);
      memory.resize(MiB);
      expect(locked()).to.equal(pageSize);
    },
  );

  itWith([needs.strace], "keep their pins through 'dontneed'", async () => {
    const log = tempPath();
    await inChild(
      ({ kit }) => {
        const memory = kit.mapAnonymous(77 * kit.pageSize);
        memory.pin(31 * kit.pageSize + 1, 34 * kit.pageSize - 1);
        memory.advise('dontneed');
      },
      [],
      // With -z, strace never splits a call's line around that of another thread.
      { prefix: traced('madvise', log, '-z') },
    );
    const dropped = (pages) => `, ${pages * pageSize}, MADV_DONTNEED) = 0`;
    expect(fs.readFileSync(log, 'utf8')).to.contain(dropped(31)).and.contain(dropped(43));
  });
});
