// What people do with a log: find lines, read its end, and read it without blocking.
import { execFileSync, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { follow, mapFile } from 'mmapkit';
import { MiB, NAMES, writeRepeated } from '../data.mjs';
import { lateness } from '../measure.mjs';
import { ripgrep, ripgrepLines } from '../peers.mjs';

const digest = (text) => createHash('sha1').update(text).digest('hex');

// Both sides end with the same text in hand. Its digest is taken after the clock stops.
function timed(run) {
  const start = performance.now();
  const printed = run();
  return { milliseconds: performance.now() - start, answer: digest(printed) };
}

function matchingLines(path, pattern) {
  const file = mapFile(path);
  let printed = '';
  for (const { lineNumber, text } of file.searchLines(pattern, { errors: 'replace' }))
    printed += `${lineNumber}:${text}\n`;
  file.close();
  return printed;
}

async function searches({ row, size: bytes, textFile }) {
  for (const [title, pattern, atLeast] of [
    ['a rare literal', NAMES[2], 1.5],
    ['a rare expression', /Irene\s\w+/, 1.5],
    ['a common literal', NAMES[0]],
  ]) {
    await row({
      title: `searchLines, ${title}`,
      onAllCores: ['mmapkit'],
      bytes,
      contenders: {
        mmapkit: () => timed(() => matchingLines(textFile, pattern)),
        'rg -n': ripgrepLines && (() => timed(() => ripgrepLines(textFile, pattern))),
      },
      goals: [{ over: 'rg -n', atLeast }],
    });
  }
}

async function counts({ row, size: bytes, textFile }) {
  for (const [title, args, options, atLeast] of [
    ['a common word', [], {}, 2],
    ['the lines without it', ['-v'], { invert: true }],
    ['as a whole word', ['-w'], { wholeWord: true }],
  ]) {
    const count = (threads) => () => {
      const file = mapFile(textFile);
      const lines = file.countLines('the', { ...options, threads });
      file.close();
      return lines;
    };
    const theirs = () =>
      Number(execFileSync(ripgrep, ['--no-config', '-ac', ...args, 'the', textFile]));
    await row({
      title: `countLines, ${title}`,
      onAllCores: ['mmapkit'],
      bytes,
      contenders: { mmapkit: count(), 'one thread': count(1), 'rg -c': ripgrep && theirs },
      goals: [
        { over: 'rg -c', atLeast },
        { subject: 'one thread', over: 'rg -c' },
      ],
    });
  }
}

function lastTenLines(path, read) {
  const file = mapFile(path);
  const lines = [];
  for (const line of read(file)) if (lines.unshift(line.text ?? line) === 10) break;
  file.close();
  return lines.join('\n');
}

async function tails({ row, pathOf }, wholeLines) {
  const operations = 2000;
  const end = Buffer.alloc(MiB, '\n');
  wholeLines.copy(end, Math.max(MiB - wholeLines.length, 0), Math.max(wholeLines.length - MiB, 0));
  // Only the last MiB is written, so that the large file needs no disk.
  const tailOf = (length) => {
    const path = pathOf(`tail-${length}`);
    const file = mapFile(path, { flags: 'w+', length, sparse: true });
    file.write(end, length - MiB);
    file.close();
    return (read) => () =>
      Array.from({ length: operations }, () => lastTenLines(path, read)).at(-1);
  };
  const [large, small] = [tailOf(30 * 1024 * MiB), tailOf(MiB)];
  for (const [what, read, atMost] of [
    ['lines', (file) => file.lines({ reverse: true }), 2],
    ['matching lines', (file) => file.searchLines(NAMES[0], { reverse: true }), 3],
  ]) {
    await row({
      title: `open 30 GiB, read its last ten ${what}, close`,
      operations,
      contenders: { mmapkit: large(read), '1 MiB': small(read) },
      goals: [{ over: '1 MiB', atMost }],
    });
  }
}

// Gives the longest that any of 40 lines took to arrive.
async function longestDelay(path, lines) {
  let [answer, milliseconds] = ['', 0];
  for (let index = 0; index < 40; index++) {
    const next = lines.next();
    await sleep((index * 7) % 31);
    const start = performance.now();
    fs.appendFileSync(path, `${index}\n`);
    answer += (await next).value;
    milliseconds = Math.max(milliseconds, performance.now() - start);
  }
  return { answer, milliseconds };
}

const IDLE = 3000;
const IDLE_FOLLOWER = `
  require('mmapkit').follow(process.argv[1]).next();
  setTimeout(() => {
    const before = process.cpuUsage();
    setTimeout(() => (console.log(JSON.stringify(process.cpuUsage(before))), process.exit()), ${IDLE});
  }, 500);`;

async function following({ row, pathOf }) {
  const [ours, theirs] = [pathOf('followed'), pathOf('tailed')];
  for (const path of [ours, theirs]) fs.writeFileSync(path, '');
  const tail = spawn('tail', ['-F', theirs]).on('error', () => {});
  const [followed, tailed] = [follow(ours), createInterface(tail.stdout)[Symbol.asyncIterator]()];
  await row({
    title: 'follow: the longest delay of a line',
    rounds: 3,
    contenders: {
      mmapkit: () => longestDelay(ours, followed),
      'tail -F': tail.pid && (() => longestDelay(theirs, tailed)),
    },
    goals: [{ over: 'tail -F', withinMilliseconds: 50 }],
  });
  tail.kill();
  await followed.return();
  const idle = () => {
    const { user, system } = JSON.parse(
      execFileSync(process.execPath, ['-e', IDLE_FOLLOWER, ours]),
    );
    return { answer: IDLE, milliseconds: (user + system) / 1000 };
  };
  await row({
    title: 'follow: processor time while idle',
    rounds: 3,
    contenders: { mmapkit: idle, 'the time that passes': () => sleep(IDLE, IDLE) },
    goals: [{ over: 'the time that passes', atMost: 0.01 }],
  });
}

async function tally(lines) {
  let [count, characters] = [0, 0];
  for await (const line of lines) {
    count++;
    characters += line.length;
  }
  return `${count} ${characters}`;
}

async function inBackground({ row, size, pathOf }, wholeLines) {
  const bytes = Math.max(Math.floor(size / 8 / wholeLines.length), 1) * wholeLines.length;
  const path = writeRepeated(pathOf('log'), wholeLines, bytes);
  const ours = async () => {
    const file = mapFile(path);
    return tally(file.linesAsync()).finally(() => file.close());
  };
  const theirs = () =>
    tally(createInterface({ input: fs.createReadStream(path), crlfDelay: Infinity }));
  const over = 'readline with for await';
  await row({
    title: 'linesAsync',
    bytes,
    contenders: { mmapkit: ours, [over]: theirs },
    goals: [{ over, atLeast: 2 }],
  });
  await row({
    title: 'the latest timer during linesAsync',
    contenders: { mmapkit: () => lateness(ours), [over]: () => lateness(theirs) },
    goals: [{ over, withinMilliseconds: 20 }],
  });
  fs.rmSync(path);
}

export default async function logs(bench) {
  const text = bench.text.toString('utf8', 0, bench.size / 8).replace(/^\ufeff/, '');
  const wholeLines = Buffer.from(text.slice(0, text.lastIndexOf('\n') + 1));
  await searches(bench);
  await counts(bench);
  await tails(bench, wholeLines);
  await inBackground(bench, wholeLines);
  await following(bench);
}
