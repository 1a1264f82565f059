// Growth never shortens a file. strace stands in for the scheduler, and holds a process at a call.
import { expect } from 'chai';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { mapFile } from 'mmapkit';
import { inChild, smallExt4, startChild, traced } from '../support/children.mjs';
import { closing, KiB, MiB, tempFile, tempPath } from '../support/fixtures.mjs';
import { itWith, linuxCalls, needs } from '../support/platform.mjs';

const HOLD = 'delay_enter=1500000';
const NO_FALLOCATE = 'fallocate:error=EOPNOTSUPP';

/** Starts a child, and logs its calls that can change the size of `path`. */
function startTraced(run, path, args, ...injections) {
  const log = tempFile('');
  const options = injections.flatMap((injection) => ['-e', `inject=${injection}`]);
  const prefix = traced('ftruncate,fallocate,pwrite64,mmap', log, '-P', path, ...options);
  const child = startChild(run, [path, ...args], { prefix });
  const reaches = async (call) => {
    while (!call.test(fs.readFileSync(log, 'utf8'))) await sleep(5);
  };
  return { ...child, reaches };
}

describe('a slow grower keeps what a quick one wrote', () => {
  const growSlowly = ({ kit }, path, sparse) =>
    kit.mapFile(path, { flags: 'a+', length: 4096, sparse }).length;

  for (const sparse of [true, false]) {
    itWith([needs.strace], `with sparse: ${sparse}`, async () => {
      const path = tempFile('');
      const slow = startTraced(growSlowly, path, [sparse], `ftruncate,fallocate:${HOLD}`);
      await slow.reaches(/ftruncate|fallocate/);
      closing(mapFile(path, { flags: 'a+', length: MiB, sparse })).write('mine', MiB - 4);
      expect(await slow.result()).to.equal(4096);
      expect(fs.readFileSync(path, 'latin1').slice(MiB - 4)).to.equal('mine');
    });
  }

  for (const way of ['resize', 'append']) {
    itWith([needs.strace], `by ${way}, where only setting the size can grow a file`, async () => {
      const [path, go] = [tempFile(Buffer.alloc(6000)), tempPath()];
      const quick = startTraced(
        async ({ kit, fs, codeOf, say, sleep }, path, go, way) => {
          const file = kit.mapFile(path, { flags: 'r+' });
          say('ready');
          while (!fs.existsSync(go)) await sleep(5);
          const record = 'm'.repeat(100);
          if (way === 'resize') {
            file.resize(6100);
            file.write(record, 6000);
          } else if (codeOf(() => file.append(record)) === 'ERR_MMAP_UNSUPPORTED') {
            file.refresh();
            file.append(record);
          }
        },
        path,
        [go, way],
        NO_FALLOCATE,
      );
      await quick.next();
      const slow = startTraced(
        ({ kit }, path) => kit.mapFile(path, { flags: 'r+' }).resize(6010),
        path,
        [],
        NO_FALLOCATE,
        `ftruncate:${HOLD}`,
      );
      await slow.reaches(/ftruncate/);
      fs.writeFileSync(go, '');
      await Promise.all([quick.result(), slow.result()]);
      expect(fs.readFileSync(path, 'latin1').slice(-100)).to.equal('m'.repeat(100));
    });
  }
});

describe('a growth that fails', () => {
  itWith([needs.strace], 'to be mapped keeps what others wrote in the new bytes', async () => {
    const path = tempFile('');
    const child = startTraced(
      ({ kit, codeOf }, path) => codeOf(() => kit.mapFile(path, { flags: 'r+' }).resize(100)),
      path,
      [],
      `mmap:error=EACCES:${HOLD}`,
    );
    await child.reaches(/mmap/);
    closing(mapFile(path, { flags: 'r+' })).write('theirs', 94);
    expect(await child.result()).to.equal('EACCES');
    expect(fs.readFileSync(path, 'latin1').slice(94)).to.equal('theirs');
  });

  itWith([needs.strace], 'keeps a new file that others have begun to use', async () => {
    const path = tempPath();
    const child = startTraced(
      ({ kit, codeOf }, path) => codeOf(() => kit.mapFile(path, { flags: 'a+', length: 6 })),
      path,
      [],
      `mmap:error=EACCES:${HOLD}`,
    );
    await child.reaches(/mmap/);
    closing(mapFile(path, { flags: 'a+', length: 6 })).write('theirs');
    expect([await child.result(), fs.readFileSync(path, 'latin1')]).to.eql(['EACCES', 'theirs']);
  });

  function overfill({ kit, fs, codeOf }, path, length) {
    fs.writeFileSync(path, Buffer.alloc(10_000));
    const file = kit.mapFile(path, { flags: 'r+' });
    file.resize(20_000); // Leaves spare addresses, so that a short append is a plain write.
    const codes = [() => file.resize(length), () => file.append(Buffer.alloc(19_000))].map(codeOf);
    const { size, blocks } = fs.statSync(path);
    return { codes, size, reserved: blocks * 512 };
  }

  itWith([needs.strace], "at the limit on a file's size changes nothing", async () => {
    const log = tempPath();
    const { codes, size, reserved } = await inChild(overfill, [tempPath(), 8 * MiB], {
      prefix: [...traced('ftruncate', log), 'prlimit', '--fsize=30000'],
    });
    expect([codes, size]).to.eql([['EFBIG', 'EFBIG'], 20_000]);
    expect(reserved).to.be.below(MiB);
    if (linuxCalls) expect(fs.readFileSync(log, 'utf8')).not.to.contain('ftruncate');
  });

  itWith(
    [needs.strace, needs.linuxCalls, needs.root, needs.loopDevices],
    'halfway, on a full ext4, never sets the size',
    async () => {
      const [{ directory, prefix }, log] = [smallExt4(), tempPath()];
      const fillFirst = `(tools, path, length) => {
        const filler = path + '.filler';
        tools.fs.writeFileSync(filler + '.spare', Buffer.alloc(${100 * KiB}));
        tools.codeOf(() => { for (;;) tools.fs.appendFileSync(filler, Buffer.alloc(1024)); });
        tools.fs.rmSync(filler + '.spare');
        return (${overfill})(tools, path, length);
      }`;
      const { codes, size } = await inChild(fillFirst, [`${directory}/file`, 900 * KiB], {
        prefix: [...prefix, ...traced('ftruncate', log)],
      });
      expect([codes, size]).to.eql([['ENOSPC', 'no error'], 39_000]);
      expect(fs.readFileSync(log, 'utf8')).not.to.contain('ftruncate');
    },
  );
});
