// From Node 26.0 to 26.8, V8 aborts when it is told of 32 GiB of outside memory at once.
import { expect } from 'chai';
import { constants } from 'node:buffer';
import { inChild } from '../support/children.mjs';
import { GiB, sparseFile, tempFile } from '../support/fixtures.mjs';
import { itWith, needs, scaled, works } from '../support/platform.mjs';

// Later releases still have the check, and the lowest setting makes it the strictest.
const STRICTEST = '--external-memory-max-reasonable-size=1';
const flags = works(process.execPath, STRICTEST, '-e', '0') ? [STRICTEST] : [];

describe("V8's count of outside memory", () => {
  function closeViews({ kit }, path, rounds) {
    const views = [];
    for (let round = 0; round < rounds; round++) {
      const file = kit.mapFile(path);
      views.push(file.view(Uint8Array, 0, 1));
      file.close();
    }
    return views.filter(({ length }) => length === 0).length;
  }

  it('survives closing thousands of viewed files in one turn', async () => {
    const rounds = scaled(5000);
    expect(await inChild(closeViews, [tempFile('x'), rounds], { flags })).to.equal(rounds);
  });

  itWith([needs.hugeViews], 'survives closing a viewed file of 200 GiB 100 times', async () => {
    expect(await inChild(closeViews, [sparseFile(200 * GiB), 100], { flags })).to.equal(100);
  });

  itWith([needs.hugeViews], 'is never given a view that is too large for it', async () => {
    const outcomes = ({ kit, codeOf }, path, lengths) => {
      const file = kit.mapFile(path);
      return lengths.map((length) => codeOf(() => file.slice(0, length)));
    };
    const [path, tooLarge] = [sparseFile(32 * GiB), 'ERR_BUFFER_TOO_LARGE'];
    expect(await inChild(outcomes, [path, [GiB - 1, GiB]], { flags })).to.eql([
      'no error',
      flags.length > 0 ? tooLarge : 'no error',
    ]);
    const limited = constants.MAX_LENGTH < 32 * GiB || /^v26\.[0-8]\./.test(process.version);
    expect(await inChild(outcomes, [path, [32 * GiB]])).to.eql([limited ? tooLarge : 'no error']);
  });
});
