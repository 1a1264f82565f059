// When a popular entry expires, every worker misses it at once. `add` succeeds for only one of them,
// which does the work while the rest wait. The claim expires too, so another worker takes over if that
// one dies. Give it longer than the work takes, or two workers may do it.
import { setTimeout as sleep } from 'node:timers/promises';
import { openCache, unlinkShared } from 'mmapkit';

const name = `reports-${process.pid}`;
const cache = openCache(name, { encoding: 'json' });

async function cached(key, ttl, compute) {
  for (; ; await sleep(20)) {
    let value = cache.get(key);
    if (value !== undefined) return value;
    if (!cache.add(`claim:${key}`, true, 10_000)) continue;
    try {
      value = cache.get(key); // Another worker may have finished just now.
      if (value === undefined) cache.set(key, (value = await compute()), ttl);
      return value;
    } finally {
      cache.delete(`claim:${key}`);
    }
  }
}

let runs = 0;
const report = () => cached('sales', 60_000, () => sleep(50, { run: ++runs }));
console.log((await Promise.all([report(), report(), report()])).length, runs); // → 3 1
unlinkShared(name);
