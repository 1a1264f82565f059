// The longest single call on a full cache whose entries expire.
import { openCache, unlinkShared } from 'mmapkit';
import { MiB } from '../data.mjs';
import { keyAt, seeded } from './cache-data.mjs';

const HOUR = 3_600_000;
const VALUE = Buffer.alloc(100, 'v');

/** The longest of `count` calls of `step`, which gives 1 when its answer is right. */
function longestOf(count, step) {
  let [longest, right] = [0, 0];
  for (let index = 0, before = performance.now(); index < count; index++) {
    right += step(index);
    const after = performance.now();
    longest = Math.max(longest, after - before);
    before = after;
  }
  return { answer: right / count, milliseconds: longest };
}

/** A tenth of the entries expire within 20 s, and each is read once, so that all have a mark of use. */
export async function stalls({ row, size }, name) {
  const cache = openCache(name, { capacity: size });
  unlinkShared(name);
  const random = seeded(4);
  let [keys, key] = [0, ''];
  function setOrGet(index) {
    if (index % 2 === 1) return Number(cache.get(key)?.length === VALUE.length);
    cache.set((key = keyAt(keys++)), VALUE, random() < 0.1 ? 1000 + random() * 19_000 : HOUR);
    return 1;
  }
  let whileFilling = 0;
  while (cache.stats.evictions === 0) {
    whileFilling = Math.max(whileFilling, longestOf(10_000, setOrGet).milliseconds);
  }
  // Enough for each shard to be searched for expired entries several times.
  const calls = (size / MiB) * 600;
  let lasted = 0;
  await row({
    title: `the longest set or get, on a full cache of ${size / MiB} MiB with expiring entries`,
    note: `${whileFilling.toFixed(1)} ms while it filled`,
    contenders: {
      mmapkit() {
        const start = performance.now();
        const result = longestOf(calls, setOrGet);
        lasted = performance.now() - start;
        return result;
      },
      // What the machine itself adds, in a loop that lasts as long and only reads the clock.
      'no call'() {
        let milliseconds = 0;
        for (const end = performance.now() + lasted; performance.now() < end;) {
          milliseconds = Math.max(milliseconds, longestOf(100_000, () => 1).milliseconds);
        }
        return { answer: 1, milliseconds };
      },
    },
    goals: [{ over: 'no call', withinMilliseconds: 5 }],
  });
  cache.close();
}
