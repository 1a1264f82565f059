// The install script. It compiles only where no binary of the package's passes a trial.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { availableParallelism, tmpdir, totalmem } = require('node:os');
const { join } = require('node:path');

const root = join(__dirname, '..');
const { env } = process;

// For a git URL, npm installs once in a clone, only to pack that, and then again where it belongs.
const isCloneToPack = () =>
  env._PACOTE_NO_PREPARE_ !== undefined &&
  env.npm_config_local_prefix !== undefined &&
  fs.realpathSync(env.npm_config_local_prefix) === root;

function scratchFolder() {
  try {
    return fs.mkdtempSync(join(tmpdir(), 'mmapkit-trial-'));
  } catch {
    return fs.mkdtempSync(join(root, '.trial-'));
  }
}

/** Why the binary that would be loaded will not do, or undefined if it will. */
function trialFailure() {
  if (!fs.existsSync(join(root, 'dist/index.js'))) return 'this checkout has not been built';
  const cwd = scratchFolder();
  const { status, signal, error, stderr } = spawnSync(
    process.execPath,
    [join(__dirname, 'trial.cjs')],
    {
      cwd,
      env: { ...env, MMAPKIT_GUARD: '', MMAPKIT_KERNEL: '' },
      encoding: 'utf8',
      timeout: 120_000,
      killSignal: 'SIGKILL',
      windowsHide: true,
    },
  );
  fs.rmSync(cwd, { recursive: true, force: true, maxRetries: 5 });
  if (status === 0) return undefined;
  const thrown = /^\w*Error\b.*/m.exec(stderr ?? '')?.[0];
  return `the trial of its binary ended with ${error?.code ?? signal ?? thrown ?? `exit code ${status}`}`;
}

// node-gyp would use one core. A compiler takes up to 512 MiB, so a container with many cores and
// little memory uses fewer than it has.
function affordableJobs() {
  const memory = Math.min(totalmem(), process.constrainedMemory?.() || Infinity);
  return Math.min(availableParallelism(), Math.max(Math.floor(memory / 2 ** 29), 1));
}

// A checkout has no dist/ yet, and writes them when it builds that.
function writeCodeCaches() {
  const loader = join(root, 'dist/code-cache.js');
  if (fs.existsSync(loader)) require(loader).writeCodeCaches();
}

function buildFromSource(reason) {
  console.error(`mmapkit is building from source, because ${reason}`);
  process.on('exit', (code) => {
    if (code === 0) return writeCodeCaches();
    console.error(
      `mmapkit could not be built from source, which it tried because ${reason}\n` +
        'Install Python 3, make and a C++17 compiler (Xcode Command Line Tools or Visual ' +
        "Studio's C++ tools), or pass --ignore-scripts to install it unbuilt and untried.",
    );
  });
  env.JOBS ||= String(affordableJobs());
  env.npm_config_build_from_source = 'true';
  require('node-gyp-build/bin.js');
}

if (!isCloneToPack()) {
  const reason =
    env.npm_config_build_from_source === 'true' ? 'that was asked for' : trialFailure();
  if (reason === undefined) writeCodeCaches();
  else buildFromSource(reason);
}
