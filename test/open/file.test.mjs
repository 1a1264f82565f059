import { expect } from 'chai';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { createServer } from 'node:net';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import * as imported from 'mmapkit';
import {
  afterTest,
  closing,
  expectBytes,
  GiB,
  mapContent,
  MiB,
  patterned,
  sparseFile,
  tempFile,
  tempPath,
  throwsCode,
} from '../support/fixtures.mjs';
import { DISPOSE, itWith, needs, windows } from '../support/platform.mjs';

const { mapAnonymous, mapFile, pageSize } = imported;

describe('opening a file', () => {
  it('gives import and require the same exports', () => {
    const required = createRequire(import.meta.url)('mmapkit');
    expect(Object.keys(required)).to.have.members([
      ...['mapFile', 'mapAnonymous', 'createShared', 'openShared', 'unlinkShared', 'attach'],
      ...['pageSize', 'hex', 'Mapping', 'Mutex', 'createChannel', 'openChannel'],
      ...['openQueue', 'openCache', 'compile', 'follow'],
    ]);
    for (const name of Object.keys(required)) expect(imported[name], name).to.equal(required[name]);
    expect(pageSize).to.be.oneOf([4096, 16384, 65536]);
  });

  it('takes a string, a Buffer and a URL', () => {
    const path = tempFile('hello', 'größe ファイル.txt');
    for (const file of [path, Buffer.from(path), pathToFileURL(path)]) {
      const mapping = closing(mapFile(file));
      expect(mapping).to.include({
        length: 5,
        path,
        writable: false,
        created: false,
        closed: false,
      });
      expect(mapping.toString()).to.equal('hello');
    }
  });

  it("neither closes a caller's descriptor nor moves its position", () => {
    const path = sparseFile(8 * MiB);
    const descriptor = fs.openSync(path, 'r+');
    fs.writeSync(descriptor, 'abc');
    const mapping = mapFile(descriptor, { flags: 'r+' });
    mapping.append('end');
    expect(mapping.indexOf('end')).to.equal(8 * MiB);
    mapping.close();
    fs.writeSync(descriptor, 'def');
    fs.closeSync(descriptor);
    expect(fs.readFileSync(path).toString('latin1', 0, 6)).to.equal('abcdef');
  });

  it('outlives a FileHandle, and refuses a closed one', async () => {
    const handle = await fs.promises.open(tempFile('hello'), 'r+');
    const mapping = closing(mapFile(handle, { flags: 'w+' }));
    await handle.close();
    mapping.append('!');
    mapping.flush();
    expect(mapping.toString()).to.equal('hello!');
    throwsCode(() => mapFile(handle), 'EBADF');
  });

  it('refuses to write through a read-only descriptor', () => {
    const descriptor = fs.openSync(tempFile(windows ? 'hello' : ''), 'r');
    afterTest(() => fs.closeSync(descriptor));
    throwsCode(() => mapFile(descriptor, { flags: 'r+' }), 'EACCES');
  });

  it('maps offsets 1, 4095, 4097 and 65537 exactly', () => {
    const content = patterned(200_000);
    for (const offset of [1, 4095, 4097, 65537]) {
      const path = tempFile(content);
      expectBytes(closing(mapFile(path, { offset })).buffer, content.subarray(offset));
      const window = closing(mapFile(path, { offset, length: 10, flags: 'r+' }));
      window.fill(0).flush();
      expectBytes(fs.readFileSync(path), Buffer.from(content).fill(0, offset, offset + 10));
    }
  });

  it('opens, searches, flushes, grows and closes an empty file', () => {
    const path = tempFile('');
    const mapping = mapFile(path, { flags: 'r+' });
    expect([mapping.length, mapping.indexOf('a'), mapping.count('a')]).to.eql([0, -1, 0]);
    mapping.flush();
    mapping.resize(3);
    mapping.write('abc');
    mapping.close();
    expect(fs.readFileSync(path, 'utf8')).to.equal('abc');
  });

  it('gives each flag its meaning', () => {
    const open = (path, flags, length) => closing(mapFile(path, { flags, length }));
    expect(open(tempFile('old'), 'w+')).to.include({ length: 0, created: false });
    expect(open(tempFile('old'), 'w+', 2).toString()).to.equal('\0\0');
    expect(open(tempFile('old'), 'a+', 5).toString()).to.equal('old\0\0');
    for (const flags of ['w+', 'wx+', 'a+']) {
      expect(open(tempPath(), flags, 7)).to.include({ length: 7, created: true, writable: true });
    }
    throwsCode(() => open(tempFile(''), 'wx+'), 'EEXIST');
    const path = tempPath();
    expect(throwsCode(() => open(path, 'r+'), 'ENOENT')).to.include({ syscall: 'open', path });
  });

  itWith(
    [needs.posix],
    'says that it created the missing target of a link, and keeps the link',
    () => {
      const link = tempPath();
      fs.symlinkSync(tempPath(), link);
      const open = () => closing(mapFile(link, { flags: 'a+' })).created;
      expect([open(), open()]).to.eql([true, false]);
      fs.rmSync(fs.readlinkSync(link));
      expect(() => mapFile(link, { flags: 'a+', length: 2 ** 53 - 1 })).to.throw();
      expect(fs.lstatSync(link).isSymbolicLink()).to.equal(true);
    },
  );

  it('refuses a range past the end unless it may create', () => {
    const path = tempFile('12345');
    throwsCode(() => mapFile(path, { length: 6 }), 'ERR_OUT_OF_RANGE');
    throwsCode(() => mapFile(path, { flags: 'r+', offset: 6 }), 'ERR_OUT_OF_RANGE');
    expect(closing(mapFile(path, { offset: 5 })).length).to.equal(0);
    closing(mapFile(path, { flags: 'a+', offset: 6, length: 2 })).write('78');
    expect(fs.readFileSync(path, 'latin1')).to.equal('12345\x0078');
  });

  it("refuses bad options before 'w+' empties anything", () => {
    const path = tempFile('precious');
    const cases = [
      [{ length: -1 }, 'ERR_OUT_OF_RANGE'],
      [{ offset: 0.5 }, 'ERR_OUT_OF_RANGE'],
      [{ offset: 2 ** 52, length: 2 ** 52 }, 'ERR_OUT_OF_RANGE'],
      [{ length: '1' }, 'ERR_INVALID_ARG_TYPE'],
      [{ sparse: 1 }, 'ERR_INVALID_ARG_TYPE'],
      [{ mode: 'rw' }, 'ERR_INVALID_ARG_VALUE'],
      [{ copyOnWrite: true }, 'ERR_INVALID_ARG_VALUE'],
      [{ flags: 'w' }, 'ERR_INVALID_ARG_VALUE'],
    ];
    for (const [options, code] of cases)
      throwsCode(() => mapFile(path, { flags: 'w+', ...options }), code);
    expect(() => mapFile(path, { flags: 'w+', length: 2 ** 52 }))
      .to.throw()
      .with.property('syscall');
    expect(fs.readFileSync(path, 'utf8')).to.equal('precious');
  });

  itWith(
    [needs.posix, needs.blockCounts],
    'gives a new file its mode, and reserves blocks unless sparse',
    () => {
      const [reserved, sparse] = [tempPath(), tempPath()];
      mapFile(reserved, { flags: 'w+', length: 4 * MiB, mode: 0o600 }).close();
      mapFile(sparse, { flags: 'w+', length: 4 * MiB, sparse: true }).close();
      expect(fs.statSync(reserved).mode & 0o777).to.equal(0o600);
      expect(fs.statSync(reserved).blocks * 512).to.be.at.least(4 * MiB);
      expect(fs.statSync(sparse).blocks * 512).to.be.below(MiB);
    },
  );

  it('refuses a directory', () => {
    throwsCode(() => mapFile(dirname(tempPath())), 'EISDIR');
  });

  itWith([needs.posix], 'refuses a pipe and a socket at once', async () => {
    const [pipe, socket] = [tempPath(), tempPath('socket')];
    execFileSync('mkfifo', [pipe]);
    await once(closing(createServer()).listen(socket), 'listening');
    for (const path of [pipe, socket]) {
      for (const flags of ['r', 'w+'])
        throwsCode(() => mapFile(path, { flags }), 'ERR_MMAP_NOT_MAPPABLE');
    }
  });

  itWith([needs.procfs], 'refuses files that are made as they are read', () => {
    throwsCode(() => mapFile('/proc/version'), 'ERR_MMAP_NOT_MAPPABLE');
    throwsCode(() => mapFile('/sys/devices/system/cpu/online'), 'ERR_MMAP_NOT_MAPPABLE');
  });

  itWith([needs.linux, needs.pastEnd], 'maps a character device only with a length', () => {
    throwsCode(() => mapFile('/dev/zero'), 'ERR_MMAP_NOT_MAPPABLE');
    const zeros = closing(mapFile('/dev/zero', { length: 10_000 }));
    expect([zeros.refresh(), zeros.indexOfNot(0)]).to.eql([10_000, -1]);
  });

  itWith(
    [needs.root, needs.loopDevices, needs.pastEnd],
    'maps a block device at its real size',
    () => {
      const content = patterned(MiB);
      const device = execFileSync('losetup', ['-f', '--show', tempFile(content)])
        .toString()
        .trim();
      afterTest(() => execFileSync('losetup', ['-d', device]));
      const mapping = closing(mapFile(device, { flags: 'r+' }));
      expectBytes(mapping.buffer, content);
      mapping.flush();
      throwsCode(() => mapping.resize(2 * MiB), 'ERR_MMAP_UNSUPPORTED');
    },
  );

  it('prints a short summary', () => {
    const mapping = mapContent(patterned(MiB));
    expect(inspect(mapping)).to.equal(
      `Mapping <${mapping.path}> { length: 1048576, writable: false }`,
    );
    mapping[DISPOSE]();
    expect(inspect(mapping)).to.contain('closed: true');
  });
});

describe('copy-on-write', () => {
  it('never changes the file', () => {
    const path = tempFile('original');
    fs.chmodSync(path, 0o444);
    afterTest(() => fs.chmodSync(path, 0o644));
    const mapping = closing(mapFile(path, { copyOnWrite: true }));
    mapping.write('CH');
    mapping.buffer[2] = 0x21;
    mapping.flush();
    mapping.advise('dontneed');
    expect(mapping.toString()).to.equal('CH!ginal');
    expect(fs.readFileSync(path, 'utf8')).to.equal('original');
    throwsCode(() => mapping.resize(100), 'ERR_MMAP_UNSUPPORTED');
    throwsCode(() => mapping.append('x'), 'ERR_MMAP_UNSUPPORTED');
  });

  const uncharged = () => windows && 'Windows charges all of it to the commit limit';
  itWith([uncharged, needs.hugeViews], 'works on a file larger than RAM', () => {
    const mapping = closing(mapFile(sparseFile(64 * GiB), { copyOnWrite: true }));
    mapping.write('private', 63 * GiB);
    expect(mapping.indexOf('private', 63 * GiB - 8 * MiB)).to.equal(63 * GiB);
  });

  itWith([needs.pastEnd], 'keeps its own changes when refresh takes in more of the file', () => {
    const mapping = mapContent('abc', { copyOnWrite: true });
    mapping.write('X');
    let expected = Buffer.from('Xbc');
    for (const added of [patterned(5), patterned(MiB), patterned(70_000)]) {
      fs.appendFileSync(mapping.path, added);
      mapping.refresh();
      expectBytes(mapping.buffer, (expected = Buffer.concat([expected, added])));
      mapping.writeUInt8((expected[expected.length - 1] = 0), expected.length - 1);
    }
  });
});

describe('anonymous memory', () => {
  it('is zeroed, and committed only as it is touched', () => {
    const length = windows || needs.hugeViews() ? GiB : 64 * GiB;
    const memory = closing(mapAnonymous(length));
    memory.writeUInt32LE(7, length - 4);
    expect([memory.readUInt32LE(0), memory.readUInt32LE(length - 4)]).to.eql([0, 7]);
    expect(memory).to.include({ length, writable: true, path: undefined, name: undefined });
  });
});
