// Maps, searches, resizes and shares with no test framework, so that any runtime or install can run it.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import process from 'node:process';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { attach, createChannel, hex, mapAnonymous, mapFile, Mutex, openChannel } from 'mmapkit';

const GiB = 2 ** 30;

/** What `call` returns, or undefined if this runtime says that it cannot do that. */
function ifSupported(call) {
  try {
    return call();
  } catch (error) {
    if (error.code !== 'ERR_MMAP_UNSUPPORTED') throw error;
    return undefined;
  }
}

const probe = mapAnonymous(1);
const [hasSlices, hasShare] = [() => probe.slice(), () => probe.share()]
  .map(ifSupported)
  .map(Boolean);
probe.close();
// Electron has no slices, and Node 20 for Windows has no share.
assert.equal(
  hasSlices,
  !process.versions.electron && !/no-external-buffers/.test(process.env.NODE_OPTIONS),
);
assert(hasShare || process.platform === 'win32');

async function mapSearchAndResize(path) {
  const file = mapFile(path, { flags: 'w+', length: 100, sparse: true });
  const slice = hasSlices ? file.slice(0, 6) : file.share(0, 6);
  file.resize(5 * GiB);
  file.write('needle', 4 * GiB - 3);
  file.copyWithin(0, 4 * GiB - 3, 4 * GiB + 3);
  assert.equal(slice.toString(), 'needle');
  assert.equal(file.indexOf(hex('6E 65 ?? 64'), 4 * GiB - 2 ** 24), 4 * GiB - 3);
  assert.equal(await file.countAsync(['NEEDLE', 'pin'], { ignoreCase: true, end: 2 ** 24 }), 1);
  file.resize(6);
  assert.equal(slice.length, hasSlices ? 0 : 6);
  file.append('\r\nréad');
  await file.flushAsync();
  assert.deepEqual([...file.lines()], ['needle', 'réad']);
  file.close();

  const readOnly = mapFile(path);
  if (hasSlices) {
    readOnly.buffer[0] = 0;
    assert.throws(() => readOnly.readUInt8(0), { code: 'ERR_MMAP_FAULT' });
  }
  const shared = hasShare ? readOnly.share(0, 6) : undefined;
  readOnly.close();
  if (hasShare) {
    assert.equal(shared.toString(), 'needle');
    shared[0] = 0;
  }
  assert.equal(fs.readFileSync(path, 'utf8'), 'needle\r\nréad');
}

async function share() {
  const memory = mapAnonymous(64, { shared: true });
  const name = `mmapkit-job-${process.pid}`;
  const writer = createChannel(name);
  writer.send('hello');
  const notified = memory.waitAsync(16, 0, { timeout: 60_000 });
  const args = [
    ...(process.versions.deno ? ['run', '-A'] : []),
    fileURLToPath(import.meta.url),
    memory.handle,
    name,
  ];
  const exited = once(spawn(process.execPath, args, { stdio: 'inherit' }), 'exit');
  assert.deepEqual(await Promise.all([notified, exited]), ['ok', [0, null]]);
  assert.equal(new Mutex(memory).lock({ timeout: 1000 }).ownerDied, true);
  assert.equal(memory.toString('utf8', 32, 37), 'hello');
  writer.close();
  memory.close();
}

// Runtimes differ in when, and on which thread, they finalize a view that has been collected.
async function dropViews() {
  const open = [];
  for (let round = 0; round < 2000; round++) {
    const memory = mapAnonymous(64);
    memory.write('view', 0);
    assert.equal(memory.slice(0, 4).toString(), 'view');
    open.push({ memory, ballast: new Array(2000).fill(round) });
    if (open.length > 200) open.shift().memory.close();
    if (round % 50 === 0) await nextTurn();
  }
  for (const { memory } of open) memory.close();
}

const [handle, channel] = process.argv.slice(2);
if (handle === undefined) {
  const folder = fs.mkdtempSync(join(tmpdir(), 'mmapkit-job-'));
  await mapSearchAndResize(join(folder, 'file')).finally(() =>
    fs.rmSync(folder, { recursive: true }),
  );
  await share();
  if (hasSlices) await dropViews();
  console.log('mapped, searched, resized and shared');
} else {
  const memory = attach(handle);
  new Mutex(memory).lock();
  memory.write(openChannel(channel).receive(), 32);
  memory.notify(16);
}
