import { expect } from 'chai';
import fs from 'node:fs';
import { join } from 'node:path';
import { inChild, startChild } from '../support/children.mjs';
import { tempFile, tempPath } from '../support/fixtures.mjs';
import { itWith, needs, root } from '../support/platform.mjs';
import { REFUSING } from '../support/sharing-ways.mjs';

function copyOfPackage() {
  const copy = tempPath();
  const addon = fs.existsSync(join(root, 'build')) ? 'build/Release/mmapkit.node' : 'prebuilds';
  for (const part of ['package.json', 'dist', addon, 'node_modules/node-gyp-build']) {
    fs.cpSync(join(root, part), join(copy, part), { recursive: true, dereference: true });
  }
  return copy;
}

async function expectCrash(child) {
  const { code, signal, stderr } = await child.ended;
  const WINDOWS_ACCESS_VIOLATION = [0xc0000005, 5];
  expect(signal ?? code, stderr).to.be.oneOf(['SIGSEGV', 'SIGBUS', ...WINDOWS_ACCESS_VIOLATION]);
}

describe('faults that are not ours', () => {
  it('leave WebAssembly throwing when out of bounds', async () => {
    const error = await inChild(
      ({ kit }, path) => {
        kit.mapFile(path).buffer[0] = 1;
        // (module (memory 1) (func (export "f") (param i32) (result i32) (i32.load (local.get 0))))
        const module =
          '0061736d0100000001060160017f017f030201000503010001070501016600000a0901070020002802000b';
        const { f } = new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(module, 'hex')))
          .exports;
        try {
          return f(1 << 20);
        } catch (error) {
          return `${error.name} after ${f(0)}`;
        }
      },
      [tempFile('x')],
    );
    expect(error).to.equal('RuntimeError after 0');
  });

  for (const signal of ['SIGSEGV', 'SIGBUS']) {
    itWith([needs.posix], `still end the process on a ${signal} that is sent`, async () => {
      const child = startChild(
        async ({ kit, sleep }, signal) => {
          kit.mapAnonymous(1);
          process.kill(process.pid, signal);
          await sleep(5000);
        },
        [signal],
      );
      expect((await child.ended).signal).to.equal(signal);
    });
  }

  it('crash as ever with the guard off', async () => {
    const write = ({ kit }, path) => (kit.mapFile(path).buffer[0] = 1);
    await expectCrash(startChild(write, [tempFile('x')], { env: { MMAPKIT_GUARD: 'off' } }));
  });

  it('still crash in memory that the guard does not know', async () => {
    await expectCrash(
      startChild(
        ({ kit, require }, path, copy) => {
          kit.mapAnonymous(1);
          process.env.MMAPKIT_GUARD = 'off';
          require(copy).mapFile(path).buffer[0] = 1;
        },
        [tempFile('x'), copyOfPackage()],
      ),
    );
  });

  // V8 has unmapped those without a word, so the guard still has them in its table.
  itWith([needs.plainLinux], 'are passed on from where a shared view used to be', async () => {
    const job = async ({ fs, collect, require }, path, copy) => {
      const [other, kit] = [require(copy), require('mmapkit')];
      const addresses = () =>
        fs
          .readFileSync('/proc/self/maps', 'latin1')
          .split('\n')
          .filter((line) => line.endsWith(path))
          .map((line) => parseInt(line, 16));
      const file = kit.mapFile(path);
      const views = Array.from({ length: 100 }, () => file.share());
      file.close();
      const dropped = addresses();
      views.length = 0;
      await collect();
      const files = Array.from({ length: 600 }, () => other.mapFile(path));
      const slices = files.map((file) => file.slice());
      const reused = addresses().some((address) => dropped.includes(address));
      for (const slice of slices) slice[0] = 1;
      return [reused, files.filter(({ faulted }) => !faulted).length];
    };
    const args = [tempFile('x'), copyOfPackage()];
    const env = { ...REFUSING, MMAPKIT_TEST_KEEP_SLICES: '1', NODE_NO_WARNINGS: '1' };
    expect(await inChild(job, args, { env })).to.eql([true, 0]);
  });

  it('reach a second installed copy', async () => {
    const faulted = await inChild(
      async ({ kit, require }, path, copy) => {
        const files = [kit, require(copy)].map(({ mapFile }) => mapFile(path));
        await Promise.all(files.map((file) => file.waitAsync(0, 0, { timeout: 5 })));
        return files.map((file) => {
          file.buffer[0] = 1;
          return files.map(({ faulted }) => faulted);
        });
      },
      [tempFile(Buffer.alloc(4)), copyOfPackage()],
    );
    expect(faulted).to.eql([
      [true, false],
      [true, true],
    ]);
  });
});
