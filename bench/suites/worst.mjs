// Data and needles that defeat filters. Equal speeds at two needle lengths show linear time.
import { mapAnonymous } from 'mmapkit';
import { indexOfCount } from '../peers.mjs';

const CASES = {
  'a run of a; needle aa…ab': (n) => ['a', `${'a'.repeat(n - 1)}b`],
  'a run of a; needle ba…aa': (n) => ['a', `b${'a'.repeat(n - 1)}`],
  'a run of a; needle aa…aa': (n) => ['a', 'a'.repeat(n)],
  'runs one byte too short': (n) => [`${'a'.repeat(n - 1)}b`, 'a'.repeat(n)],
  'runs of ten': (n) => [`${'a'.repeat(10)}b`, 'a'.repeat(n / 2)],
  'abab…; needle broken in the middle': (n) => ['ab', `${'ab'.repeat(n / 4)}${'ba'.repeat(n / 4)}`],
  'abab… broken just too soon': (n) => [`${'ab'.repeat(n / 2 - 1)}b`, 'ab'.repeat(n / 2)],
};

export default async function worst({ row, size }) {
  const bytes = size / 64;
  const memory = mapAnonymous(bytes);
  for (const [title, make] of Object.entries(CASES)) {
    for (const length of [32, 1000]) {
      const [period, needle] = make(length).map((text) => Buffer.from(text));
      const { buffer } = memory.fill(period);
      await row({
        title: `${title}, ${needle.length} B`,
        bytes,
        rounds: 3,
        contenders: {
          mmapkit: () => memory.count(needle, { threads: 1 }),
          'Buffer.indexOf': () => indexOfCount(buffer, needle),
        },
        goals: [{ over: 'Buffer.indexOf', atLeast: 1 }],
      });
    }
  }
  memory.close();
}
