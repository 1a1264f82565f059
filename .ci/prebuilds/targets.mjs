/** The oldest glibc that Node 20 runs on. */
export const GLIBC_FLOOR = '2.28';

/** The oldest macOS that Node 20 runs on arm64. binding.gyp gives Xcode the same. */
export const MACOS_FLOOR = '11.0';

const ZIG_CPUS = { arm64: 'aarch64', x64: 'x86_64' };
const SYSTEMS = [
  { platform: 'darwin', zigSystem: `macos.${MACOS_FLOOR}` },
  { platform: 'linux', zigSystem: `linux-gnu.${GLIBC_FLOOR}`, libc: 'glibc' },
  { platform: 'linux', zigSystem: 'linux-musl', libc: 'musl' },
  { platform: 'win32', zigSystem: 'windows-gnu' },
];

/**
 * The shipped binaries, by names such as `darwin-arm64` and `linux-x64-musl`. `path` is below
 * prebuilds/, and has the tags that node-gyp-build reads.
 */
export const TARGETS = Object.fromEntries(
  SYSTEMS.flatMap(({ platform, zigSystem, libc }) =>
    Object.entries(ZIG_CPUS).map(([arch, cpu]) => {
      const name = `${platform}-${arch}${libc === 'musl' ? '-musl' : ''}`;
      const path = `${platform}-${arch}/mmapkit${libc ? `.${libc}` : ''}.node`;
      return [name, { name, platform, arch, libc, path, triple: `${cpu}-${zigSystem}` }];
    }),
  ),
);

/** The target of that name, or an error that lists them. */
export function targetNamed(name) {
  if (Object.hasOwn(TARGETS, name)) return TARGETS[name];
  throw new Error(`No such platform: ${name}. Choose among ${Object.keys(TARGETS).join(', ')}`);
}
