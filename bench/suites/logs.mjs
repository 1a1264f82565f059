// What people do with a log: find lines, read its end, and read it without blocking.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { createInterface } from 'node:readline';
import { mapFile } from 'mmapkit';
import { MiB, NAMES, writeRepeated } from '../data.mjs';
import { lateness } from '../measure.mjs';
import { ripgrepLines } from '../peers.mjs';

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
      bytes,
      contenders: {
        mmapkit: () => timed(() => matchingLines(textFile, pattern)),
        'rg -n': ripgrepLines && (() => timed(() => ripgrepLines(textFile, pattern))),
      },
      goals: [{ over: 'rg -n', atLeast }],
    });
  }
}

function lastTenLines(path) {
  const file = mapFile(path);
  const lines = [];
  for (const line of file.lines({ reverse: true })) if (lines.unshift(line) === 10) break;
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
    return () => Array.from({ length: operations }, () => lastTenLines(path)).at(-1);
  };
  await row({
    title: 'open 30 GiB, read its last ten lines, close',
    operations,
    contenders: { mmapkit: tailOf(30 * 1024 * MiB), '1 MiB': tailOf(MiB) },
    goals: [{ over: '1 MiB', atMost: 2 }],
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
  await tails(bench, wholeLines);
  await inBackground(bench, wholeLines);
}
