// Many literals in one pass, one thread. Overlaps count, as they do for Hyperscan.
import { mapFile } from 'mmapkit';
import { NAMES, seeded } from '../data.mjs';
import { hyperscanCompile } from '../peers.mjs';

// Pieces of the text itself, as a list of known phrases would be.
function phrasesFrom(text, count) {
  const random = seeded(count);
  const phrases = new Set();
  for (let tries = 0; phrases.size < count && tries < 100 * count; tries++) {
    const at = Math.floor(random() * (text.length - 30));
    phrases.add(text.toString('latin1', at, at + 10 + Math.floor(random() * 12)));
  }
  return [...phrases];
}

export default async function patterns({ row, size, text, textFile }) {
  const file = mapFile(textFile);
  const sets = [
    ['five literals', NAMES, false, size, 1],
    ['five literals, ignoreCase', NAMES, true, size, 1],
    ['1,000 literals', phrasesFrom(text, 1000), false, size / 4, 0.7],
    ['10,000 literals', phrasesFrom(text, 10_000), false, size / 16],
  ];
  for (const [title, phrases, ignoreCase, bytes, atLeast] of sets) {
    const needles = phrases.map((phrase) => Buffer.from(phrase, 'latin1'));
    const options = { ignoreCase, overlapping: true, threads: 1, end: bytes };
    const hyperscan = hyperscanCompile?.(needles, ignoreCase);
    const oneByOne = () => needles.reduce((sum, needle) => sum + file.count(needle, options), 0);
    await row({
      title,
      bytes,
      contenders: {
        mmapkit: {
          run: () => file.count(needles, options),
          expected: hyperscan ? undefined : oneByOne(),
        },
        Hyperscan: hyperscan && (() => hyperscan(file.slice(0, bytes))),
      },
      goals: [{ over: 'Hyperscan', atLeast }],
    });
  }
  file.close();
}
