// Preloaded by the apple leg, so that the library and the tests choose as they would on macOS.
const fs = require('node:fs');
const { syncBuiltinESMExports } = require('node:module');

const LINUX_ONLY = /^\/(proc|dev\/shm)(\/|$)/;

Object.defineProperty(process, 'platform', { value: 'darwin' });

for (const name of ['exists', 'open', 'readdir', 'readFile', 'readlink', 'stat', 'statfs']) {
  const call = fs[`${name}Sync`];
  fs[`${name}Sync`] = (path, ...rest) =>
    call(typeof path === 'string' && LINUX_ONLY.test(path) ? `/absent${path}` : path, ...rest);
}
syncBuiltinESMExports();
