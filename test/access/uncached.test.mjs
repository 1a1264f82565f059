// How much of a file that is not in RAM each kind of read brings in.
import { expect } from 'chai';
import fs from 'node:fs';
import { mapAnonymous, mapFile, pageSize } from 'mmapkit';
import { closing, mapContent, MiB, rejectsCode, throwsCode } from '../support/fixtures.mjs';
import { itWith, needs, root } from '../support/platform.mjs';

const LENGTH = 64 * MiB;
const PLACES = Array.from(
  { length: 40 },
  (_, index) => (((index * 17) % 40) + 1) * 1.5 * MiB + 100,
);

describe('an uncached file', () => {
  let folder, path;

  // Beside the project, since the temporary folder may be in RAM.
  before(() => {
    fs.mkdirSync(`${root}/.cache`, { recursive: true });
    path = `${(folder = fs.mkdtempSync(`${root}/.cache/uncached-`))}/file`;
    if (needs.plainLinux()) return;
    const fd = fs.openSync(path, 'w');
    fs.writeFileSync(fd, Buffer.alloc(LENGTH, 'a line of text\n'));
    fs.fsyncSync(fd);
    fs.closeSync(fd);
  });
  after(() => fs.rmSync(folder, { recursive: true }));

  function evict() {
    const file = mapFile(path);
    file.advise('dontneed');
    const left = file.resident();
    file.close();
    return left;
  }

  function itEvicted(title, test) {
    itWith([needs.plainLinux, needs.linuxCalls], title, function () {
      if (evict() === 0) return test();
      this.test.title += ' (skipped: this file system keeps files in RAM)';
      return this.skip();
    });
  }

  const READS = {
    'a number': (file, at) => file.readUInt32LE(at),
    toString: (file, at) => file.toString('utf8', at, at + 64),
    copy: (file, at) => file.copy(Buffer.alloc(6000), 0, at),
    compare: (file, at) => file.compare(Buffer.alloc(8), 0, 8, at, at + 8),
    'a slice': (file, at) => file.slice(at, at + 64)[0],
    'a view': (file, at) => file.view(Uint32Array, at, 4)[0],
    'a line': (file, at) => file.cursor(file.lastIndexOf('\n', at) + 1).readLine(),
  };
  const WRITES = {
    'a write': (file, at) => file.writeUInt8(0x20, at),
    'text that is not ASCII': (file, at) => file.write('€'.repeat(300), at + pageSize - 700),
    fill: (file, at) => file.fill(0x20, at, at + 6000),
    copyWithin: (file, at) => file.copyWithin(at + MiB / 2, at, at + 64),
  };

  for (const [name, read] of Object.entries({ ...READS, ...WRITES })) {
    itEvicted(`is not read ahead for ${name} here and there`, () => {
      const file = closing(mapFile(path, { copyOnWrite: name in WRITES }));
      for (const at of PLACES) read(file, at);
      expect(file.resident()).to.be.within(PLACES.length * pageSize, PLACES.length * 6 * pageSize);
    });
  }

  itEvicted('is not read ahead for a copy of several blocks to another mapping', () => {
    const [file, target] = [closing(mapFile(path)), closing(mapAnonymous(MiB / 2))];
    file.copy(target, 0, 8 * MiB);
    expect(file.resident()).to.equal(target.length);
  });

  itEvicted('forgets the advice for a part that a shrink cut off', () => {
    const file = closing(mapFile(path, { flags: 'r+', length: 32 * MiB }));
    file.advise('sequential');
    file.resize(2 * MiB);
    file.resize(LENGTH);
    file.readUInt8(16 * MiB);
    expect(file.resident(2 * MiB)).to.equal(pageSize);
  });

  itEvicted('is read ahead for small reads in order, also of two interleaved columns', () => {
    const file = closing(mapFile(path));
    const pages = 300;
    for (let at = 0; at < pages * pageSize; at += 512)
      for (const start of [8, 40]) file.readUInt32LE(start * MiB + at);
    const faults = process.resourceUsage().majorPageFault;
    for (const start of [8, 40]) file.readUInt32LE(start * MiB + pages * pageSize);
    // Pages still on their way from the disk are not yet resident, so this waits for the next few.
    const ahead = closing(mapFile(path));
    ahead.advise('random');
    for (const start of [8, 40]) ahead.readUInt8(start * MiB + (pages + 2) * pageSize);
    expect(process.resourceUsage().majorPageFault).to.equal(faults);
  });

  itEvicted(
    'stops being read ahead again soon after cached reads give way to uncached ones',
    () => {
      const file = closing(mapFile(path));
      for (let round = 0; round < 100_000; round++) file.readUInt32LE(round % 4096);
      // The first of these may still pay.
      for (let page = 0; page < 200; page++) file.readUInt32LE(((page * 37) % 200) * 10 * pageSize);
      const late = PLACES.filter((at) => at > 32 * MiB);
      for (const at of late) file.readUInt32LE(at);
      expect(file.resident(32 * MiB)).to.be.within(pageSize, late.length * 6 * pageSize);
    },
  );

  itEvicted('is left to explicit advice, also after the mapping has moved', () => {
    const normal = mapFile(path);
    normal.advise('normal');
    normal.readUInt8(32 * MiB);
    expect(normal.resident()).to.be.above(pageSize);
    normal.close();
    const random = closing(mapFile(path, { flags: 'r+', length: 2 * MiB }));
    random.advise('random');
    random.resize(LENGTH);
    expect(random.buffer[MiB]).to.be.above(0);
    expect(random.resident(0, 2 * MiB)).to.equal(pageSize);
  });

  for (const method of ['prefetch', 'prefetchAsync']) {
    itEvicted(`has just the pages of ${method}'s ranges loaded`, async () => {
      const file = closing(mapFile(path));
      const small = Array.from({ length: 200 }, (_, index) => [
        (200 - index) * 10 * pageSize - 1,
        (200 - index) * 10 * pageSize + 1,
      ]);
      await file[method]([[40 * MiB, 60 * MiB], [5, 5], ...small]);
      expect(file.resident()).to.equal(20 * MiB + 400 * pageSize);
    });
  }
});

describe('a list of ranges', () => {
  it('is checked whole, and can be aborted', async () => {
    const file = mapContent('0123456789');
    file.prefetch([]);
    for (const ranges of [[[0, 11]], [[3, 2]], [[-1, 2]]])
      throwsCode(() => file.prefetch(ranges), 'ERR_OUT_OF_RANGE');
    for (const ranges of [[0, 5], [[0]], [[0, undefined]], [[0, 1, 2]], [['0', 1]]])
      throwsCode(() => file.prefetch(ranges), 'ERR_INVALID_ARG_TYPE');
    await rejectsCode(file.prefetchAsync([[0, 5]], { signal: AbortSignal.abort() }), 'ABORT_ERR');
  });
});
