// One literal in resident text: against Node, the physical limit, and our own variants.
import { execFileSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { hex, mapFile } from 'mmapkit';
import { NAMES } from '../data.mjs';
import { hyperscanCompile, indexOfCount, plainRead, stringzillaCount } from '../peers.mjs';

const [NEEDLE] = NAMES;
const ONE = { threads: 1 };

function scanInChild(path, guard) {
  const script = `const file = require('mmapkit').mapFile(process.argv[1]);
    const count = () => file.count(process.argv[2], { threads: 1 });
    count();
    const start = performance.now();
    console.log(JSON.stringify({ answer: count(), milliseconds: performance.now() - start }));`;
  const env = { ...process.env, MMAPKIT_GUARD: guard };
  return JSON.parse(execFileSync(process.execPath, ['-e', script, path, NEEDLE], { env }));
}

export default async function scan({ row, size: bytes, textFile }) {
  const file = mapFile(textFile);
  const { buffer } = file;
  const needle = Buffer.from(NEEDLE);
  const hyperscan = hyperscanCompile?.([needle], false);
  await row({
    title: 'count 15 bytes',
    chart: { heading: 'Count a 15-byte literal in memory' },
    bytes,
    contenders: {
      mmapkit: () => file.count(NEEDLE, ONE),
      'Buffer.indexOf': () => indexOfCount(buffer, needle),
      Hyperscan: hyperscan && (() => hyperscan(buffer)),
      StringZilla: stringzillaCount && (() => stringzillaCount(buffer, needle)),
    },
    goals: [
      { over: 'Buffer.indexOf', atLeast: 6 },
      { over: ['Hyperscan', 'StringZilla'], atLeast: 1 },
    ],
  });

  const words = file.view(Int32Array);
  const halves = [0, 0];
  for (let at = 0; at < words.length; at++) halves[at & 1] ^= words[at];
  const [expected] = new BigUint64Array(Int32Array.from(halves).buffer);
  for (const threads of new Set([1, availableParallelism()])) {
    const limit = (interleaved) =>
      plainRead && { run: () => plainRead(buffer, threads, interleaved), expected };
    await row({
      title: 'count 15 bytes, beside the limit',
      onAllCores: threads === 1 ? [] : ['mmapkit', 'plain read', 'in four streams'],
      bytes,
      contenders: {
        mmapkit: () => file.count(NEEDLE, { threads }),
        'plain read': limit(false),
        'in four streams': limit(true),
      },
      goals: [
        { over: ['plain read', 'in four streams'], atLeast: threads === 1 ? undefined : 0.9 },
      ],
    });
  }

  const absent = 'Sherlock Holmez';
  const signature = hex(needle.toString('hex').replace(/^(.{8})..(.{10})../, '$1??$2??'));
  const expectedOf = (source, flags) =>
    buffer.toString('latin1', 0, bytes / 4).match(new RegExp(source, flags))?.length ?? 0;
  const quarter = { ...ONE, end: bytes / 4 };
  await row({
    title: 'count 15 bytes',
    bytes: bytes / 4,
    contenders: {
      'plain literal': () => file.count(NEEDLE, quarter),
      ignoreCase: {
        run: () => file.count(NEEDLE, { ...quarter, ignoreCase: true }),
        expected: expectedOf(NEEDLE, 'gi'),
      },
      'two wildcards': {
        run: () => file.count(signature, quarter),
        expected: expectedOf('Sher.ock H.lmes', 'gs'),
      },
    },
    goals: ['ignoreCase', 'two wildcards'].map((subject) => ({
      subject,
      over: 'plain literal',
      atLeast: 0.8,
    })),
  });
  await row({
    title: 'lastIndexOf, no match',
    onAllCores: ['mmapkit', 'indexOf'],
    bytes,
    contenders: { mmapkit: () => file.lastIndexOf(absent), indexOf: () => file.indexOf(absent) },
    goals: [{ over: 'indexOf', atLeast: 0.9 }],
  });
  await row({
    title: 'count with the fault guard',
    bytes,
    contenders: {
      mmapkit: () => scanInChild(textFile, 'on'),
      'guard off': () => scanInChild(textFile, 'off'),
    },
    goals: [{ over: 'guard off' }],
  });
  file.close();
}
