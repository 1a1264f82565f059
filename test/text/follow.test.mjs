import { expect } from 'chai';
import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { follow } from 'mmapkit';
import {
  afterTest,
  GiB,
  rejectsCode,
  tempFile,
  tempPath,
  throwsCode,
} from '../support/fixtures.mjs';
import { itWith, needs, root, works } from '../support/platform.mjs';

/** Long enough for a follower to have looked at its file. */
const A_WHILE = 150;

function following(path, options) {
  const lines = follow(path, options);
  afterTest(() => lines.return());
  const take = async (count) => {
    const taken = [];
    while (taken.length < count) taken.push((await lines.next()).value);
    return taken;
  };
  return Object.assign(take, { lines });
}

function writeAt(path, position, data) {
  const descriptor = fs.openSync(path, 'r+');
  fs.writeSync(descriptor, Buffer.from(data), 0, undefined, position);
  fs.closeSync(descriptor);
}

describe('follow', () => {
  it('starts with the line that is not complete at the call, or with the first', async () => {
    const path = tempFile(`old\n${'x'.repeat(100_000)}`);
    const [fromEnd, fromStart] = [
      following(path),
      following(pathToFileURL(path), { from: 'start' }),
    ];
    fs.appendFileSync(path, Buffer.from('y\n\nbad \xe9\n', 'latin1'));
    const added = [`${'x'.repeat(100_000)}y`, '', 'bad \ufffd'];
    expect([await fromEnd(3), await fromStart(4)]).to.eql([added, ['old', ...added]]);
  });

  it('reads each encoding and separator, wherever the writes are cut', async () => {
    const utf16 = (text) => Buffer.from(text, 'utf16le');
    const cases = [
      [Buffer.from('\ufeffé\r\n😀\r\rb\n'), {}, ['é', '😀', '', 'b']],
      [utf16('\ufeff\u0a0d\r\n😀\n'), {}, ['\u0a0d', '😀']],
      [utf16('a\r\nb\n').swap16(), { encoding: 'utf-16be' }, ['a', 'b']],
      [Buffer.from('837c7c617c', 'hex'), { encoding: 'sjis', separator: '|' }, ['ポ', 'a']],
      [Buffer.from('a\n\n\nb\n\n'), { separator: '\n\n' }, ['a', '\nb']],
      [Buffer.from('a\0b\0\0c\0'), { separator: '\0' }, ['a', 'b', '', 'c']],
    ];
    const check = async ([bytes, options, expected]) => {
      const path = tempFile('');
      const taken = following(path, options)(expected.length);
      for (const byte of bytes) {
        fs.appendFileSync(path, Buffer.of(byte));
        await sleep(35);
      }
      expect(await taken).to.eql(expected);
      const late = following(path, options);
      fs.appendFileSync(
        path,
        bytes.subarray(options.encoding || options.separator ? 0 : 2 + (bytes[0] === 0xef)),
      );
      expect(await late(expected.length)).to.eql(expected);
    };
    await Promise.all(cases.map(check));
  });

  it('waits for a file whose folder does not exist yet, and reads all of it', async () => {
    const path = `${tempPath()}/app.log`;
    const taken = following(path)(2);
    await sleep(A_WHILE);
    fs.mkdirSync(dirname(path));
    fs.writeFileSync(path, 'one\ntwo\n');
    expect(await taken).to.eql(['one', 'two']);
  });

  it('starts again when the file is emptied, even if it has since grown past where it was', async () => {
    const path = tempFile('one\nhalf a li');
    const take = following(path, { from: 'start' });
    expect(await take(1)).to.eql(['one']);
    fs.writeFileSync(path, 'a\n');
    expect(await take(1)).to.eql(['a']);
    fs.writeFileSync(path, 'longer\nthan before\n');
    expect(await take(2)).to.eql(['longer', 'than before']);
  });

  it('reads ahead of a busy loop, so that emptying the file loses nothing that was written earlier', async () => {
    const path = tempFile(Buffer.from('\ufeffstart\n', 'utf16le'));
    const take = following(path, { from: 'start' });
    expect(await take(1)).to.eql(['start']);
    for (const content of [Buffer.from('wide\n', 'utf16le'), '', 'start\n', '', 'start\nnext\n']) {
      fs.writeFileSync(path, content);
      await sleep(2 * A_WHILE);
    }
    expect(await take(4)).to.eql(['wide', 'start', 'start', 'next']);
  });

  it('starts before the zeros that a writer has set aside', async () => {
    const path = tempFile('old\nhal');
    fs.truncateSync(path, 1_000_000);
    const take = following(path);
    writeAt(path, 7, 'f\nnew\n');
    expect(await take(2)).to.eql(['half', 'new']);
  });

  it('passes over a hole, and waits for zeros that may yet be filled', async () => {
    const path = tempFile('one\n');
    const take = following(path);
    const far = needs.linuxCalls() || needs.realKernel() ? 300_000 : 64 * GiB;
    for (const position of [4, 70_000, far]) {
      fs.truncateSync(path, 0);
      writeAt(path, position, `at ${position}\n`);
      expect(await take(1)).to.eql([`at ${position}`]);
    }
    fs.truncateSync(path, 0);
    fs.truncateSync(path, far);
    const [taken, late] = [take(3), following(path)];
    await sleep(A_WHILE);
    writeAt(path, 0, 'filled\ncut sho');
    await sleep(A_WHILE);
    writeAt(path, far, 'after\n');
    expect([await taken, await late(1)]).to.eql([['filled', 'cut sho', 'after'], ['filled']]);
  });

  it('reads a renamed file until it has been quiet for five seconds, and then lets go of it', async () => {
    const path = tempFile('');
    const take = following(path);
    fs.appendFileSync(path, 'old 1\n');
    fs.renameSync(path, `${path}.1`);
    fs.writeFileSync(path, 'new 1\n');
    expect(await take(2)).to.eql(['old 1', 'new 1']);
    await sleep(500);
    const lastWrite = performance.now();
    fs.appendFileSync(`${path}.1`, 'old 2\nunfinished');
    expect(await take(2)).to.eql(['old 2', 'unfinished']);
    expect(performance.now() - lastWrite).to.be.at.least(4990);
    const taken = take(1);
    await sleep(A_WHILE);
    fs.appendFileSync(`${path}.1`, '\ntoo late\n');
    await sleep(A_WHILE);
    fs.appendFileSync(path, 'new 2\n');
    expect(await taken).to.eql(['new 2']);
  });

  it('misses no file while the loop is busy, and repeats none that comes back', async () => {
    const path = tempFile('');
    const take = following(path);
    for (const turn of [1, 2, 3]) {
      fs.renameSync(path, `${path}.${turn}`);
      fs.writeFileSync(path, `file ${turn}\n`);
      await sleep(A_WHILE);
    }
    expect(await take(3)).to.eql(['file 1', 'file 2', 'file 3']);
    fs.renameSync(path, `${path}.4`);
    fs.renameSync(`${path}.3`, path);
    await sleep(A_WHILE);
    fs.appendFileSync(path, 'back\n');
    expect(await take(1)).to.eql(['back']);
  });

  it('lets the owner delete the log', async () => {
    const path = tempFile('');
    const take = following(path);
    fs.appendFileSync(path, 'last words\n');
    fs.rmSync(path);
    expect(await take(1)).to.eql(['last words']);
    await take.lines.return();
    await sleep(A_WHILE);
    expect(fs.readdirSync(dirname(path))).to.eql([]);
  });

  // Wine keeps the name of a deleted file while it is open, and shows no sign of the deletion.
  itWith([needs.realKernel], 'goes on when a deleted log is made anew', async () => {
    const path = tempFile('');
    const take = following(path);
    fs.appendFileSync(path, 'last words\n');
    fs.rmSync(path);
    // Windows may keep the name taken until the follower has let go.
    while (fs.readdirSync(dirname(path)).length > 0) await sleep(10);
    fs.writeFileSync(path, 'reborn\n');
    expect(await take(2)).to.eql(['last words', 'reborn']);
  });

  it('ends on an abort or a return, also while it waits', async () => {
    const controller = new AbortController();
    const [aborted, left] = [
      follow(tempFile(''), { signal: controller.signal }),
      follow(tempPath()),
    ];
    const waiting = [aborted.next(), left.next()];
    await sleep(A_WHILE);
    controller.abort();
    await rejectsCode(waiting[0], 'ABORT_ERR');
    await left.return();
    expect([await waiting[1], await aborted.next()]).to.eql(
      Array(2).fill({ value: undefined, done: true }),
    );
    await rejectsCode(follow(tempPath(), { signal: controller.signal }).next(), 'ABORT_ERR');
  });

  itWith(
    [needs.procfs],
    'keeps a process alive only while it waits, and leaks no descriptor',
    () => {
      const script = `
      const { follow } = require(${JSON.stringify(root)});
      const fs = require('node:fs'), path = process.argv[1];
      const open = () => fs.readdirSync('/proc/self/fd').filter((each) => {
        try { return fs.readlinkSync('/proc/self/fd/' + each) === path; } catch { return false; }
      }).length;
      (async () => {
        follow(path);
        setTimeout(() => fs.appendFileSync(path, 'line\\n'), 100).unref();
        for await (const line of follow(path)) { console.log(line); break; }
        for (let turn = 0; turn < 100 && open() > 0; turn++) await new Promise((done) => (gc(), setTimeout(done, 10)));
        console.log(open());
        globalThis.kept = follow(path);
      })();`;
      const args = ['--expose-gc', '-e', script, fs.realpathSync(tempFile(''))];
      expect(spawnSync(process.execPath, args, { encoding: 'utf8' })).to.include({
        status: 0,
        stdout: 'line\n0\n',
      });
    },
  );

  it('says what is wrong with its arguments or its file', async () => {
    const path = tempFile(Buffer.from('good\nbad \xe9\n', 'latin1'));
    throwsCode(() => follow(3), 'ERR_INVALID_ARG_TYPE');
    for (const options of [{ from: 0 }, { signal: {} }, { encoding: 8 }, null])
      throwsCode(() => follow(path, options), 'ERR_INVALID_ARG_TYPE');
    for (const options of [
      { from: 'now' },
      { errors: 'ignore' },
      { separator: '' },
      { encoding: 'x' },
    ])
      throwsCode(() => follow(tempPath(), options), 'ERR_INVALID_ARG_VALUE');
    throwsCode(() => follow(dirname(path)), 'EISDIR');
    for (const [content, hint] of [
      [gzipSync('line\n'), 'gzip'],
      [Buffer.from('line\n', 'utf16le'), 'utf-16le'],
    ]) {
      expect(throwsCode(() => follow(tempFile(content)), 'ERR_MMAP_ENCODING').message).to.contain(
        hint,
      );
    }
    const take = following(path, { from: 'start', errors: 'strict' });
    expect(await take(1)).to.eql(['good']);
    expect((await rejectsCode(take(1), 'ERR_MMAP_ENCODING')).message).to.contain('offset 9');
  });
});

describe('follow, beside logrotate', () => {
  // It numbers its lines, and opens the log again a little after SIGHUP, as a server would.
  const WRITER = `
    const fs = require('node:fs'), [path, flags] = process.argv.slice(1);
    let descriptor = fs.openSync(path, flags), count = 0;
    process.on('SIGHUP', () => setTimeout(() => (descriptor = fs.openSync(path, flags)), 60));
    const timer = setInterval(() => fs.writeSync(descriptor, 'line ' + ++count + '\\n'), 1);
    process.stdin.resume().on('end', () => (clearInterval(timer), fs.writeSync(descriptor, 'end\\n'), process.exit()));`;
  const logrotate = ['logrotate', '/usr/sbin/logrotate'].find((name) => works(name, '--version'));
  const requirements = [needs.plainLinux, () => !logrotate && 'needs logrotate'];

  /** Rotates the log four times. Gives the numbers that were followed, and those in each file. */
  async function rotated(mode, flags) {
    const path = tempFile('');
    const { lines } = following(path);
    const writer = spawn(process.execPath, ['-e', WRITER, path, flags]);
    afterTest(() => writer.kill());
    const followed = [];
    const ended = (async () => {
      for await (const line of lines)
        if (line === 'end') return;
        else followed.push(line);
    })();
    const how = mode === 'create' ? `create\npostrotate\nkill -HUP ${writer.pid}\nendscript` : mode;
    const config = tempFile(`${path} {\nrotate 9\n${how}\n}\n`);
    fs.chmodSync(config, 0o644);
    const moreLines = async () => {
      for (const wanted = followed.length + 150; followed.length < wanted;) await sleep(10);
    };
    for (let turn = 0; turn < 4; turn++) {
      await moreLines();
      await promisify(execFile)(logrotate, ['-f', '-s', tempPath(), config]);
    }
    await moreLines();
    writer.stdin.end();
    await Promise.all([ended, once(writer, 'exit')]);
    const numbersOf = (texts) => texts.map((text) => Number(/^line (\d+)$/.exec(text)[1]));
    const files = ['.4', '.3', '.2', '.1', ''].map((ending) =>
      numbersOf(fs.readFileSync(path + ending, 'utf8').match(/line \d+(?=\n)/g)),
    );
    return { followed: numbersOf(followed), files };
  }

  itWith(requirements, 'gives every line once when the log is renamed', async () => {
    const { followed, files } = await rotated('create', 'a');
    expect(followed).to.eql(files.flat());
    expect(followed).to.eql(followed.map((_, index) => index + 1));
  });

  for (const [flags, writer] of [
    ['a', 'appends'],
    ['r+', 'leaves a hole'],
  ]) {
    itWith(
      requirements,
      `gives each line once after copytruncate, if the writer ${writer}`,
      async () => {
        const { followed, files } = await rotated('copytruncate', flags);
        expect(followed).to.eql([...new Set(followed)].sort((a, b) => a - b));
        // Only a file's last lines can be cut off before they are read, so no gap lies before a line of it.
        for (const numbers of files) {
          const seen = followed.filter(
            (number) => number >= numbers[0] && number <= numbers.at(-1),
          );
          expect(seen).to.eql(numbers.slice(0, seen.length)).and.not.eql([]);
        }
        expect(followed.slice(-files[4].length)).to.eql(files[4]);
      },
    );
  }
});
