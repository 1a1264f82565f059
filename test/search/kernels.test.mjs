import { expect } from 'chai';
import { inChild, startChild } from '../support/children.mjs';
import { harness, kernels, scaled } from '../support/platform.mjs';

describe('every kernel', () => {
  kernels.forEach((kernel, index) => {
    const env = { MMAPKIT_KERNEL: kernel };

    it(`${kernel} agrees with a naive search`, async () => {
      const args = [index + 1, scaled(600), { qemu: 0, wine: 1, sanitizer: 1 }[harness] ?? 2];
      const run = ({ require }, ...args) => require('../search/against-naive.cjs')(...args);
      expect(await inChild(run, args, { env })).to.be.above(1000);
    });

    it(`${kernel} counts self-overlapping needles across thread boundaries`, async () => {
      const length = 24 * 2 ** 20 + 1;
      const counts = await inChild(
        ({ kit }, length) => {
          const run = kit.mapAnonymous(length).fill('a');
          return [1, 2, 7].map((threads) => [
            run.count('aa', { threads, start: 1 }),
            run.count('aaaaaaa', { threads }),
            run.count('aa', { threads, overlapping: true }),
            run.count(['aaa', 'a'], { threads }),
          ]);
        },
        [length],
        { env },
      );
      const expected = [(length - 1) / 2, Math.floor(length / 7), length - 1, (length - 1) / 3 + 1];
      expect(counts).to.eql([expected, expected, expected]);
    });
  });

  it('is named when another is asked for', async () => {
    const { code, stderr } = await startChild(({ kit }) => kit, [], {
      env: { MMAPKIT_KERNEL: 'abacus' },
    }).ended;
    expect(code).to.equal(1);
    expect(stderr).to.contain('ERR_MMAP_UNSUPPORTED').and.contain(kernels.join(', '));
  });
});
