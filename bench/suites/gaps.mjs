// Patterns with long gaps, against the loops of `Buffer.indexOf` that one would write instead.
import { hex, mapAnonymous } from 'mmapkit';
import { MiB, seeded } from '../data.mjs';

const LOOP = 'a loop of Buffer.indexOf';
const LARGEST = 256 * MiB;

// Counts each `first` that `last` follows after `min` to `max` bytes, without overlaps.
function pairsIn(bytes, [first, last], min, max) {
  let [count, end] = [0, -1];
  for (let at = bytes.indexOf(first); at !== -1;) {
    const gapStart = at + first.length;
    if (end < gapStart + min) end = bytes.indexOf(last, gapStart + min);
    if (end === -1) break;
    const fits = end <= gapStart + max;
    if (fits) count++;
    at = bytes.indexOf(first, fits ? end + last.length : at + 1);
  }
  return count;
}

function longLinesIn(bytes, least) {
  let count = 0;
  for (let start = 0, end; start < bytes.length; start = end + 1) {
    end = bytes.indexOf(10, start);
    if (end === -1) end = bytes.length;
    if (end - start >= least) count++;
  }
  return count;
}

export default async function gaps({ row, size }) {
  const random = seeded(21);
  const noise = Buffer.alloc(4 * MiB).map(() => Math.floor(random() * 256));
  const [header, footer] = [Buffer.from('ffd8ff', 'hex'), Buffer.from('ffd9', 'hex')];
  header.copy(noise, 1000);
  const line = (length) => `${'some words '.repeat(length / 11)}\n`;
  const cases = [
    {
      title: '`FF D8 FF [0-20000000] FF D9` in random bytes',
      sample: noise,
      pattern: hex('FF D8 FF [0-20000000] FF D9'),
      loop: (bytes) => pairsIn(bytes, [header, footer], 0, 20_000_000),
    },
    {
      title: '`/.{20000,}/`, one line in 10,000',
      sample: line(110).repeat(9999) + line(22_000),
      loop: (bytes) => longLinesIn(bytes, 20_000),
      pattern: /.{20000,}/,
    },
    {
      title: '`/.{20000,}/`, every line',
      sample: line(22_000),
      loop: (bytes) => longLinesIn(bytes, 20_000),
      pattern: /.{20000,}/,
    },
    {
      title: '`61 [300000] 61` in `abcabc…`',
      sample: 'abc',
      length: Math.min(size, 16 * MiB),
      pattern: hex('61 [300000] 61'),
      loop: (bytes) => pairsIn(bytes, [Buffer.of(0x61), Buffer.of(0x61)], 300_000, 300_000),
    },
  ];
  for (const { title, sample, length = Math.min(size, LARGEST), pattern, loop } of cases) {
    const memory = mapAnonymous(length).fill(sample);
    await row({
      title: `count ${title}`,
      bytes: length,
      contenders: {
        mmapkit: () => memory.count(pattern, { threads: 1 }),
        [LOOP]: () => loop(memory.slice()),
      },
      goals: [{ over: LOOP }],
    });
    memory.close();
  }
}
