import { expect } from 'chai';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { mapFile } from 'mmapkit';
import { afterTest, GiB, MiB, sparseFile, tempFile, tempPath } from '../support/fixtures.mjs';
import { itWith, needs, root, works } from '../support/platform.mjs';

const COMMAND = join(root, 'dist/cli/main.js');

function run(...args) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [COMMAND, ...args], {
    encoding: 'utf8',
    input: 'two\n',
  });
  return { status, lines: stdout.split('\n').slice(0, -1), stderr };
}

function linesOf(...args) {
  const { status, lines, stderr } = run(...args);
  expect({ status, stderr }).to.eql({ status: 0, stderr: '' });
  return lines;
}

describe('the mmapkit command', () => {
  let file;
  beforeEach(() => (file = tempFile('one two One -two\n')));

  it("finds and counts, with grep's exit codes", () => {
    expect([linesOf('find', 'two', file), linesOf('count', '-i', 'ONE', file)]).to.eql([
      ['4', '13'],
      ['2'],
    ]);
    expect(run('find', 'three', file)).to.eql({ status: 1, lines: [], stderr: '' });
    expect(run('count', 'three', file)).to.eql({ status: 1, lines: ['0'], stderr: '' });
  });

  it('takes patterns from -e, -x and -f, in any mix', () => {
    const patterns = tempFile(Buffer.from('\ufeffOne\r\n\r\n-\r\n', 'utf16le'));
    expect(linesOf('find', '-e', 'one', '-x', '74 ?7', '-f', patterns, file)).to.eql([
      '0',
      '4',
      '8',
      '12',
      '13',
    ]);
    expect(linesOf('find', '-x', '-e', '6f6e', '-e', '2d', file)).to.eql(['0', '12']);
    expect(linesOf('find', '-f', '-', file)).to.eql(['4', '13']);
    expect(linesOf('find', '--', '-two', file)).to.eql(['12']);
    expect(linesOf('find', '-ie', '-TWO', file)).to.eql(['12']);
  });

  it('takes offsets in hex and with units, past 4 GiB', () => {
    const large = mapFile(sparseFile(4 * GiB + MiB), { flags: 'r+' });
    for (const at of [4 * GiB - 1, 4 * GiB + 16, 4 * GiB + 4096]) large.write('x', at);
    large.close();
    expect(linesOf('find', 'x', large.path, '--start', '4GiB', '--end', '0x100001000')).to.eql([
      `${4 * GiB + 16}`,
    ]);
    expect(linesOf('dump', large.path, '--start=0x10000000f', '--end=4294967313')).to.eql([
      '10000000f  00 78                                             |.x|',
    ]);
  });

  it('names each of several files, and goes on past one that fails', () => {
    const [other, missing] = [tempFile('two'), tempPath()];
    const { status, lines, stderr } = run('count', 'two', file, missing, other);
    expect({ status, lines }).to.eql({ status: 2, lines: [`${file}:2`, `${other}:1`] });
    expect(stderr).to.contain('ENOENT').and.contain(missing);
  });

  it('prints JSON', () => {
    const json = (...args) => linesOf(...args, '--json', file).map((line) => JSON.parse(line));
    expect(json('find', '-e', 'no', '-e', 'One')).to.eql([
      { file, offset: 8, length: 3, patternIndex: 1 },
    ]);
    expect(json('count', 'two')).to.eql([{ file, count: 2 }]);
    expect(json('dump', '--end', '2')).to.eql([{ file, offset: 0, hex: '6f6e' }]);
  });

  it('follows a UTF-16 mark, character by character', () => {
    // U+6100 U+4E00 holds the bytes of an 'a', and the low bytes of с and ѡ are an A and an a.
    const text = Buffer.from('\ufeff\u6100\u4e00\u6100a Aс aѡ', 'utf16le');
    for (const path of [tempFile(text), tempFile(Buffer.from(text).swap16())]) {
      expect([linesOf('find', 'a', path), linesOf('count', '-i', 'aс', path)]).to.eql([
        ['8', '18'],
        ['1'],
      ]);
    }
  });

  it('encodes a pattern as --encoding says', () => {
    expect(
      linesOf('find', '--encoding', 'windows-1252', '€é', tempFile(Buffer.of(0, 0x80, 0xe9))),
    ).to.eql(['1']);
    expect(linesOf('find', '--encoding', 'utf16be', 'hi', tempFile('.\0h\0i'))).to.eql(['1']);
  });

  it('notes on stderr why text may have been missed', () => {
    const cases = [
      [Buffer.from('caf\xe9 au lait', 'latin1'), 'windows-1252'],
      [Buffer.from('café\nau lait', 'utf16le'), '--encoding utf-16le'],
      [Buffer.from('fffe000063000000', 'hex'), 'UTF-32'],
    ];
    for (const [content, hint] of cases) {
      const { status, stderr } = run('count', 'café', tempFile(content));
      expect(status).to.equal(1);
      expect(stderr).to.contain(hint);
    }
  });

  it('never prints control codes from a file or a name', () => {
    const rows = linesOf(
      'dump',
      tempFile(Buffer.from(Array.from({ length: 256 }, (_, byte) => byte))),
    );
    expect(rows[1]).to.equal(
      '00000010  10 11 12 13 14 15 16 17  18 19 1a 1b 1c 1d 1e 1f  |................|',
    );
    expect(rows.join('')).to.match(/^[ -~]+$/);
    expect(run('find', 'x', tempPath('\x1b[2J\x9b')).stderr).to.contain('\\u001b[2J\\u009b');
  });

  it('explains a mistake in one line, with status 2', () => {
    const mistakes = [
      [[], 'command'],
      [['grep', 'x', file], "'grep'"],
      [['find'], 'pattern'],
      [['find', '', file], 'empty'],
      [['find', '--wat', 'x', file], '--wat'],
      [['find', '-x', '4G', file], 'position 1'],
      [['find', 'x', file, '--start', '4 parsecs'], '4GiB'],
      [['find', 'я', file, '--encoding', 'latin1'], "no 'я'"],
      [['find', '-f', tempFile(Buffer.of(0xe9)), file], 'UTF-8'],
      [['dump', file, '--start', '1KiB'], 'past the end'],
    ];
    for (const [args, hint] of mistakes) {
      const { status, stderr } = run(...args);
      expect(status).to.equal(2);
      expect(stderr)
        .to.match(/^mmapkit: .*\n$/)
        .and.contain(hint);
    }
  });

  it('has --help and --version', () => {
    expect(linesOf('--help')[0]).to.contain('Usage');
    expect(linesOf('--version')).to.eql([
      JSON.parse(fs.readFileSync(join(root, 'package.json'))).version,
    ]);
  });

  // Node gives its children sockets as pipes, and so can do this too.
  itWith([needs.posix], 'ends quietly on a socket that its reader resets', async () => {
    const server = createServer().listen(0, '127.0.0.1');
    afterTest(() => server.close());
    await once(server, 'listening');
    const output = connect(server.address().port, '127.0.0.1');
    const [[reader]] = await Promise.all([once(server, 'connection'), once(output, 'connect')]);
    const child = spawn(process.execPath, [COMMAND, 'dump', sparseFile(GiB)], {
      stdio: ['ignore', output, 'pipe'],
    });
    output.destroy();
    await once(reader, 'data');
    reader.resetAndDestroy();
    const [[code], stderr] = await Promise.all([once(child, 'close'), child.stderr.toArray()]);
    expect([code, String(stderr)]).to.eql([0, '']);
  });

  itWith([needs.posix], 'ends quietly on a closed pipe', async () => {
    for (const args of [['find', '-x', '00'], ['dump']]) {
      const child = spawn(process.execPath, [COMMAND, ...args, sparseFile(GiB)]);
      await once(child.stdout, 'data');
      child.stdout.destroy();
      expect(await Promise.all([once(child, 'close'), child.stderr.toArray()])).to.eql([
        [0, null],
        [],
      ]);
    }
  });

  itWith(
    [needs.linux, needs.hugeViews, () => !works('script', '-V') && "needs util-linux's script"],
    'draws a progress bar on a terminal',
    async () => {
      const line = `exec '${process.execPath}' '${COMMAND}' count -x 00 '${sparseFile(1024 * GiB)}'`;
      const terminal = spawn('script', ['-qec', line, '/dev/null'], {
        env: { ...process.env, TERM: 'xterm' },
      });
      const [drawn] = await once(terminal.stdout, 'data');
      terminal.stdin.write('\x03');
      await once(terminal, 'close');
      expect(String(drawn)).to.match(/^\r\[[#-]{24}\] \d+% [\d.]+ of 1024\.0 GiB/);
    },
  );

  it('lets --encoding override a byte-order mark, which counts only at offset 0', () => {
    for (const encoding of ['utf8', 'utf16le']) {
      const marked = tempFile(Buffer.from('\ufeffx café', encoding));
      const { status, stderr } = run('find', '--encoding', 'latin1', 'café', marked);
      expect(status).to.equal(1);
      expect(stderr).to.contain('byte-order mark');
      expect(linesOf('find', '--lines', '--encoding', 'latin1', 'café', marked)).to.eql([
        '1:x café',
      ]);
    }
    const binary = tempFile(Buffer.from('\xff\xfeID3 \xff\xfetag', 'latin1'));
    expect(linesOf('find', '--encoding', 'utf8', 'ID3', binary)).to.eql(['2']);
    const middle = tempFile(Buffer.from('a \xff\xfetag', 'latin1'));
    expect(linesOf('find', '--start', '2', 'tag', middle)).to.eql(['4']);
  });
});
