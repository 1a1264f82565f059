import { expect } from 'chai';
import { randomUUID } from 'node:crypto';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { mapFile, unlinkShared } from 'mmapkit';

export const KiB = 1024;
export const MiB = 1024 * KiB;
export const GiB = 1024 * MiB;

// No test uses the network, and reading these certificates can triple the time to start a child.
delete process.env.NODE_EXTRA_CA_CERTS;

const cleanUps = [];
let directory;

/** Runs `cleanUp` after the current test. */
export const afterTest = (cleanUp) => cleanUps.push(cleanUp);

afterEach(async () => {
  while (cleanUps.length > 0) await cleanUps.pop()();
});

/** Closes `resource` after the current test. */
export function closing(resource) {
  afterTest(() => resource.close());
  return resource;
}

/** A fresh path, in a folder that goes after the current test. */
export function tempPath(name = randomUUID()) {
  if (directory === undefined) {
    const made = (directory = mkdtempSync(join(tmpdir(), 'mmapkit-test-')));
    cleanUps.unshift(() => {
      directory = undefined;
      // Retried, since an aborted job may keep a file open for a moment.
      return rm(made, { recursive: true, force: true, maxRetries: 5 });
    });
  }
  return join(directory, name);
}

/** The path of a new file that holds `content`. */
export function tempFile(content, name) {
  const path = tempPath(name);
  writeFileSync(path, content);
  return path;
}

/** The path of a new file of `length` zeros that takes no disk. */
export function sparseFile(length) {
  const path = tempPath();
  mapFile(path, { flags: 'wx+', length, sparse: true }).close();
  return path;
}

/** A mapping of a new file that holds `content`. */
export const mapContent = (content, options) => closing(mapFile(tempFile(content), options));

/** A fresh name for shared memory, removed after the current test. */
export function sharedName() {
  const name = `mmapkit-test-${randomUUID()}`;
  afterTest(() => {
    try {
      unlinkShared(name);
    } catch (error) {
      if (error.code !== 'ENOENT') throw error;
    }
  });
  return name;
}

/** `length` bytes that differ from their neighbours and do not repeat with the page size. */
export function patterned(length) {
  return Buffer.alloc(
    length,
    Uint8Array.from({ length: 251 }, (_, at) => at + 1),
  );
}

/** Asserts that `call` throws an error with `code`, and returns the error. */
export function throwsCode(call, code) {
  try {
    call();
  } catch (error) {
    expect(error.code, error.stack).to.equal(code);
    return error;
  }
  return expect.fail(`expected ${code} from ${call}`);
}

/** Asserts that `promise` rejects with `code`, and returns the error. */
export async function rejectsCode(promise, code) {
  const error = await promise.then(
    (value) => expect.fail(`expected ${code}, got ${value}`),
    (reason) => reason,
  );
  expect(error.code, error.stack).to.equal(code);
  return error;
}

/** Asserts that two byte arrays are equal, without printing megabytes if they are not. */
export function expectBytes(actual, expected) {
  expect(actual.length, 'length').to.equal(expected.length);
  if (Buffer.compare(actual, expected) === 0) return;
  expect.fail(`bytes differ at ${actual.findIndex((byte, at) => byte !== expected[at])}`);
}
