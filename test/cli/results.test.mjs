// Expressions, lines, context, folders, pipes and notes.
import { expect } from 'chai';
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { mapFile } from 'mmapkit';
import { afterTest, GiB, MiB, sparseFile, tempFile, tempPath } from '../support/fixtures.mjs';
import { itWith, needs, root, works } from '../support/platform.mjs';

const COMMAND = join(root, 'dist/cli/main.js');
const LOG = 'INFO café\r\nERROR timeout after 3000 ms\nfetch 50%\rtimeout after 12 ms\nÉCOLE\tdone';

function run(args, options) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [COMMAND, ...args], {
    maxBuffer: GiB,
    ...options,
  });
  return { status, stdout, lines: String(stdout).split('\n').slice(0, -1), stderr: String(stderr) };
}

function linesOf(...args) {
  const { status, lines, stderr } = run(args);
  expect({ status, stderr }).to.eql({ status: 0, stderr: '' });
  return lines;
}

function start(...args) {
  const child = spawn(process.execPath, [COMMAND, ...args]);
  child.stdin.on('error', () => {});
  afterTest(() => child.kill());
  return child;
}

describe('the command', () => {
  let log;
  beforeEach(() => (log = tempFile(LOG)));

  it('takes expressions, whose -i folds all of Unicode and whose ^ is that of a line', () => {
    expect([
      linesOf('find', '-E', '^\\w+ \\d\\d\\%', log),
      linesOf('count', '-Eie', 'école|\\p{Ll}É', log),
      linesOf('find', '-E', '--encoding', 'latin1', '-e', '\\xC3\\xA9', '-x', '0D 74', log),
    ]).to.eql([['40'], ['2'], ['8', '49']]);
  });

  it('prints and counts matching lines, with any expression and in any encoding', () => {
    for (const file of [log, tempFile(Buffer.from(`\ufeff${LOG}`, 'utf16le'))]) {
      expect(linesOf('find', '--lines', '-E', '(?<=after )\\d+|fé$', file)).to.eql([
        '1:INFO café',
        '2:ERROR timeout after 3000 ms',
        '4:timeout after 12 ms',
      ]);
    }
    expect([
      linesOf('count', '--lines', 't', log),
      linesOf('find', '--lines', '-m1', 'ms', log, log),
    ]).to.eql([['3'], Array(2).fill(`${log}:2:ERROR timeout after 3000 ms`)]);
    expect(JSON.parse(linesOf('find', '--lines', '--json', '--start', '-20', 'done', log))).to.eql({
      file: log,
      offset: 70,
      lineNumber: 1,
      text: 'ÉCOLE\tdone',
    });
    const latin = tempFile(Buffer.from('a\ncaf\xe9\x1b\n', 'latin1'));
    expect(run(['find', '--lines', 'caf', latin]).stdout.toString('latin1')).to.equal(
      '2:caf\xe9\x1b\n',
    );
  });

  it('prints a hex view around each match', () => {
    expect(linesOf('find', '-C', '6', 'timeout', log)).to.eql([
      '18',
      '0000000c  45 52 52 4f 52 20 74 69  6d 65 6f 75 74 20 61 66  |ERROR timeout af|',
      '0000001c  74 65 72                                          |ter|',
      '',
      '50',
      '0000002c  68 20 35 30 25 0d 74 69  6d 65 6f 75 74 20 61 66  |h 50%.timeout af|',
      '0000003c  74 65 72                                          |ter|',
    ]);
    expect(JSON.parse(linesOf('find', '-C1', '--json', 'INFO', log)).context).to.eql({
      offset: 0,
      hex: '494e464f20',
    });
  });

  itWith(
    [needs.plainLinux, () => !works('script', '-V') && "needs util-linux's script"],
    'colours matches and escapes the rest on a terminal',
    () => {
      const file = tempFile('a\x1b[2J\thit\n');
      const onTerminal = (args, NO_COLOR) =>
        execFileSync(
          'script',
          ['-qec', `'${process.execPath}' '${COMMAND}' find ${args} '${file}'`, '/dev/null'],
          {
            env: { ...process.env, TERM: 'xterm', NO_COLOR },
            encoding: 'utf8',
          },
        );
      const red = (text) => `\x1b[1;31m${text}\x1b[0m`;
      for (const pattern of ['hit', '-E h.t', '-x 68??74'])
        expect(onTerminal(`--lines ${pattern}`)).to.equal(`1:a\\u001b[2J\t${red('hit')}\r\n`);
      expect(onTerminal('--lines hit', '1')).to.equal('1:a\\u001b[2J\thit\r\n');
      expect(onTerminal('-C 1 hit'))
        .to.contain(`09 ${red('68 69 74')} 0a`)
        .and.contain(`|.${red('hit')}.|`);
    },
  );

  it('stops at -m, names files with -l, and walks folders in order', () => {
    const folder = tempPath();
    fs.mkdirSync(join(folder, 'b'), { recursive: true });
    const files = { c: 'x', [join('b', 'z')]: 'x x x', a: 'none', B0: 'x' };
    for (const [name, content] of Object.entries(files))
      fs.writeFileSync(join(folder, name), content);
    if (!needs.posix()) fs.symlinkSync('..', join(folder, 'b', 'loop'));
    const named = (...names) => names.map((name) => join(folder, name));
    expect(linesOf('find', '-rl', 'x', folder)).to.eql(named('B0', 'b/z', 'c'));
    expect(linesOf('count', '-r', '-m', '2', 'x', folder)).to.eql(
      named('B0:1', 'a:0', 'b/z:2', 'c:1'),
    );
    expect([
      run(['find', '-m', '0', 'x', ...named('c')]).status,
      run(['find', 'x', folder]).status,
    ]).to.eql([1, 2]);
  });

  it('dumps an empty folder without failing', () => {
    const folder = tempPath();
    fs.mkdirSync(folder);
    expect(linesOf('dump', '-r', folder)).to.eql([]);
  });

  it('finds each of several encodings in one pass, and takes a range from the end or by length', () => {
    const file = tempFile(
      Buffer.concat([Buffer.from('.é.'), Buffer.from('é', 'utf16le'), Buffer.from('é')]),
    );
    expect(linesOf('find', '--encoding', 'utf8,utf16le', 'é', file)).to.eql(['1', '4', '6']);
    expect(
      linesOf('find', '--encoding', 'utf8,utf16le', '--start', '-4', '--length', '3', 'é', file),
    ).to.eql(['4']);
    expect(linesOf('find', '--start', '-1KiB', 'é', file)).to.eql(['1', '6']);
  });

  it('folds equal rows, over holes too', () => {
    const size = needs.hugeViews() || needs.linuxCalls() ? 20 * MiB : 64 * GiB;
    const file = mapFile(sparseFile(size), { flags: 'r+' });
    file.fill('ab', 4096, 4096 + 200_000).writeUInt8(1, size - 17);
    file.close();
    const offsets = [0, '*', 4096, '*', 204_096, '*', size - 32, size - 16];
    expect(
      linesOf('dump', '--squeeze', file.path).map((row) => (row === '*' ? row : parseInt(row, 16))),
    ).to.eql(offsets);
    expect(
      linesOf('dump', '--squeeze', '--length', '64', file.path).map((row) => row.slice(0, 8)),
    ).to.eql(['00000000', '*', '00000030']);
  });

  it('notes on stderr what would mislead', () => {
    const cases = [
      [['timeout'], gzipSync(LOG), 'gzip'],
      [['x'], Buffer.from('28b52ffd00', 'hex'), 'zstd'],
      [['x'], 'PK\x03\x04x', 'zip'],
      [['\\x41'], 'A', 'use -x'],
      [['-E', '[[:digit:]]'], '1', 'no class [:digit:]'],
      [['-E', '--encoding', 'latin1', '€'], Buffer.from([0x80]), "matches '€'"],
      [['café'], LOG.normalize('NFD'), 'NFD'],
      [['-E', 'caf+é'.normalize('NFD')], LOG, 'NFC'],
    ];
    for (const [args, content, hint] of cases) {
      expect(run(['count', ...args, tempFile(content)]).stderr)
        .to.match(/^mmapkit: note: .*\n$/)
        .and.contain(hint);
    }
  });

  itWith([needs.posix], 'leaves its own output out of a folder', () => {
    const cwd = tempPath();
    fs.mkdirSync(cwd);
    fs.writeFileSync(join(cwd, 'a'), 'hit\n');
    const output = fs.openSync(join(cwd, 'found'), 'w');
    run(['find', '-r', '--lines', 'hit'], { cwd, stdio: ['ignore', output, 'pipe'] });
    fs.closeSync(output);
    expect(fs.readFileSync(join(cwd, 'found'), 'utf8')).to.equal('./a:1:hit\n');
  });

  it('matches ^ after a byte-order mark', () => {
    const input = '\ufeffone\none\n';
    expect([
      linesOf('find', '-E', '^one', tempFile(input)),
      run(['find', '-E', '^one', '-'], { input }).lines,
    ]).to.eql(Array(2).fill(['3', '7']));
  });

  it('has no note on a normal form that was searched for, or that lies past where it stopped', () => {
    const [composed, decomposed] = ['café', 'café'.normalize('NFD')];
    const file = tempFile(`${composed}\n${decomposed}\n`);
    expect([
      linesOf('count', '-e', composed, '-e', decomposed, file),
      linesOf('count', '-m1', composed, file),
      linesOf('count', '-m1', '--lines', composed, file),
    ]).to.eql([['2'], ['1'], ['1']]);
    expect(run(['count', '-m1', decomposed, file]).stderr).to.contain('NFC');
  });

  it('takes lookaround, backreferences and long jumps without --lines', () => {
    const file = tempFile(`ab aa b${'-'.repeat(70_000)}c`);
    expect([
      linesOf('find', '-E', 'a(?=b)|(?<= )b', file),
      linesOf('find', '-E', '(a)\\1', file),
      linesOf('find', '-x', '20 62 [70000-9000000] 63', file),
    ]).to.eql([['0', '6'], ['3'], ['5']]);
  });

  it('explains a mistake with the new options in one line', () => {
    const mistakes = [
      [['find', '-E', '('], 'Invalid regular expression'],
      [['find', '-E', '--encoding', 'utf16le', 'a'], '--lines'],
      [['find', '--lines', '-C', '1', 'a'], 'not both'],
      [['find', '--end', '1', '--length', '1', 'a'], 'not both'],
      [['find', '-m', 'many', 'a'], 'a number'],
      [['count', '-C', '1', 'a'], 'does not take'],
    ];
    for (const [args, hint] of mistakes) {
      const { status, stderr } = run([...args, log]);
      expect(status).to.equal(2);
      expect(stderr)
        .to.match(/^mmapkit: .*\n$/)
        .and.contain(hint)
        .and.not.contain('searchLines');
    }
  });
});

describe('the command on a pipe', () => {
  const text = (lines) =>
    Array.from(
      { length: lines },
      (_, index) => `${index} aaa${index % 1000 === 7 ? ' key' : ''}\r\n`,
    ).join('');

  const CASES = [
    ['count', 'aa'],
    ['find', '-e', 'y\r\n1', '-x', '6B ?5', '--start', '1001', '--end', '9MiB'],
    ['find', '-C', '20', 'key'],
    ['find', '-E', '^\\d+ a+ key$', '-C', '3', '--json'],
    ['count', '-E', '^|$'],
    ['find', '-E', '^7 [^]*key', '--json'],
    ['find', '--lines', 'key', '--start', '5MiB', '--length', '4MiB'],
    ['find', 'key', '--start', '-100KiB'],
    ['dump', '--squeeze', '--start', '4194000', '--length', '1MiB'],
  ];

  itWith([needs.plainLinux], 'prints what it prints for the same bytes in a file', () => {
    const inputs = [Buffer.from(text(900_000)), Buffer.from(`\ufeff${text(400_000)}`, 'utf16le')];
    for (const [index, input] of inputs.entries()) {
      const file = tempFile(input);
      for (const args of index === 0
        ? CASES
        : [
            ['find', '--lines', 'key'],
            ['find', 'key'],
          ]) {
        const expected = run([...args, file]);
        expect(expected.status, args.join(' ')).to.equal(0);
        const same =
          String(run([...args, '-'], { input }).stdout) ===
          String(expected.stdout).replaceAll(file, '-');
        expect(same, args.join(' ')).to.equal(true);
      }
    }
  });

  const EARLY = {
    'fewer bytes than a byte-order mark': [['a'], 'a\n', '0\n'],
    'a signature with a jump': [['-x', '61 [0-1] ( 63 | 64 65 )'], 'abc'.padEnd(40), '0\n'],
    'lines that end in CR': [['--lines', 'hit'], 'miss\rhit\rm', '2:hit\n'],
  };
  for (const [name, [args, input, expected]] of Object.entries(EARLY)) {
    it(`answers without waiting for more, given ${name}`, async () => {
      const child = start('find', '-m1', ...args, '-');
      child.stdin.write(input);
      expect(String(await child.stdout.toArray())).to.equal(expected);
    });
  }

  it('holds back what the next bytes may change', async () => {
    const cases = [
      [['--lines', 'hit'], 'hit\rhit\r', '\nhit', '1:hit\n2:hit\n3:hit\n'],
      [['-x', '61 [0-50] ( 63 | 64 65 )'], `${'ac'.padEnd(99)}${'a'.padEnd(51)}d`, 'e', '0\n99\n'],
    ];
    for (const [args, first, rest, expected] of cases) {
      const child = start('find', ...args, '-');
      child.stdin.write(first);
      const [early] = await once(child.stdout, 'data');
      child.stdin.end(rest);
      expect(early + (await child.stdout.toArray()).join('')).to.equal(expected);
    }
  });

  itWith([needs.pastEnd], 'waits for all the context of a match in an empty first line', () => {
    const input = `\n${'a'.repeat(6 * MiB)}`;
    const { stdout } = run(['find', '-E', '^$', '-C', '5MiB', '--json', '-'], { input });
    expect(JSON.parse(stdout).context.hex.length).to.equal(2 * 5 * MiB);
  });

  itWith([needs.posix], 'says why standard input cannot be read', () => {
    const folder = fs.openSync(root, 'r');
    afterTest(() => fs.closeSync(folder));
    const { status, stderr } = run(['find', 'a', '-'], { stdio: [folder, 'pipe', 'pipe'] });
    expect(stderr).to.contain('EISDIR');
    expect(status).to.equal(2);
    const input = Buffer.from('fffe000061000000', 'hex');
    expect(run(['find', '--lines', 'a', '-'], { input }).stderr).to.contain(
      "'(standard input)' is UTF-32",
    );
  });

  it('answers before the pipe ends, and stops when it has enough', async () => {
    const child = start('find', '--lines', '-m', '2', 'hit', '-');
    child.stdin.write('miss\nhit one\nhit t');
    expect(String(await once(child.stdout, 'data'))).to.equal('2:hit one\n');
    child.stdin.write('wo\n');
    expect(await Promise.all([child.stdout.toArray().then(String), once(child, 'exit')])).to.eql([
      '3:hit two\n',
      [0, null],
    ]);
  });

  for (const encoding of ['utf8', 'utf16le']) {
    it(`finds a pipe's whole lines in ${encoding}, however long its unfinished one is`, async () => {
      const child = start('find', '-n', '--encoding', encoding, 'hit', '-');
      const answerTo = async (text) => {
        child.stdin.write(text, encoding);
        return String(await once(child.stdout, 'data'));
      };
      expect(await answerTo(`hit one\r${'x'.repeat(20_000)}`)).to.equal('1:hit one\n');
      expect(await answerTo('\nhit two\nmiss\r')).to.equal('3:hit two\n');
      expect(await answerTo('\nhit three\r\n')).to.equal('5:hit three\n');
      child.stdin.end();
      expect(await once(child, 'exit')).to.eql([0, null]);
    });
  }

  itWith(
    [needs.plainLinux],
    'reads a named pipe in bounded memory, and spills what it cannot settle',
    () => {
      const pipe = tempPath();
      const peak = `process.on('exit', () => console.log(process.resourceUsage().maxRSS))`;
      const countIn = (bytes, args) =>
        execFileSync('sh', [
          '-c',
          `rm -f "$1"; mkfifo "$1"; yes abcdefg | head -c ${bytes} >"$1" & "$0" -r "$2" '${COMMAND}' count ${args} "$1"`,
          process.execPath,
          pipe,
          tempFile(peak, 'peak.cjs'),
        ])
          .toString()
          .split('\n')
          .map(Number);
      const [count, kibibytes] = countIn(400 * MiB, 'cde');
      expect([count, kibibytes < 200 * 1024]).to.eql([50 * MiB, true]);
      expect(countIn(40 * MiB, "-E 'a[^]*g'")[0]).to.equal(1);
    },
  );
});
