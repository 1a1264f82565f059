// Packs and installs the package as users get it. Slow, so `.ci/matrix package` runs it, not `npm test`.
import { expect } from 'chai';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));
const tool = (name) => join(root, 'node_modules/.bin', name);

function attempt(cwd, [command, ...args], env) {
  return spawnSync(command, args, { cwd, encoding: 'utf8', env: { ...process.env, ...env } });
}

function run(cwd, command, env) {
  const { status, stdout, stderr } = attempt(cwd, command, env);
  expect(status, `${command.join(' ')}\n${stdout}${stderr}`).to.equal(0);
  return stdout.trim();
}

// So that the install script chooses the number of jobs.
const OWN_JOBS = { JOBS: '' };

const BINARIES = {
  'linux-x64': 'prebuilds/linux-x64/mmapkit.glibc.node',
  'linux-arm64': 'prebuilds/linux-arm64/mmapkit.glibc.node',
  'win32-x64': 'prebuilds/win32-x64/mmapkit.node',
};
/** The binaries that the leg has built. */
const binaries = (process.env.MMAPKIT_TEST_PLATFORMS?.split(' ') ?? Object.keys(BINARIES)).map(
  (platform) => BINARIES[platform],
);

describe('the package', function () {
  this.timeout(600_000);
  let scratch, packed, tarball, noCompiler;

  function install(name, args, env) {
    const folder = join(scratch, name);
    fs.mkdirSync(folder);
    fs.writeFileSync(join(folder, 'package.json'), '{ "private": true }');
    fs.copyFileSync(join(root, 'test/package/main-job.mjs'), join(folder, 'main-job.mjs'));
    run(folder, ['npm', 'install', '--prefer-offline', ...args], { ...OWN_JOBS, ...env });
    return folder;
  }

  const expectMainJob = (folder, env) =>
    expect(run(folder, ['node', 'main-job.mjs'], env)).to.contain('shared');

  /** A copy of what git would commit. */
  function checkout(name) {
    const folder = join(scratch, name);
    for (const path of run(root, ['git', 'ls-files', '-co', '--exclude-standard']).split('\n')) {
      if (fs.existsSync(join(root, path))) fs.cpSync(join(root, path), join(folder, path));
    }
    return folder;
  }

  /** A checkout that is ready to be packed. Packing the project itself would replace its dist/. */
  function withBinaries(name) {
    const folder = checkout(name);
    for (const path of binaries.flatMap((binary) => [binary, `${binary}.json`]))
      fs.cpSync(join(root, path), join(folder, path));
    fs.symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'));
    return folder;
  }

  before(() => {
    scratch = fs.mkdtempSync(join(tmpdir(), 'mmapkit-package-'));
    const bin = join(scratch, 'bin');
    fs.mkdirSync(bin);
    for (const name of ['node', 'npm', 'npx', 'sh'])
      fs.symlinkSync(run(root, ['which', name]), join(bin, name));
    noCompiler = { PATH: bin };
    packed = withBinaries('packed');
    const pack = ['npm', 'pack', '--silent', '--pack-destination', scratch];
    tarball = join(scratch, run(packed, pack, noCompiler));
  });

  after(() => fs.rmSync(scratch, { recursive: true }));

  it('holds the binaries and no test', () => {
    const files = run(root, ['tar', '-tf', tarball]).split('\n');
    expect(files.filter((path) => path.endsWith('.node'))).to.have.members(
      binaries.map((path) => `package/${path}`),
    );
    expect(files.filter((path) => /^package\/(test|bench|build|lib)\//.test(path))).to.eql([]);
  });

  it('passes publint and arethetypeswrong', () => {
    run(root, [tool('publint'), 'run', tarball, '--strict']);
    run(root, [tool('attw'), tarball]);
  });

  it('runs, and runs through npx, with no compiler, with or without install scripts', () => {
    for (const flags of [['--ignore-scripts'], []]) {
      const folder = install(`prebuilt${flags}`, [...flags, tarball], noCompiler);
      expectMainJob(folder, noCompiler);
      expect(
        run(folder, ['npx', 'mmapkit', 'count', 'private', 'package.json'], noCompiler),
      ).to.equal('1');
    }
  });

  it('serves CommonJS, and TypeScript under node16 and bundler resolution', () => {
    const folder = install('typed', ['--ignore-scripts', tarball, '@types/node@20']);
    expect(run(folder, ['node', '-p', "require('mmapkit').mapAnonymous(3).length"])).to.equal('3');
    for (const [extension, module, resolution] of [
      ['cts', 'node16', 'node16'],
      ['mts', 'node16', 'node16'],
      ['mts', 'esnext', 'bundler'],
    ]) {
      fs.copyFileSync(
        join(root, 'test/package/consumer.ts'),
        join(folder, `consumer.${extension}`),
      );
      run(folder, [
        tool('tsc'),
        '--strict',
        '--target',
        'es2022',
        '--module',
        module,
        '--moduleResolution',
        resolution,
        `consumer.${extension}`,
      ]);
      expect(run(folder, ['node', `consumer.${extension.replace('t', 'j')}`])).to.equal(
        '16 false true',
      );
    }
  });

  it('says what to do where no binary fits, and then builds from its source', () => {
    const folder = install('source', ['--ignore-scripts', tarball]);
    fs.rmSync(join(folder, 'node_modules/mmapkit/prebuilds'), { recursive: true });
    const { stderr } = attempt(folder, ['node', 'main-job.mjs']);
    expect(stderr)
      .to.contain(`${process.platform}-${process.arch}`)
      .and.contain('npm rebuild mmapkit');
    const rebuild = attempt(
      folder,
      ['npm', 'rebuild', '--foreground-scripts', 'mmapkit'],
      OWN_JOBS,
    );
    expect(rebuild.status, rebuild.stderr).to.equal(0);
    const jobs = Number(/'--jobs',[^]*?(\d+)/.exec(rebuild.stderr)?.[1]);
    expect(jobs, rebuild.stderr).to.be.within(
      Math.min(availableParallelism(), 2),
      availableParallelism(),
    );
    expectMainJob(folder);
  });

  it('installs from a git URL', () => {
    const repository = checkout('repository');
    const git = ['git', '-c', 'user.name=test', '-c', 'user.email=test@localhost'];
    for (const step of [
      ['init', '-q'],
      ['add', '-A'],
      ['commit', '-qm', 'Snapshot'],
    ])
      run(repository, [...git, ...step]);
    expectMainJob(install('from-git', [`git+file://${repository}`]));
  });

  it('is never packed with a stale binary', () => {
    // The tarball, which holds them all, came from this folder before the change.
    fs.appendFileSync(join(packed, 'native/os/os.h'), '\n');
    const [{ files }] = JSON.parse(
      run(packed, ['npm', 'pack', '--silent', '--dry-run', '--json'], noCompiler),
    );
    expect(files.filter(({ path }) => path.endsWith('.node'))).to.eql([]);
  });
});
