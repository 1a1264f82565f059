// Packs and installs the package as users get it. Slow, so `.ci/matrix package` runs it, not `npm test`.
import { expect } from 'chai';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { TARGETS } from '../../.ci/prebuilds/targets.mjs';

const root = fileURLToPath(new URL('../..', import.meta.url));
const tool = (name) => join(root, 'node_modules/.bin', name);

// `npm run --silent` would pass its silence on, and hide the messages that the tests look for.
delete process.env.npm_config_loglevel;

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

// With node-addon-api where the project has it, ccache holds every object already. The gate saves that
// time, and the whole matrix builds in npm's usual layout.
const SOURCE_LAYOUT = process.env.MMAPKIT_TEST_PLATFORMS ? ['--install-strategy=nested'] : [];

const { MMAPKIT_TEST_BUN, MMAPKIT_TEST_PLATFORMS, MMAPKIT_TEST_PNPM } = process.env;

/** The platforms that the leg has built. */
const platforms = MMAPKIT_TEST_PLATFORMS ? MMAPKIT_TEST_PLATFORMS.split(' ') : Object.keys(TARGETS);
const binaries = platforms.map((platform) => `prebuilds/${TARGETS[platform].path}`);

// How each package manager adds a package, and what a project says to let its scripts run.
const MANAGERS = {
  npm: { add: ['npm', 'install', '--prefer-offline'], trust: {} },
  pnpm: {
    add: ['node', MMAPKIT_TEST_PNPM, 'add', '--prefer-offline', '--side-effects-cache=false'],
    trust: { pnpm: { neverBuiltDependencies: [] } },
  },
  Bun: { add: [MMAPKIT_TEST_BUN, 'add'], trust: { trustedDependencies: ['mmapkit'] } },
};

describe('the package', function () {
  this.timeout(600_000);
  let scratch, packed, tarball, packWarning, noCompiler;

  function project(name, settings) {
    const folder = join(scratch, name);
    fs.mkdirSync(folder);
    fs.writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, ...settings }));
    fs.copyFileSync(join(root, 'test/package/main-job.mjs'), join(folder, 'main-job.mjs'));
    return folder;
  }

  function install(name, args, env) {
    const folder = project(name);
    run(folder, [...MANAGERS.npm.add, ...args], { ...OWN_JOBS, ...env });
    return folder;
  }

  /** An environment in which Node notes each script that it starts, and a count of those noted. */
  function watchScripts() {
    const folder = fs.mkdtempSync(join(scratch, 'watch-'));
    const [hook, log] = [join(folder, 'hook.cjs'), join(folder, 'log')];
    const note = `require('fs').appendFileSync(${JSON.stringify(log)}, process.argv.join(' ') + '\\n')`;
    fs.writeFileSync(hook, note);
    fs.writeFileSync(log, '');
    const count = (pattern) =>
      fs
        .readFileSync(log, 'utf8')
        .split('\n')
        .filter((line) => pattern.test(line)).length;
    return { env: { NODE_OPTIONS: `--require ${hook}` }, count };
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
    // pnpm's wrapper for a command needs the last three.
    for (const name of ['node', 'npm', 'npx', 'sh', 'sed', 'dirname', 'uname'])
      fs.symlinkSync(run(root, ['which', name]), join(bin, name));
    noCompiler = { PATH: bin };
    packed = withBinaries('packed');
    const pack = ['npm', 'pack', '--silent', '--pack-destination', scratch];
    const { status, stdout, stderr } = attempt(packed, pack, noCompiler);
    expect(status, stderr).to.equal(0);
    tarball = join(scratch, stdout.trim());
    packWarning = stderr;
  });

  after(() => fs.rmSync(scratch, { recursive: true }));

  it('holds the binaries and no test', () => {
    const files = run(root, ['tar', '-tf', tarball]).split('\n');
    expect(files.filter((path) => path.endsWith('.node'))).to.have.members(
      binaries.map((path) => `package/${path}`),
    );
    expect(
      files.filter((path) => /^package\/(test|bench|build|lib|dist\/compiled)\//.test(path)),
    ).to.eql([]);
  });

  it('says which binaries it lacks', () => {
    const lacking = Object.keys(TARGETS).filter((platform) => !platforms.includes(platform));
    expect(packWarning.match(/(?<=^ {2})\w+-\S+$/gm) ?? []).to.eql(lacking);
  });

  it('is under 5 MB, with room for any binaries that it lacks', () => {
    const largest = Math.max(
      ...binaries.map((path) => gzipSync(fs.readFileSync(join(root, path))).length),
    );
    const room = largest * (Object.keys(TARGETS).length - binaries.length);
    expect(fs.statSync(tarball).size + room).to.be.below(5e6);
  });

  it('passes publint and arethetypeswrong', () => {
    run(root, [tool('publint'), 'run', tarball, '--strict']);
    run(root, [tool('attw'), tarball]);
  });

  for (const [manager, { add, trust }] of Object.entries(MANAGERS)) {
    for (const scripts of [true, false]) {
      it(`runs with no compiler, from ${manager} with${scripts ? '' : 'out'} scripts`, () => {
        const folder = project(`${manager}-${scripts}`, trust);
        const { env, count } = watchScripts();
        const flags = scripts ? [] : ['--ignore-scripts'];
        run(folder, [...add, ...flags, tarball], { ...noCompiler, ...env });
        expect(count(/trial\.cjs/), 'trials').to.equal(scripts ? 1 : 0);
        const caches = join(folder, 'node_modules/mmapkit/dist/compiled');
        expect(fs.existsSync(caches), 'code caches').to.equal(scripts);
        expectMainJob(folder, noCompiler);
        const command = ['npx', 'mmapkit', 'count', 'private', 'package.json'];
        expect(run(folder, command, noCompiler)).to.equal('1');
      });
    }
  }

  it("runs where it takes the C library for musl, and musl's binary is refused", () => {
    expectMainJob(join(scratch, 'npm-false'), { LIBC: 'musl' });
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

  it("types the iterator helpers where the program's lib has them, and only there", () => {
    const packages = [tarball, '@types/node@20', 'typescript@5.2'];
    const folder = install('iterators', ['--ignore-scripts', ...packages]);
    const [always, helpers] = ['iterators.ts', 'iterator-helpers.ts'];
    for (const name of [always, helpers])
      fs.copyFileSync(join(root, 'test/package', name), join(folder, name));
    const flags = '--strict --declaration --target es2022 --module node16 --lib'.split(' ');
    const oldest = ['node', 'node_modules/typescript/bin/tsc'];
    run(folder, [tool('tsc'), ...flags, 'es2022,esnext.iterator', always, helpers]);
    run(folder, [...oldest, ...flags, 'es2022', always]);
    run(folder, [tool('tsc'), ...flags, 'es2022', always]);
    expect(attempt(folder, [tool('tsc'), ...flags, 'es2022', helpers]).stdout).to.contain(
      "Property 'filter' does not exist",
    );
  });

  it('says what to do where no binary fits', () => {
    const folder = install('unfit', ['--ignore-scripts', tarball]);
    fs.rmSync(join(folder, 'node_modules/mmapkit/prebuilds'), { recursive: true });
    expect(attempt(folder, ['node', 'main-job.mjs']).stderr)
      .to.contain(`${process.platform}-${process.arch}`)
      .and.contain('npm rebuild mmapkit');
    const { status, stderr } = attempt(folder, ['npm', 'rebuild', 'mmapkit'], noCompiler);
    expect(status).to.not.equal(0);
    expect(stderr).to.contain('could not be built from source').and.contain('C++17 compiler');
  });

  it('builds from its source where the shipped binary loads, but fails its trial', () => {
    const folder = install('source', ['--ignore-scripts', ...SOURCE_LAYOUT, tarball]);
    const binary = join(folder, 'node_modules/mmapkit/prebuilds', TARGETS['linux-x64'].path);
    // With a harmless call in the place of sigaction, it has no fault guard.
    const bytes = fs.readFileSync(binary);
    bytes.write('\0getppid\0', bytes.indexOf('\0sigaction\0'));
    fs.writeFileSync(binary, bytes);
    expect(run(folder, ['npx', 'mmapkit', 'count', 'private', 'package.json'])).to.equal('1');
    const rebuild = attempt(
      folder,
      ['npm', 'rebuild', '--foreground-scripts', 'mmapkit'],
      OWN_JOBS,
    );
    expect(rebuild.status, rebuild.stderr).to.equal(0);
    expect(rebuild.stderr).to.match(/building from source, because .* SIGSEGV/);
    const jobs = Number(/'--jobs',[^]*?(\d+)/.exec(rebuild.stderr)?.[1]);
    expect(jobs, rebuild.stderr).to.be.within(
      Math.min(availableParallelism(), 2),
      availableParallelism(),
    );
    expectMainJob(folder);
  });

  it('installs from a git URL, and compiles once', () => {
    const repository = checkout('repository');
    const git = ['git', '-c', 'user.name=test', '-c', 'user.email=test@localhost'];
    for (const step of [
      ['init', '-q'],
      ['add', '-A'],
      ['commit', '-qm', 'Snapshot'],
    ])
      run(repository, [...git, ...step]);
    const { env, count } = watchScripts();
    expectMainJob(install('from-git', [...SOURCE_LAYOUT, `git+file://${repository}`], env));
    expect(count(/node-gyp\S* rebuild/), 'builds').to.equal(1);
  });

  it('is never packed with a stale binary', () => {
    // The tarball, which holds them all, came from this folder before the change.
    fs.appendFileSync(join(packed, 'native/os/os.h'), '\n');
    const pack = ['npm', 'pack', '--silent', '--dry-run', '--json'];
    const { stdout, stderr } = attempt(packed, pack, noCompiler);
    const [{ files }] = JSON.parse(stdout);
    expect(stderr).to.contain('lacks 8 of its 8 binaries').and.contain('need zig');
    expect(files.filter(({ path }) => path.endsWith('.node'))).to.eql([]);
  });
});
