// tsc writes a module for each source file, and this joins them. Reading some eighty files took as
// long as starting Node itself.
import { cpSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const COMPILED = '.cache/lib';
const isPackage = (id) => id.startsWith('node:');
const output = {
  format: 'cjs',
  esModule: true,
  generatedCode: { constBindings: true },
  dynamicImportInCjs: false,
};

const declarations = {
  name: 'declarations',
  buildStart() {
    rmSync('dist', { recursive: true, force: true });
    const filter = (path) => path.endsWith('.d.ts') || statSync(path).isDirectory();
    cpSync(COMPILED, 'dist', { recursive: true, filter });
  },
};

const refusal = `const message = 'mmapkit has a native addon, so it cannot run inside a bundle. Keep it external, and ship it in node_modules.';
  throw Object.assign(new Error(message), { code: 'ERR_MMAP_UNSUPPORTED' });`;

// A bundler's ES module has no `require` either, so that is tested before the first one.
const libraryEntry = (names) => `'use strict';
let loadCached;
try {
  ({ loadCached } = require('./code-cache.js'));
} catch (error) {
  if (typeof __dirname !== 'undefined' && error.code !== 'MODULE_NOT_FOUND') throw error;
  ${refusal}
}
const library = loadCached(__dirname + require('node:path').sep + 'library.js', require) ?? require('./library.js');
Object.defineProperty(exports, '__esModule', { value: true });
${names.map((name) => `exports.${name} = library.${name};\n`).join('')}`;

const commandEntry = () => `#!/usr/bin/env node
'use strict';
const { loadCached } = require('../code-cache.js');
if (!loadCached(__dirname + require('node:path').sep + 'command.js', require)) require('./command.js');
`;

/** Writes the small file at `path` that loads the bundle through the code cache. */
const entry = (path, codeOf) => ({
  name: 'entry',
  writeBundle: (_, bundle) =>
    writeFileSync(path, codeOf(Object.values(bundle)[0].exports), { mode: 0o755 }),
});

const codeCaches = {
  name: 'code caches',
  writeBundle: () => createRequire(import.meta.url)('./dist/code-cache.js').writeCodeCaches(),
};

// The command reaches the addon only through the library. A second loader would look in the wrong folder.
const withoutAddon = {
  name: 'without addon',
  moduleParsed({ id }) {
    if (id.endsWith('load-addon.js'))
      this.error('The command imports a module that loads the addon');
  },
};

export default [
  {
    input: `${COMPILED}/index.js`,
    external: isPackage,
    output: { ...output, file: 'dist/library.js' },
    plugins: [declarations, entry('dist/index.js', libraryEntry)],
  },
  {
    input: `${COMPILED}/cli/main.js`,
    external: (id) => isPackage(id) || id === '../index',
    output: { ...output, file: 'dist/cli/command.js', paths: { '../index': '../index.js' } },
    plugins: [withoutAddon, entry('dist/cli/main.js', commandEntry)],
  },
  {
    input: `${COMPILED}/base/code-cache.js`,
    external: isPackage,
    output: { ...output, file: 'dist/code-cache.js' },
    plugins: [codeCaches],
  },
];
