import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { filesIn, root, run, workFolder } from './project.mjs';

/** The cross-compiler. */
export const MINGW = 'x86_64-w64-mingw32-g++-posix';

/** The flags that binding.gyp and node-gyp give every file, for compilers that gyp cannot drive. */
export function flagsFor(platform) {
  const gyp = fs.readFileSync(join(root, 'binding.gyp'), 'utf8');
  const [common, windows] = [...gyp.matchAll(/"defines": (\[[^\]]*\])/g)].map(([, list]) =>
    list.match(/(?<=")\w[^"]*(?=")/g),
  );
  return [
    ...['-std=c++17', '-Wall', '-Wextra', '-Werror', '-DBUILDING_NODE_EXTENSION'],
    ...[...common, ...(platform === 'win32' ? windows : [])].map((name) => `-D${name}`),
    ...['-isystem', join(root, 'node_modules/node-addon-api')],
    ...['-isystem', join(dirname(dirname(process.execPath)), 'include/node')],
  ];
}

/** The files that are compiled for a platform. */
export function sourcesFor(platform) {
  const other = platform === 'win32' ? '/posix/' : '/windows/';
  return filesIn('native').filter((path) => path.endsWith('.cc') && !path.includes(other));
}

/** Compiles every source into `folder`, on all cores. Returns the object files. */
export async function compileAll([command, ...flags], platform, folder) {
  const sources = sourcesFor(platform);
  const objectOf = (source) => join(folder, `${source.replaceAll('/', '-')}.o`);
  const queue = sources.values();
  const work = async () => {
    for (const source of queue) {
      await promisify(execFile)(
        command,
        [...flags, ...flagsFor(platform), '-c', source, '-o', objectOf(source)],
        { cwd: root },
      );
    }
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  return sources.map(objectOf);
}

// Node's functions are looked up in whatever program loaded the addon, which need not be called
// node.exe. dlltool's delayed imports would do that too, but they lose floating-point arguments.
function importTable(objects) {
  const undefinedSymbols = run('x86_64-w64-mingw32-nm', ['-u', ...objects]);
  const names = [...new Set(undefinedSymbols.match(/(?<=U (__imp_)?)(napi|uv)_\w+/g))];
  return `#include <windows.h>
${names.map((name) => `extern "C" { FARPROC __imp_${name}; }\nasm(".text; .globl ${name}; ${name}: jmp *__imp_${name}(%rip)");`).join('\n')}
__attribute__((constructor(101))) static void bind() {
  HMODULE host = GetModuleHandleW(nullptr);
${names.map((name) => `  __imp_${name} = GetProcAddress(host, "${name}");`).join('\n')}
}`;
}

/** Builds for Windows x64, with the C++ library linked in. */
export async function buildWindows() {
  const folder = workFolder('win32-x64');
  // GCC cannot align Windows' stack beyond 16 bytes, so spills of wide vectors must not assume it.
  const objects = await compileAll(
    [MINGW, '-O3', '-march=x86-64', '-Wa,-muse-unaligned-vector-move'],
    'win32',
    folder,
  );
  const imports = join(folder, 'imports.cc');
  fs.writeFileSync(imports, importTable(objects));
  const binary = join(root, 'prebuilds/win32-x64/mmapkit.node');
  fs.mkdirSync(dirname(binary), { recursive: true });
  run(MINGW, [
    '-shared',
    '-static',
    '-s',
    '-O2',
    '-Wl,--no-insert-timestamp',
    '-o',
    binary,
    imports,
    ...objects,
  ]);
}
