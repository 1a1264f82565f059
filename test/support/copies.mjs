import fs from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { tempPath } from './fixtures.mjs';
import { root } from './platform.mjs';

/** The path of the binary that is being tested. */
export const addon = Object.keys(createRequire(import.meta.url).cache).find((path) =>
  /mmapkit[.\w]*\.node$/.test(path),
);

/** A copy of the package whose only binaries are `files`, which maps paths to contents. */
export function copyOfPackage(files) {
  const copy = tempPath();
  const scripts = ['index', 'code-cache', 'library', 'cli/main', 'cli/command'];
  const parts = [
    'package.json',
    'node_modules/node-gyp-build',
    ...scripts.map((name) => `dist/${name}.js`),
  ];
  for (const part of parts) {
    fs.cpSync(join(root, part), join(copy, part), { recursive: true, dereference: true });
  }
  for (const [path, content] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(copy, path)), { recursive: true });
    fs.writeFileSync(join(copy, path), content);
  }
  return fs.realpathSync(copy);
}
