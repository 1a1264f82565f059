import { expect } from 'chai';
import fs from 'node:fs';
import { inChild } from '../support/children.mjs';
import { addon, copyOfPackage } from '../support/copies.mjs';
import { itWith, needs } from '../support/platform.mjs';

const folder = `prebuilds/${process.platform}-${process.arch}`;
const [GLIBC, MUSL] = ['glibc', 'musl'].map((libc) => `${folder}/mmapkit.${libc}.node`);
const SHIPPED = process.platform === 'linux' ? GLIBC : `${folder}/mmapkit.node`;
const BUILT = 'build/Release/mmapkit.node';

const good = fs.readFileSync(addon);
const bad = 'not a binary';

const LIBRARY = ['dist/index.js', 'dist/code-cache.js', 'dist/library.js'];

// The files that loading a copy with these binaries brings in, or the error.
function load(binaries, env) {
  const copy = copyOfPackage(binaries);
  return inChild(
    ({ require }, copy) => {
      try {
        require(copy).mapAnonymous(1).close();
      } catch ({ code, message }) {
        return { code, message };
      }
      return Object.keys(require.cache)
        .filter((path) => path.startsWith(copy))
        .map((path) => path.slice(copy.length + 1).replaceAll('\\', '/'));
    },
    [copy],
    { env: { LIBC: 'glibc', ...env } },
  );
}

describe('the loader', () => {
  it('loads a shipped binary, and no other file', async () => {
    expect(await load({ [SHIPPED]: good })).to.eql([...LIBRARY, SHIPPED]);
  });

  it('prefers a build from source, and reports one that does not load', async () => {
    expect(await load({ [SHIPPED]: good, [BUILT]: good })).to.eql([...LIBRARY, BUILT]);
    const { code, message } = await load({ [SHIPPED]: good, [BUILT]: bad });
    expect(code).to.equal('ERR_MMAP_UNSUPPORTED');
    expect(message).to.contain('npm rebuild mmapkit');
  });

  it('looks past what a failed build left', async () => {
    expect(await load({ [SHIPPED]: good, 'build/Makefile': '' })).to.include(SHIPPED);
  });

  itWith([needs.linux], "tries the other C library's binary if its guess fails", async () => {
    expect(await load({ [GLIBC]: good, [MUSL]: good }, { LIBC: 'musl' })).to.include(MUSL);
    expect(await load({ [GLIBC]: bad, [MUSL]: good })).to.include(MUSL);
    expect(await load({ [MUSL]: good })).to.include(MUSL);
    expect(await load({ [GLIBC]: good, [MUSL]: bad }, { LIBC: 'musl' })).to.include(GLIBC);
  });

  itWith([needs.linux], 'names the likelier binary when neither loads', async () => {
    const { message } = await load({ [GLIBC]: bad, [MUSL]: bad }, { LIBC: 'musl' });
    expect(message).to.contain('mmapkit.musl.node');
  });

  it("leaves other names, and node-gyp-build's settings, to node-gyp-build", async () => {
    const renamed = `${folder}/node.napi.node`;
    expect(await load({ [renamed]: good })).to.include(renamed);
    expect(await load({ [SHIPPED]: good, [BUILT]: bad }, { PREBUILDS_ONLY: '1' })).to.include(
      SHIPPED,
    );
    const elsewhere = copyOfPackage({ [BUILT]: good });
    const loaded = await load({ [SHIPPED]: good }, { MMAPKIT_PREBUILD: elsewhere });
    expect(loaded).to.include('dist/index.js').and.not.include(SHIPPED);
  });
});
