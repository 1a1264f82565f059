// grep's habits: its options, its output, its dialects and its standard input.
import { expect } from 'chai';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { afterTest, tempFile, tempPath } from '../support/fixtures.mjs';
import { itWith, needs, root, works } from '../support/platform.mjs';

const COMMAND = join(root, 'dist/cli/main.js');
const latin1 = (text) => Buffer.from(text, 'latin1');

function runProgram(program, args, options) {
  const env = { ...process.env, LC_ALL: 'C.UTF-8', GREP_COLORS: '' };
  const { status, stdout, stderr } = spawnSync(program, args, {
    env,
    maxBuffer: 2 ** 28,
    ...options,
  });
  return { status, stdout: stdout.toString('latin1'), stderr: String(stderr) };
}

const run = (args, options) => runProgram(process.execPath, [COMMAND, ...args], options);

function printed(args, content) {
  const { stdout, stderr } = run([...args, tempFile(content)]);
  expect(stderr, args.join(' ')).to.equal('');
  return stdout.trim().split('\n').join(' ');
}

describe('the command, beside GNU grep', () => {
  const hasGrep = () =>
    !(works('grep', '-V') && /GNU/.test(spawnSync('grep', ['-V']).stdout)) && 'needs GNU grep';
  const FIRST =
    'one two\n\nmehr öl bitte\nheizöl\nÖL two_ twotwo\nx\ny\nz\ntwo-two\ntwo\nw\nlast two';

  itWith([needs.linux, hasGrep], 'prints the same, with the same status', () => {
    const cwd = dirname(tempFile(FIRST, 'a'));
    tempFile(latin1('no\nren\xe9 two \xf0\x9f two\nno\n'), 'b');
    for (const line of [
      '-n two a b',
      '-vn -E ^$|two a',
      '-wi -e öl -e two a',
      '-nA1 -B2 two a b',
      '-A0 -v two a',
      '-B1 -A3 -m1 -n two- a',
      '-A3 -m1 -w two a --color=always',
      '-on -e tw -e two -e o a b',
      '-owE two-?t?|x* a',
      '-o -v -A1 -n two a',
      '-cv two a b --colour=always',
      '-c -o -m3 two a',
      '-lv --color=always -F no a b',
      '--line-number --color=always -B1 -iE öl|t.o a b',
      '--color=always -vn -A1 two b',
      '-q two missing a',
      '-qw tw a',
      '-n two\nheiz',
      '-c two - a',
    ]) {
      const [args, options] = [line.split(' '), { cwd, input: FIRST }];
      const { status, stdout } = runProgram('grep', ['-a', ...args], options);
      expect(run(['find', ...args], options), line).to.include({ status, stdout });
    }
  });

  itWith([needs.plainLinux, hasGrep], 'keeps context across the parts of a pipe', () => {
    const lines = Array.from({ length: 150_000 }, (_, index) => `${index}`.padEnd(70, '.'));
    const input = lines.join('\n');
    for (const line of ['-n -A4 -B3 -E [27]0\\.', '-B70000 -n 140000.', '-m1 -A90000 -v 0']) {
      const args = line.includes('-E') ? line.split(' ') : ['-F', ...line.split(' ')];
      const [ours, theirs] = [
        run(['find', ...args], { input }),
        runProgram('grep', args, { input }),
      ];
      expect(ours.stdout === theirs.stdout && ours.stdout !== '', line).to.equal(true);
    }
  });
});

describe("the command, given grep's habits", () => {
  it('names an option that it lacks, and points from its own -C, -x and -h to the line forms', () => {
    for (const [args, hint] of [
      [['-nP', 'a'], 'option -P'],
      [['--include=*.c', 'a'], 'option --include'],
      [['-L', 'a'], 'option -L'],
      [['-3', 'a'], '-A and -B'],
      [['-w', '-C2', 'a'], '-A and -B'],
      [['-x', 'word'], "-E '^...$'"],
      [['-o', '-x', '61'], '-C 0'],
      [['-EF', 'a'], 'not both'],
      [['-A', 'x', 'a'], '-A takes a number'],
      [['--color=red', 'a'], 'always'],
    ]) {
      const { status, stderr } = run(['find', ...args, tempFile('a')]);
      expect(status).to.equal(2);
      expect(stderr)
        .to.match(/^mmapkit: .*\n$/)
        .and.contain(hint);
    }
    expect(run(['find', '-h', 'a']).stdout).to.contain('-A 2 -B 2');
  });

  it('reads standard input when no file is named', () => {
    const input = 'one two';
    expect(
      [['find', 'two'], ['find', '-e', 'one', '-x', '74 77'], ['count', '-x', '6F'], ['dump']].map(
        (args) => run(args, { input }).stdout.slice(0, 12),
      ),
    ).to.eql(['4\n', '0\n4\n', '2\n', '00000000  6f']);
  });

  itWith(
    [needs.plainLinux, () => !works('script', '-V') && "needs util-linux's script"],
    'reads devices and /proc, but does not wait for a terminal',
    () => {
      expect(
        [
          run(['count', '--length', '5MiB', '-x', '00', '/dev/zero']),
          run(['count', 'a', '/dev/null']),
          run(['find', '-c', 'Name:', '/proc/self/status']),
          run(['find', '-m1', '-E', '.', '/proc/version', '/proc/self/smaps']),
        ].map(({ stdout }) => stdout),
      ).to.eql([`${5 << 20}\n`, '0\n', '1\n', '/proc/version:0\n/proc/self/smaps:0\n']);
      const line = `'${process.execPath}' '${COMMAND}' find a`;
      expect(runProgram('script', ['-qec', line, '/dev/null']).stdout).to.contain(
        'A file is needed',
      );
    },
  );

  it('has ^ and $ only where lines start and end', () => {
    for (const [pattern, content, offsets] of [
      ['^$', 'a\n\nb\n', '2'],
      ['^$', 'a\r\n\r\nb\r\n', '3'],
      ['^', '', ''],
      ['$', 'a\rb\r\nc', '1 3 6'],
      ['\\s+$', 'a\r\nb \r\nc\n', '4'],
      ['\\s+$', 'a\nb\n', ''],
      ['^b\\n', 'a\nb\n', '2'],
      ['^b|a$', 'a\u2028b\nba', '6 7'],
      ['\\r(?!$)', 'a\r\nb', '1'],
      ['^(\\w+\\s?)*$', `${'a'.repeat(60)}!\n`, ''],
    ]) {
      expect(printed(['find', '-E', pattern], content), pattern).to.equal(offsets);
    }
    expect([
      printed(['count', '-E', '^$'], 'a\r\nb\r\n'),
      printed(['count', '-E', '^b'], 'a\u2029b\nb'),
      printed(['find', '-cE', '^b'], 'a\u2029b\nb'),
    ]).to.eql(['0', '1', '1']);
  });

  it('reads whole characters in an expression that has a needless escape', () => {
    const found = printed(['find', '-oE', '\\-.|[\\%-\\&]{'], '-😀 &{');
    expect(latin1(found).toString()).to.equal('-😀 &{');
  });

  it('folds letters outside ASCII, in any encoding, and follows the mark for utf-16', () => {
    const text = 'école ÉCOLE οδος ΟΔΟΣ';
    const bigEndian = Buffer.from(`\ufeff${text}`, 'utf16le').swap16();
    expect([
      printed(['find', '-i', '-e', 'École', '-e', 'οδοσ'], text),
      printed(['count', '-i', '-e', 'École', '-e', 'οδοσ', '--encoding', 'utf-16'], bigEndian),
      printed(
        ['count', '-i', 'é', '--encoding', 'utf8,utf16le,windows-1252'],
        latin1('\xc3\x89 \xc9\0 \xc9'),
      ),
      printed(['find', '-ci', 'ÉC', '--encoding', 'latin1'], latin1('\xe9c\n\xc9C\nec')),
    ]).to.eql(['0 7 14 23', '4', '3', '2']);
    const words = Array.from({ length: 3000 }, (_, index) => `слово${index}я`);
    const list = tempFile([...words, 'ф'.repeat(3600)].join('\n'));
    const found = printed(
      ['find', '-i', '--json', '-x', '21', '-f', list],
      `СЛОВО2999Я!${'Ф'.repeat(3600)}`,
    );
    expect(found.split(' ').map((line) => JSON.parse(line).patternIndex)).to.eql([3000, 0, 3001]);
  });

  const NOTES = [
    ...['\\Aone', 'two\\Z', 'one\\htwo', '\\x{74}wo', '\\Qtwo\\E', '[\\pL]wo', 'tw{,3}o'].map(
      (pattern) => [['-E', pattern], 'JavaScript'],
    ),
    [['-E', '\\<two\\>'], '-w'],
    [['-E', 'one\\|two'], 'plain |'],
    [['-E', '[]o]ne'], 'ends a class'],
    [['-E', '/one/i'], 'slashes'],
    [['-E', '\\böl\\b'], 'only ASCII'],
    [['-E', '^\\w+ bitte'], 'only ASCII'],
    [['-nE', 'two\\r$'], 'without its ending'],
    [['one|two'], 'Add -E'],
    [['-n', 't.o'], 'Add -E'],
    [['-v', '^one'], 'Add -E'],
    [['one\\|two'], 'Add -E'],
    [['*.txt'], 'Add -E'],
    [['-n', '^one (two'], 'Add -E'],
    [['-e', 'x.y', '-e', 'o.e'], "'o.e'"],
    [['-E', '\\xc3\\xb6l'], 'latin1'],
  ];

  it('has a note on a pattern in another dialect, or without -E', () => {
    const file = tempFile('one two\r\nöl bitte\n');
    for (const [args, hint] of NOTES) {
      expect(run(['find', ...args, file]).stderr, args.join(' '))
        .to.match(/^mmapkit: note: .*\n$/)
        .and.contain(hint);
    }
  });

  it('has none where the pattern was meant as it is read', () => {
    for (const args of [
      ['10.0.0.1'],
      ['f('],
      ['-F', 'o.e'],
      ['-v', 'a|b'],
      ['-E', '\\\\A|\\[:a:\\]|a\\|b'],
    ])
      printed(['find', ...args], 'one\na|b\n');
  });

  itWith(
    [needs.pastEnd],
    'has a note when bytes that are not UTF-8 may hide a match, however far in they lie',
    () => {
      const valid = Buffer.from('user=kim failed, я\n'.repeat(40_000));
      const file = tempFile(Buffer.concat([valid, latin1('user=ren\xe9 failed\n')]));
      for (const args of [['-E', 'user=\\S+ failed'], ['rené'], ['-nE', 'ren\\p{L}']])
        expect(run(['count', ...args, file]).stderr, args.join(' ')).to.contain('not UTF-8');
      expect(run(['count', 'é', tempFile(latin1('\0\n\xe9'))]).stderr).to.contain('not UTF-8');
      expect(printed(['count', '-E', 'user=.* failed'], valid)).to.equal('40000');
      expect(
        run(['count', '-E', 'user=.* failed'], { input: Buffer.concat(Array(9).fill(valid)) })
          .stderr,
      ).to.equal('');
    },
  );

  itWith(
    [needs.pastEnd],
    'waits for the end of a pipe if any class of an expression takes a line feed',
    async () => {
      const child = spawn(process.execPath, [COMMAND, 'find', '-E', 'a[\\]\\t-~]b']);
      afterTest(() => child.kill());
      await new Promise((resolve) => child.stdin.write('a\n'.padStart(1 << 20), resolve));
      await new Promise((resolve) => setTimeout(resolve, 200));
      child.stdin.end('b');
      const [output] = await Promise.all([child.stdout.toArray(), once(child, 'close')]);
      expect(String(output)).to.equal(`${(1 << 20) - 2}\n`);
    },
  );

  it('lets no small file show through the next one', () => {
    const folder = tempPath();
    fs.mkdirSync(folder);
    const files = {
      a: latin1('..\xfe\xff hit hit\n'),
      b: '\0\0',
      c: latin1('\xe9hit'),
      é: Buffer.from('\ufeffhit', 'utf16le'),
    };
    for (const [name, content] of Object.entries(files))
      fs.writeFileSync(join(folder, name), content);
    const results = (...args) =>
      run([...args, '-r', 'hit'], { cwd: folder })
        .stdout.replace(/^\.[/\\]/gm, '')
        .split('\n');
    expect([results('count'), results('find', '-n').slice(1)]).to.eql([
      ['a:2', 'b:0', 'c:1', 'Ã©:1', ''],
      ['c:1:\xe9hit', 'Ã©:1:hit', ''],
    ]);
    expect(results('count', '-v')[1]).to.equal('b:1');
    expect(results('find', '-C9', '--json').at(-3)).to.contain('"hex":"e9686974"');
  });
});
