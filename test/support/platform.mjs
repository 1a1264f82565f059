import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import internals from './internals.cjs';

/** The package's folder. */
export const root = fileURLToPath(new URL('../..', import.meta.url));

const { native } = internals;

/** The kernels that this CPU can run. */
export const kernels = native.kernels();
export const windows = process.platform === 'win32';
export const linux = process.platform === 'linux';
/** False on Linux too, in a build that takes the paths of macOS. */
export const linuxCalls = native.linuxCalls;
/** `wine`, `qemu`, `gvisor` or `sanitizer`, as the script that set it up says. */
export const harness = process.env.MMAPKIT_TEST_HARNESS;

/** Whether a command can be run and succeeds. */
export const works = (command, ...args) => spawnSync(command, args).status === 0;

/** `count`, or a tenth of it where every instruction or system call is emulated. */
export const scaled = (count) => (harness === 'qemu' || harness === 'gvisor' ? count / 10 : count);

/** What a test may need. Each gives the reason to skip it here, or something falsy. */
export const needs = {
  posix: () => windows && 'needs POSIX',
  linux: () => !linux && 'needs Linux',
  linuxCalls: () => !linuxCalls && "needs Linux's own calls",
  truncation: () => windows && 'Windows does not let a mapped file shrink',
  procfs: () => (!linux || harness === 'gvisor') && "needs all of Linux's /proc",
  fileLocks: () => harness === 'gvisor' && 'this gVisor has no open-file-description locks',
  blockCounts: () => harness === 'gvisor' && 'gVisor counts a hole as blocks',
  root: () => process.getuid?.() !== 0 && 'needs root',
  python: () => !works('python3', '-V') && 'needs python3',
  yara: () => !works('yara', '-v') && 'needs yara',
  namespaces: () => !(linux && works('unshare', '-rmpf', 'true')) && 'needs Linux namespaces',
  loopDevices: () => !(linux && works('losetup', '-f')) && 'needs root and loop devices',
  ownMemory: () =>
    (harness === 'qemu' || harness === 'sanitizer') && `${harness} has its own use of memory`,
  hugeViews: () => ['wine', 'qemu', 'gvisor'].includes(harness) && `${harness} cannot map 64 GiB`,
  pastEnd: () =>
    process.env.QEMU_PAGESIZE && 'with larger pages, qemu maps nothing past the size a file had',
  realKernel: () => ['qemu', 'wine', 'gvisor'].includes(harness) && `${harness} only imitates this`,
  windows: () => !windows && 'needs Windows',
  plainLinux: () => (!linux || harness !== undefined) && 'needs Linux with nothing in between',
  strace: () =>
    needs.plainLinux() || (!works('strace', '-o', '/dev/null', 'true') && 'needs strace'),
};

/** `it`, or a skipped test whose title says which of `requirements` is not met. */
export function itWith(requirements, title, test) {
  const reason = requirements.map((requirement) => requirement()).find(Boolean);
  return reason ? it.skip(`${title} (skipped: ${reason})`, test) : it(title, test);
}

/** What `using` calls, also where it is compiled for a Node before 20.4. */
export const DISPOSE = Symbol.dispose ?? Symbol.for('Symbol.dispose');
