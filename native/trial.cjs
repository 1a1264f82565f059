// Does a little of everything that depends on how the binary was built, in the current folder. The
// install script runs this in a process of its own, since a bad binary may crash or hang.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { mapAnonymous, mapFile } = require('..');

// Enough for the vector kernels, and for a second thread.
const LENGTH = 8 * 2 ** 20;

async function search(file) {
  assert.equal(file.indexOf('needle'), LENGTH - 1000);
  assert.equal(file.lastIndexOf('pin'), 1000);
  assert.equal(file.count(/ne+dle|p[a-z]n/), 2);
  assert.equal(await file.countAsync(['NEEDLE', 'PIN'], { ignoreCase: true }), 2);
}

// This error starts as a C++ exception.
function catchError(path) {
  const readOnly = fs.openSync(path);
  assert.throws(() => mapFile(readOnly, { flags: 'r+' }), { code: /^E(ACCES|PERM)$/ });
}

async function wait() {
  const memory = mapAnonymous(4);
  const woken = memory.waitAsync(0, 0, { timeout: 30_000 });
  memory.writeInt32LE(1, 0);
  memory.notify(0);
  assert.equal(await woken, 'ok');
}

function surviveFault(file) {
  file.buffer[0] = 1;
  assert.throws(() => file.readUInt8(0), { code: 'ERR_MMAP_FAULT' });
}

async function main() {
  const content = Buffer.alloc(LENGTH, 'hay ');
  content.write('pin', 1000);
  content.write('needle', LENGTH - 1000);
  fs.writeFileSync('file', content);
  const file = mapFile('file');
  await search(file);
  catchError('file');
  await wait();
  surviveFault(file);
}

process.exitCode = 1;
main().then(() => (process.exitCode = 0));
