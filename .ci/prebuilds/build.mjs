// prebuildify and node-gyp build every binary from binding.gyp, with zig as their compiler.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import prebuildify from 'prebuildify';
import { eraseWeakBinds } from './mach-o.mjs';
import { root, workFolder } from './project.mjs';
import { windowsImports } from './windows-imports.mjs';

// Paths are from the build/ folder, where make runs.
const SYSTEMS = {
  linux: {
    gypName: 'linux',
    sources: ['operator-new.cc'],
    link: '-Wl,--version-script=../exports.map -Wl,--gc-sections',
  },
  darwin: {
    gypName: 'mac',
    sources: ['operator-new.cc'],
    // binding.gyp's settings for Xcode say why.
    compile: '-frtti -fvisibility-global-new-delete=force-hidden',
    // Signing an app adds a load command, which without the padding would overwrite code.
    link: '-undefined dynamic_lookup -Wl,-headerpad,0x1000 -Wl,-install_name,@rpath/mmapkit.node',
  },
  win32: {
    gypName: 'win',
    sources: ['windows-imports.cc'],
    link: '-Wl,--gc-sections',
  },
};

// Most of a file's time goes on the standard headers, so each part of native/ is compiled as one
// file, as it is for clang-tidy. A kernel stays alone, since it sets its own instruction set.
function joinByPart(sources, folder) {
  const partOf = (path) => /^native\/(os\/\w+|\w+)\//.exec(path)[1].replace('/', '-');
  const parts = new Map();
  const alone = sources.filter((path) => path.includes('/kernels/'));
  for (const path of sources.filter((path) => !alone.includes(path))) {
    const name = `part-${partOf(path)}.cc`;
    parts.set(name, `${parts.get(name) ?? ''}#include "${path}"\n`);
  }
  for (const [name, text] of parts) fs.writeFileSync(join(folder, name), text);
  return [...parts.keys(), ...alone];
}

// binding.gyp is JSON but for its comments and trailing commas.
function writeGyp(folder, extraSources) {
  const json = fs
    .readFileSync(join(root, 'binding.gyp'), 'utf8')
    .replace(/^\s*#.*/gm, '')
    .replace(/,(?=\s*[\]}])/g, '');
  const gyp = JSON.parse(json, (key, value) =>
    key === 'sources' ? joinByPart(value, folder) : value,
  );
  gyp.targets[0].sources.push(...extraSources);
  fs.writeFileSync(join(folder, 'binding.gyp'), JSON.stringify(gyp));
}

// In a copy, since prebuildify empties build/.
function copyProject({ name, platform }) {
  const folder = workFolder(name);
  for (const part of ['package.json', 'native']) {
    fs.cpSync(join(root, part), join(folder, part), { recursive: true });
  }
  for (const file of ['exports.map', 'operator-new.cc']) {
    fs.copyFileSync(join(root, '.ci/prebuilds', file), join(folder, file));
  }
  fs.writeFileSync(join(folder, 'windows-imports.cc'), windowsImports());
  writeGyp(folder, SYSTEMS[platform].sources);
  return folder;
}

function environmentFor({ platform, arch, triple }) {
  const { gypName, compile = '', link } = SYSTEMS[platform];
  // zig switches 512-bit vectors off by name, which no target attribute overrides.
  const cpu = arch === 'x64' ? 'baseline+evex512' : 'baseline';
  return {
    CXX: `zig c++ -target ${triple} -mcpu=${cpu}`,
    CPPFLAGS: '',
    CXXFLAGS: `-g0 -ffunction-sections -fdata-sections ${compile}`,
    // zig builds its C++ library when it first links, and unoptimised unless told otherwise.
    LDFLAGS: `-O2 -s ${link}`,
    // zig caches an object only if it is not asked to list the headers.
    MAKEFLAGS: '--silent DEPFLAGS=',
    GYP_DEFINES: `mmapkit_strict=1 mmapkit_os=${gypName}`,
    npm_config_loglevel: 'error',
  };
}

/** Builds a target's binary in a folder under .cache, and returns its path. */
export async function build(target) {
  const cwd = copyProject(target);
  const prefix = dirname(dirname(process.execPath));
  const hasHeaders = fs.existsSync(join(prefix, 'include/node/node_api.h'));
  const saved = process.env;
  process.env = {
    JOBS: 'max',
    ...(hasHeaders && { npm_config_nodedir: prefix }),
    ...saved,
    ...environmentFor(target),
  };
  try {
    const { platform, arch, libc } = target;
    await promisify(prebuildify)({
      ...{ cwd, platform, arch, libc, tagLibc: libc !== undefined },
      ...{
        napi: true,
        strip: false,
        targets: [{ runtime: 'node', target: process.versions.node }],
      },
    });
  } finally {
    process.env = saved;
  }
  const binary = join(cwd, 'prebuilds', target.path);
  if (target.platform === 'darwin') {
    const bytes = fs.readFileSync(binary);
    eraseWeakBinds(bytes);
    fs.writeFileSync(binary, bytes);
  }
  return binary;
}
