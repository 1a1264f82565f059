import { expect } from 'chai';
import fs from 'node:fs';
import { inChild, needsSmallDisk, smallDisk, smallExt4, startChild } from '../support/children.mjs';
import {
  expectBytes,
  GiB,
  MiB,
  patterned,
  sharedName,
  sparseFile,
  tempFile,
} from '../support/fixtures.mjs';
import { itWith, needs, windows } from '../support/platform.mjs';
import { needsShare } from '../support/sharing-ways.mjs';

const FAULT = 'ERR_MMAP_FAULT';

describe('a file that another process truncates', () => {
  const truncated = (title, test) => itWith([needs.truncation], title, test);

  truncated('makes each method throw, until refresh', async () => {
    const [path, bystander] = [tempFile(''), tempFile('untouched')];
    const codes = await inChild(
      async ({ kit, fs, assert, truncateElsewhere }, path, bystander) => {
        const far = 12 << 20;
        const calls = [
          (file) => file.readUInt32LE(far),
          (file) => file.writeDoubleBE(1, far),
          (file) => file.toString('latin1'),
          (file) => file.count('x', { threads: 4 }),
          (file) => file.lastIndexOf('x'),
          (file) => file.indexOfNot(7),
          (file) => [...file.search('x')],
          (file) => file.countAsync('x'),
          (file) => file.write('x', far),
          (file) => file.fill(7),
          (file) => file.copyWithin(0, far),
          (file) => file.flush(),
          (file) => file.flushAsync(),
          (file) => file.resize(20 << 20),
          (file) => file.append('x'),
          (file) => file.prefetch(),
          (file) => file.pin(far, far + 1),
          (file) => [...file.lines()],
          (file) => file.createReadStream().toArray(),
          (file) => file.wait(far, 0, { timeout: 0 }),
        ];
        const other = kit.mapFile(bystander);
        const codes = [];
        for (const call of calls) {
          fs.writeFileSync(path, Buffer.alloc(16 << 20, 7));
          const file = kit.mapFile(path, { flags: 'r+' });
          truncateElsewhere(path, 8 << 20);
          codes.push(
            await (async () => call(file))().then(
              () => `${call}`,
              (error) => error.code,
            ),
          );
          assert.equal(file.faulted, true);
          assert.throws(() => file.readUInt8(0), { code: 'ERR_MMAP_FAULT' });
          assert.equal(file.refresh(), 8 << 20);
          assert.deepEqual([file.faulted, file.readUInt8(file.length - 1)], [false, 7]);
          file.close();
        }
        assert.deepEqual([other.faulted, other.toString()], [false, 'untouched']);
        return codes;
      },
      [path, bystander],
    );
    expect(codes).to.eql(Array(20).fill(FAULT));
  });

  for (const [name, step] of Object.entries({
    'a hot, optimised read': `for (let at = 0; at < file.length; at += 4096) if (file.readUInt32LE(at) !== 0x07070707) return 'wrong'`,
    'a hot write':
      'for (let at = 0; at < file.length; at += 4096) file.writeUInt32LE(0x07070707, at)',
    toString: `if (file.toString('latin1').includes('\\0')) return 'wrong'`,
    'a search on four threads': `if (file.count(7, { threads: 4 }) !== file.length) return 'wrong'`,
  })) {
    truncated(`stops ${name} in mid-run, with no wrong answer`, async () => {
      const path = tempFile(Buffer.alloc(16 * MiB, 7));
      const child = startChild(
        `({ kit, say }, path) => {
        const file = kit.mapFile(path, { flags: 'r+' });
        const warm = performance.now() + 150;
        try {
          for (let said = false; ; ) {
            ${step};
            if (!said && performance.now() > warm) said = say('hot');
          }
        } catch (error) {
          return error.code;
        }
      }`,
        [path],
      );
      expect(await child.next()).to.equal('hot');
      fs.truncateSync(path, 0);
      expect(await child.result()).to.equal(FAULT);
    });
  }

  truncated('gives a bare view zeros and one warning, and revives it on refresh', async () => {
    const result = await inChild(
      async ({ kit, fs, once, sleep, truncateElsewhere }, path) => {
        const file = kit.mapFile(path, { flags: 'r+' });
        const view = file.buffer;
        const warnings = [];
        process.on('warning', ({ code }) => warnings.push(code));
        truncateElsewhere(path, 65536);
        const read = [view[0], view[500_000], view[900_000]];
        view[800_000] = 9;
        await Promise.all([once(process, 'warning'), sleep(200)]);
        const { faulted } = file;
        const { size } = fs.statSync(path);
        fs.appendFileSync(path, Buffer.alloc(view.length - size, 8));
        file.refresh();
        return { read, faulted, size, warnings, revived: view[800_000] };
      },
      [tempFile(Buffer.alloc(MiB, 7))],
    );
    expect(result).to.eql({
      read: [7, 0, 0],
      faulted: true,
      size: 65536,
      warnings: [FAULT],
      revived: 8,
    });
  });

  truncated('reads zeros without a fault in the last partial page', async () => {
    const result = await inChild(
      ({ kit, truncateElsewhere }, path) => {
        const file = kit.mapFile(path);
        truncateElsewhere(path, 10);
        return [file.readUInt8(50), file.faulted];
      },
      [tempFile(patterned(100))],
    );
    expect(result).to.eql([0, false]);
  });

  truncated('does not pass its zeros on to a write, a search or a channel', async () => {
    const codes = await inChild(
      ({ kit, fs, codeOf, truncateElsewhere }, path, name) => {
        const target = kit.mapAnonymous(65536);
        const channel = kit.createChannel(name);
        const uses = [
          (view) => target.write(view),
          (view) => target.append(view),
          (view) => target.count(view),
          (view) => channel.send(view),
        ];
        return uses.map((use) => {
          fs.writeFileSync(path, Buffer.alloc(65536, 7));
          const view = kit.mapFile(path).buffer;
          truncateElsewhere(path, 0);
          return codeOf(() => use(view));
        });
      },
      [tempFile(''), sharedName()],
    );
    expect(codes).to.eql([FAULT, FAULT, FAULT, FAULT]);
  });

  truncated('does not grow the mapping of a cursor that refuses its view', async () => {
    const result = await inChild(
      ({ kit, codeOf, truncateElsewhere }, path) => {
        const [view, target] = [kit.mapFile(path).buffer, kit.mapAnonymous(10)];
        truncateElsewhere(path, 0);
        return [view[0], codeOf(() => target.cursor(5).write(view)), target.length];
      },
      [tempFile(patterned(100))],
    );
    expect(result).to.eql([0, FAULT, 10]);
  });

  truncated('is not mistaken for a hole', async () => {
    const code = await inChild(
      ({ kit, codeOf, truncateElsewhere }, path) => {
        const file = kit.mapFile(path);
        truncateElsewhere(path, 16 << 20);
        return codeOf(() => file.count('x'));
      },
      [sparseFile(64 * MiB)],
    );
    expect(code).to.equal(FAULT);
  });

  itWith(
    [needs.truncation, needs.pastEnd],
    'keeps the private pages that copy-on-write still has',
    async () => {
      const result = await inChild(
        ({ kit, codeOf, truncateElsewhere }, path) => {
          const file = kit.mapFile(path, { copyOnWrite: true });
          file.write('mine');
          truncateElsewhere(path, 65536);
          return [codeOf(() => file.count('x')), file.refresh(), file.toString('utf8', 0, 5)];
        },
        [tempFile(Buffer.alloc(MiB, 'x'))],
      );
      expect(result).to.eql([FAULT, 65536, 'minex']);
    },
  );

  itWith(
    [needs.procfs],
    'can be walked over 1 GiB in any order with few kernel mappings',
    async () => {
      const result = await inChild(
        ({ kit, usage, truncateElsewhere }, path) => {
          const view = kit.mapFile(path).buffer;
          truncateElsewhere(path, 0);
          const before = usage().mappings;
          let sum = 0;
          for (let step = 0; step < 2 ** 17; step++)
            sum += view[2 ** 30 - 1 - ((step * 7919) % 2 ** 17) * 8192];
          return { sum, added: usage().mappings - before };
        },
        [sparseFile(GiB)],
      );
      expect(result.sum).to.equal(0);
      expect(result.added).to.be.below(100);
    },
  );
});

describe('a write to a view of a read-only mapping', () => {
  it('goes nowhere, and is undone by refresh', async () => {
    const content = patterned(3 * MiB);
    const path = tempFile(content);
    const result = await inChild(
      ({ kit, codeOf }, path) => {
        const [file, other] = [kit.mapFile(path), kit.mapFile(path)];
        const view = file.buffer;
        view[0] = 99;
        const neighbour = view[1];
        view.fill(99);
        const codes = [
          codeOf(() => file.indexOf('x')),
          codeOf(() => file.flush()),
          codeOf(() => file.write('x')),
        ];
        const faulted = [file.faulted, other.faulted];
        file.refresh();
        return {
          neighbour,
          codes,
          faulted,
          after: [view[0], file.readUInt8(0), other.readUInt8(0)],
        };
      },
      [path],
    );
    expect(result).to.eql({
      neighbour: windows ? 0 : 2,
      codes: [FAULT, FAULT, 'ERR_MMAP_READ_ONLY'],
      faulted: [true, false],
      after: [1, 1, 1],
    });
    expectBytes(fs.readFileSync(path), content);
  });

  it('is warned of once, even as the last act of a process', async () => {
    const { code, stderr } = await startChild(
      ({ kit }, path) => {
        kit.mapFile(path).buffer.fill(1);
      },
      [tempFile(patterned(3 * MiB))],
    ).ended;
    expect(code).to.equal(0);
    expect(stderr.match(/\[ERR_MMAP_FAULT\]/g)).to.have.length(1);
  });

  for (const method of ['slice', 'share']) {
    const title = `is warned of though the view from ${method} has been collected by then`;
    itWith(method === 'share' ? [needsShare] : [], title, async () => {
      const job = ({ kit }, path, method) => {
        const viewOfNewMapping = () => kit.mapFile(path)[method]();
        (() => viewOfNewMapping().fill(1))();
        for (let round = 0; round < 40; round++) {
          if (round < 3) globalThis.gc();
          viewOfNewMapping();
        }
      };
      const { code, stderr } = await startChild(job, [tempFile('abc'), method]).ended;
      expect(code).to.equal(0);
      expect(stderr.match(/\[ERR_MMAP_FAULT\]/g) ?? []).to.have.length(1);
    });
  }
});

describe('a sparse mapping that fills its disk', () => {
  for (const [name, disk, requirements] of [
    ['tmpfs', smallDisk, [needsSmallDisk]],
    ['ext4', smallExt4, [needs.root, needs.loopDevices]],
  ]) {
    itWith(requirements, `never flushes with success on ${name}`, async () => {
      const { directory, ...options } = disk();
      const codes = await inChild(
        async ({ kit, fs, codeOf }, path) => {
          const file = kit.mapFile(path, { flags: 'w+', length: 64 << 20, sparse: true });
          for (let at = 0; at < file.length; at += 8192) file.buffer[at] = 1;
          const codes = [
            codeOf(() => file.flush()),
            codeOf(() => file.flush()),
            await file.flushAsync().catch((error) => error.code),
          ];
          file.refresh();
          codes.push(codeOf(() => file.fill(1)));
          file.close();
          fs.rmSync(path);
          return codes;
        },
        [`${directory}/sparse`],
        options,
      );
      expect(codes).to.eql([FAULT, FAULT, FAULT, FAULT]);
    });
  }
});
