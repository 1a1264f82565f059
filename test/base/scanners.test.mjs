// On Windows, virus scanners and indexers hold a file for a moment.
import { expect } from 'chai';
import fs from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { createShared, mapFile, openShared, unlinkShared } from 'mmapkit';
import { inChild } from '../support/children.mjs';
import {
  afterTest,
  closing,
  sharedName,
  tempFile,
  tempPath,
  throwsCode,
} from '../support/fixtures.mjs';
import { itWith, needs } from '../support/platform.mjs';
import tools from '../support/tools.cjs';

const folderOfNames = () => join(userInfo().homedir, 'AppData', 'Local', 'Temp', 'mmapkit');
const drafts = () => fs.readdirSync(folderOfNames()).filter((name) => name.startsWith('.mmapkit-'));

/** Holds `path` in one of two ways, until `milliseconds` after the promise has resolved. */
async function hold(path, way, milliseconds) {
  const scan = async ({ kit, fs, once, pause, require }, path, way, milliseconds) => {
    const { parentPort } = require('node:worker_threads');
    const UNSHARED = 0x10000000;
    const held = way === 'mapped' ? kit.mapFile(path) : fs.openSync(path, UNSHARED);
    parentPort.postMessage('holding');
    await once(parentPort, 'message');
    pause(milliseconds);
    if (way === 'mapped') held.close();
    else fs.closeSync(held);
  };
  const worker = tools.startWorker(scan, path, way, milliseconds);
  const ended = tools.once(worker, 'exit');
  afterTest(() => ended);
  await tools.once(worker, 'message');
  worker.postMessage('go');
  return { ended };
}

describe('a scanner on Windows', () => {
  const test = (title, run) => itWith([needs.windows], title, run);

  function storedName() {
    const name = sharedName();
    createShared(name, 2).fill('x').close();
    return { name, path: join(folderOfNames(), `mmapkit.${name}.shm`) };
  }

  test('is waited for by mapFile, openShared and unlinkShared', async () => {
    const { name, path } = storedName();
    const before = drafts();
    for (const open of [() => mapFile(path), () => openShared(name)]) {
      const { ended } = await hold(path, 'unshared', 200);
      const memory = open();
      expect(memory.toString()).to.equal('xx');
      memory.close();
      await ended;
    }
    await hold(path, 'unshared', 200);
    unlinkShared(name);
    throwsCode(() => openShared(name), 'ENOENT');
    expect(before).to.include.members(drafts());
  });

  test("that has mapped the file is waited for by resize and 'w+'", async () => {
    const path = tempFile('12345');
    const file = closing(mapFile(path, { flags: 'r+' }));
    await hold(path, 'mapped', 200);
    file.resize(2);
    file.close();
    expect(fs.readFileSync(path, 'utf8')).to.equal('12');
    await hold(path, 'mapped', 200);
    closing(mapFile(path, { flags: 'w+' }));
    expect(fs.readFileSync(path, 'utf8')).to.equal('');
  });

  test('that stays for long causes EBUSY, and the name is kept', async () => {
    const { name, path } = storedName();
    const { ended } = await hold(path, 'unshared', 5000);
    throwsCode(() => unlinkShared(name), 'EBUSY');
    await ended;
    expect(closing(openShared(name)).toString()).to.equal('xx');
  });

  const program = process.env.MMAPKIT_TEST_SCANNER_PROGRAM;
  const needsProgram = () => !program && 'needs scanner.c built, as MMAPKIT_TEST_SCANNER_PROGRAM';

  // A draft has a random name and a short life, so the call that opens it starts the scanner.
  async function createWhileScanned(tools, name, program, milliseconds, sign) {
    const { kit, fs, codeOf, once, pause, require, sleep } = tools;
    const { openSync } = fs;
    let draft, scanner;
    fs.openSync = (path, ...rest) => {
      const descriptor = openSync(path, ...rest);
      if (draft !== undefined || !path.includes('.mmapkit-')) return descriptor;
      draft = path;
      scanner = require('node:child_process').spawn(program, [path, `${milliseconds}`, sign]);
      while (!fs.existsSync(sign)) pause(1);
      return descriptor;
    };
    const outcome = codeOf(() => kit.createShared(name, 2).close());
    await once(scanner, 'exit');
    for (let round = 0; round < 100 && fs.existsSync(draft); round++) await sleep(50);
    return [outcome, fs.existsSync(draft), codeOf(() => kit.openShared(name))];
  }

  for (const [milliseconds, expected] of [
    [300, ['no error', false, 'no error']],
    [5000, ['EBUSY', false, 'ENOENT']],
  ]) {
    const title = `that holds a draft for ${milliseconds} ms does not make it stay behind`;
    itWith([needs.windows, needsProgram], title, async () => {
      const args = [sharedName(), program, milliseconds, tempPath()];
      expect(await inChild(createWhileScanned, args)).to.eql(expected);
    });
  }
});
