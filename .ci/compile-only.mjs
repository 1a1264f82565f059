// Compiles, with warnings as errors, for the platforms that nothing here can run.
// Takes the path of zig. Nothing that it makes is shipped.
import { workFolder } from './prebuilds/project.mjs';
import { compileAll } from './prebuilds/with-mingw.mjs';

const [zig] = process.argv.slice(2);
const TARGETS = {
  'x86_64-macos.11.0': 'darwin',
  'aarch64-macos.11.0': 'darwin',
  'x86_64-linux-musl': 'linux',
  'aarch64-linux-musl': 'linux',
  'aarch64-windows-gnu': 'win32',
};

for (const [target, platform] of Object.entries(TARGETS)) {
  const folder = workFolder(target);
  const compiler = [zig, 'c++', '-target', target, '-fPIC', '-U_WIN32_WINNT'];
  // Unlike clang, zig switches 512-bit vectors off by name, which no target attribute overrides.
  if (target.startsWith('x86_64')) compiler.push('-mcpu=baseline+evex512');
  const objects = await compileAll(compiler, platform, folder);
  console.log(`${target}: ${objects.length} files compiled without a warning`);
}
