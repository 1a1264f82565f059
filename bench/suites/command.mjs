// The command, with Node's start-up counted.
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { MiB, writeRepeated } from '../data.mjs';
import { ripgrep, versions } from '../peers.mjs';
import { records, wholeCopies } from '../records.mjs';

const COMMAND = [
  process.execPath,
  createRequire(import.meta.url).resolve('../../dist/cli/main.js'),
];

const piped = (command, reader) =>
  execFileSync('sh', ['-c', `"$@" | ${reader}`, 'sh', ...command], { encoding: 'utf8' }).trim();

/** Times `command` into `wc -l`. Beforehand, its whole output goes through `comparable` into a checksum. */
function contender(command, comparable) {
  const checksum = piped(command, `${comparable} | cksum`);
  return () => `${piped(command, 'wc -l')} ${checksum}`;
}

/** Times `command` into a file. Its answer is its lines, in any order. */
const intoFile =
  (path, [program, ...args]) =>
  () => {
    const [printed, start] = [fs.openSync(path, 'w'), performance.now()];
    spawnSync(program, args, { stdio: ['ignore', printed, 'inherit'] });
    const milliseconds = performance.now() - start;
    fs.closeSync(printed);
    const lines = fs.readFileSync(path, 'latin1').split('\n').sort();
    return { milliseconds, answer: createHash('sha1').update(lines.join()).digest('hex') };
  };

function writeTree(folder) {
  const code = records('source code');
  for (let file = 0, from = 0; file < 5000; file++) {
    if (from > code.length - 7000) from = 0;
    fs.mkdirSync(`${folder}/${file % 50}`, { recursive: true });
    const until = code.indexOf(10, from + 6000) + 1;
    fs.writeFileSync(`${folder}/${file % 50}/${file}.c`, code.subarray(from, (from = until)));
  }
  return folder;
}

async function likeGrep({ row, pathOf }) {
  const write = (kind) =>
    writeRepeated(pathOf(kind), records(kind), wholeCopies(records(kind), 64 * MiB));
  const [log, table, tree] = [write('application log'), write('CSV'), writeTree(pathOf('tree'))];
  const words = records('access log')
    .toString()
    .match(/(?<= \/)[a-z]{8,}/g);
  fs.writeFileSync(pathOf('words'), [...new Set(words)].slice(0, 1000).join('\n'));
  const some = Array.from({ length: 10 }, (_, index) => `${tree}/${index}`);
  for (const [title, args, atLeast] of [
    ['-n, a tenth of the lines', ['-n', 'WARN', log], 0.5],
    ['-n, every line', ['-n', 'id=', log], 1],
    ['-c, five matches in each line', ['-c', ',', table], 0.8],
    ['-rn, 5,000 small files', ['-n', 'TODO', tree], 0.6],
    ['-rl, 1,000 words in 1,000 small files', ['-lFf', pathOf('words'), ...some], 0.3],
  ]) {
    await row({
      title: `the command: find ${title}`,
      onAllCores: ['mmapkit'],
      contenders: {
        mmapkit: intoFile(pathOf('printed'), [...COMMAND, 'find', '-r', ...args]),
        'rg -j1':
          ripgrep && intoFile(pathOf('printed'), [ripgrep, '--no-config', '-uuuj1', ...args]),
      },
      goals: [{ over: 'rg -j1', atLeast }],
    });
  }
  fs.writeFileSync(log, 'an ERROR\n');
  fs.writeFileSync(pathOf('empty.cjs'), "require('fs').writeSync(1, '1\\n')");
  await row({
    title: 'the command: count -E in one line',
    contenders: {
      mmapkit: intoFile(pathOf('printed'), [...COMMAND, 'count', '-E', '\\w+ ERROR', log]),
      'an empty script': intoFile(pathOf('printed'), [process.execPath, pathOf('empty.cjs')]),
    },
    goals: [{ over: 'an empty script', atLeast: 0.65 }],
  });
  for (const path of [table, tree]) fs.rmSync(path, { recursive: true });
}

export default async function command({ row, size, text, pathOf }) {
  await likeGrep({ row, pathOf });
  const path = writeRepeated(pathOf('printed'), text, size / 4);
  await row({
    title: 'the command: find the',
    onAllCores: ['mmapkit'],
    bytes: size / 4,
    contenders: {
      mmapkit: contender([...COMMAND, 'find', 'the', path], 'cat'),
      'rg -ob': ripgrep && contender([ripgrep, '--no-config', '-aobF', 'the', path], 'cut -d: -f1'),
    },
    goals: [{ over: 'rg -ob', atLeast: 1 }],
  });

  fs.truncateSync(path, size / 16);
  await row({
    title: 'the command: dump',
    bytes: size / 16,
    contenders: {
      mmapkit: contender([...COMMAND, 'dump', path], "cut -c1-59 | tr -d ' '"),
      xxd: versions.xxd && contender(['xxd', path], "cut -c1-50 | tr -d ' :'"),
    },
    goals: [{ over: 'xxd', atLeast: 1 }],
  });
  fs.rmSync(path);
}
