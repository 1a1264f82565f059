import { expect } from 'chai';
import { spawnSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import { tempPath } from '../support/fixtures.mjs';
import { root } from '../support/platform.mjs';

function trial(MMAPKIT_GUARD) {
  return spawnSync(process.execPath, [join(root, 'native/trial.cjs')], {
    cwd: dirname(tempPath()),
    env: { ...process.env, MMAPKIT_GUARD },
    encoding: 'utf8',
  });
}

describe("the install script's trial", () => {
  it('passes this binary', () => {
    const { status, stderr } = trial('');
    expect(status, stderr).to.equal(0);
  });

  it('fails a binary that does not survive a fault', () => {
    expect(trial('off').status).to.not.equal(0);
  });
});
