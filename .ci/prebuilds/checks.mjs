// What a binary must be like to load on the oldest system that it is for. Most cannot be run here.
import fs from 'node:fs';
import { readMachO } from './mach-o.mjs';
import { run } from './project.mjs';
import { GLIBC_FLOOR, MACOS_FLOOR } from './targets.mjs';

const ENTRY_POINTS = ['napi_register_module_v1', 'node_api_module_get_api_version_v1'];
const isNodes = (name) => /^(napi|node_api|uv)_/.test(name);
const matchesOf = (text, pattern) => [...text.matchAll(pattern)].map(([, match]) => match);

function* exportProblems(exports, harmless = []) {
  for (const name of ENTRY_POINTS) if (!exports.includes(name)) yield `does not export ${name}`;
  for (const name of exports) {
    if (![...ENTRY_POINTS, ...harmless].includes(name)) yield `exports ${name}`;
  }
}

function* libraryProblems(libraries, allowed) {
  if (libraries.length === 0) yield 'names no library';
  for (const library of libraries) if (!allowed.test(library)) yield `needs ${library}`;
}

function* linuxProblems(binary, { arch, libc }) {
  const env = { ...process.env, LC_ALL: 'C' };
  const text = run('readelf', ['--wide', '--file-header', '--dynamic', '--dyn-syms', binary], {
    env,
  });
  if (!{ x64: /Machine:.*X86-64/, arm64: /Machine:.*AArch64/ }[arch].test(text)) {
    yield `is not for ${arch}`;
  }
  yield* libraryProblems(
    matchesOf(text, /\(NEEDED\).*\[(.*)\]/g),
    libc === 'musl' ? /^libc\.so$/ : /^(lib(c|m|dl|pthread|rt)\.so\.\d|ld-linux)/,
  );
  yield* exportProblems(matchesOf(text, /(?:GLOBAL|WEAK) +\w+ +\d+ (\w+)/g));
  const newest = Number(GLIBC_FLOOR.split('.')[1]);
  for (const name of matchesOf(text, /GLOBAL +\w+ +UND (\S+)/g)) {
    // musl's symbols have no versions, so there only C++ stands out.
    const isOld = /@GLIBC_2\.(\d+)/.exec(name)?.[1] <= newest;
    const isLibc = libc === 'musl' ? !/^(_Z|_Unwind_|__gxx_)/.test(name) : isOld;
    if (!isLibc && !isNodes(name)) yield `imports ${name}`;
  }
}

function* macosProblems(binary, { arch }) {
  const file = readMachO(fs.readFileSync(binary));
  if (file.arch !== arch) yield `is not for ${arch}`;
  if (file.minimumSystem !== MACOS_FLOOR) yield `is for macOS ${file.minimumSystem}`;
  // Apple silicon kills a process that loads unsigned code. Intel Macs need no signature.
  if (file.signature === 'invalid' || (file.signature === 'missing' && arch === 'arm64')) {
    yield `has a signature that is ${file.signature}`;
  }
  if (file.padding < 0x1000) yield `has only ${file.padding} bytes of header padding`;
  if (file.hasWeakBinds) yield "would bind to other libraries' weak symbols";
  yield* libraryProblems(file.libraries, /^\/usr\/lib\/libSystem\.B\.dylib$/);
  yield* exportProblems(file.exports, ['_mh_dylib_header', '__dso_handle']);
  for (const { name, library } of file.imports) {
    // The linker leaves whatever it cannot find to the process. The compiler refuses a call that is
    // newer than the floor, but not one that we declared ourselves, as we would the os_sync waits.
    if (library === undefined ? !isNodes(name) : name.startsWith('os_sync_')) {
      yield `imports ${name}`;
    }
  }
}

// Debian's binutils cannot read arm64's format. The layout is in Microsoft's "PE Format".
function* windowsProblems(binary, { arch }) {
  const bytes = fs.readFileSync(binary);
  const header = bytes.subarray(bytes.readUInt32LE(0x3c));
  if (header.readUInt16LE(4) !== { x64: 0x8664, arm64: 0xaa64 }[arch]) yield `is not for ${arch}`;
  const sections = Array.from({ length: header.readUInt16LE(6) }, (_, index) =>
    header.subarray(24 + header.readUInt16LE(20) + 40 * index),
  );
  const at = (address) => {
    const section = sections.findLast((section) => section.readUInt32LE(12) <= address);
    return bytes.subarray(address - section.readUInt32LE(12) + section.readUInt32LE(20));
  };
  const textAt = (address) => at(address).toString('latin1', 0, at(address).indexOf(0));
  const [exports, imports] = [136, 144].map((field) => at(header.readUInt32LE(field)));
  yield* exportProblems(
    Array.from({ length: exports.readUInt32LE(24) }, (_, index) =>
      textAt(at(exports.readUInt32LE(32)).readUInt32LE(4 * index)),
    ),
  );
  const libraries = [];
  for (let name = 12; imports.readUInt32LE(name) !== 0; name += 20) {
    libraries.push(textAt(imports.readUInt32LE(name)));
  }
  // All are part of Windows 10.
  yield* libraryProblems(libraries, /^(api-ms-win-.*|kernel32|advapi32|ntdll|psapi)\.dll$/i);
}

const PROBLEMS = { linux: linuxProblems, darwin: macosProblems, win32: windowsProblems };

/** Every reason why a binary would not do for its target. */
export const problemsOf = (binary, target) => [...PROBLEMS[target.platform](binary, target)];
