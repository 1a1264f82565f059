// The cache beside lmdb, lru-cache, a Map and Redis, with 200,000 keys in random order and 100-byte values.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { openCache, unlinkShared } from 'mmapkit';
import { MiB } from '../data.mjs';
import { loadLmdb, loadLruCache, loadRedisClient, versions } from '../peers.mjs';
import { keyAt, KEYS, keysInRandomOrder, readAll, seeded, valueOf } from './cache-data.mjs';
import { stalls } from './cache-stalls.mjs';
import { endTeam, startTeam, timeTeam } from './ownerless-team.mjs';

const name = `mmapkit-bench-cache-${process.pid}`;
const REDIS_GETS = 4000;

async function startRedis(path) {
  const Client = versions.Redis && loadRedisClient();
  if (!Client) return undefined;
  const options = ['--port', '0', '--unixsocket', path, '--save', ''];
  const server = spawn('redis-server', options, { stdio: 'ignore' });
  process.on('exit', () => server.kill());
  while (!existsSync(path)) {
    if (server.exitCode !== null) throw new Error('redis-server did not start');
    await sleep(10);
  }
  const client = new Client({ path });
  return { client, stop: () => (client.disconnect(), server.kill(), once(server, 'exit')) };
}

async function writes({ row }, { cache, lmdb, map }) {
  const keys = keysInRandomOrder(1);
  const values = keys.map(valueOf);
  // The answer is read back outside the timed part.
  const timed = (store, write) => async () => {
    const start = performance.now();
    await write();
    return { milliseconds: performance.now() - start, answer: readAll(store, keys) };
  };
  const setAll = (store) =>
    timed(store, () => keys.forEach((key, at) => store.set(key, values[at])));
  const putAll = (store) =>
    timed(store, () =>
      store.transactionSync(() => keys.forEach((key, at) => store.putSync(key, values[at]))),
    );
  const queueAll = (store) =>
    timed(store, () => keys.map((key, at) => store.put(key, values[at])).at(-1));
  for (const fresh of [true, false]) {
    const clearLmdb = () => fresh && lmdb.clearSync();
    await row({
      title: `set, ${fresh ? 'new keys' : 'the same keys again'}`,
      operations: KEYS,
      contenders: {
        mmapkit: { before: () => fresh && cache.clear(), run: setAll(cache) },
        'lmdb, batched put': lmdb && { before: clearLmdb, run: queueAll(lmdb) },
        'in one transaction': lmdb && { before: clearLmdb, run: putAll(lmdb) },
        Map: { before: () => fresh && map.clear(), run: setAll(map) },
      },
      goals: [{ over: ['lmdb, batched put', 'in one transaction'], atLeast: 2 }, { over: 'Map' }],
    });
  }
}

async function reads({ row, pathOf }, { cache, lmdb, map }) {
  const keys = keysInRandomOrder(2);
  const LruCache = loadLruCache();
  const lru = LruCache && new LruCache({ max: KEYS });
  for (const key of lru ? keysInRandomOrder(1) : []) lru.set(key, valueOf(key));
  const redis = await startRedis(pathOf('redis'));
  for (let at = 0; redis && at < KEYS; at += 1000) {
    await redis.client.mset(keys.slice(at, at + 1000).flatMap((key) => [key, valueOf(key)]));
  }
  // Redis answers fewer, one at a time, and its time is scaled to all.
  const some = keys.slice(0, REDIS_GETS);
  async function fromRedis() {
    const start = performance.now();
    let answer = 0;
    for (const key of some) answer += (await redis.client.getBuffer(key))[95];
    return { answer, milliseconds: ((performance.now() - start) * KEYS) / REDIS_GETS };
  }
  await row({
    title: 'get',
    operations: KEYS,
    contenders: {
      mmapkit: () => readAll(cache, keys),
      lmdb: lmdb && (() => readAll(lmdb, keys)),
      'lru-cache': lru && (() => readAll(lru, keys)),
      Map: () => readAll(map, keys),
      Redis: redis && { run: fromRedis, expected: readAll(map, some) },
    },
    goals: [
      { over: 'lmdb', atLeast: 3 },
      { over: 'lru-cache', atLeast: 0.7 },
      { over: 'Map' },
      { over: 'Redis' },
    ],
  });
  await redis?.stop();
}

// The best case for a cache in the heap: the strings remember their hashes, and nothing is copied.
async function hotReads({ row }, { cache }) {
  const LruCache = loadLruCache();
  const hot = keysInRandomOrder(4).slice(0, 1000);
  const lru = LruCache && new LruCache({ max: KEYS });
  for (const key of hot) lru?.set(key, valueOf(key));
  const keys = Array.from({ length: KEYS }, (_, index) => hot[index % hot.length]);
  await row({
    title: 'get, the same 1,000 key strings again and again',
    operations: KEYS,
    contenders: {
      mmapkit: () => readAll(cache, keys),
      'lru-cache': lru && (() => readAll(lru, keys)),
    },
    goals: [{ over: 'lru-cache' }],
  });
}

async function largeReads({ row, pathOf }) {
  const keys = keysInRandomOrder(3).slice(0, KEYS / 10);
  const cache = openCache(`${name}-large`, { capacity: 128 * MiB });
  unlinkShared(`${name}-large`);
  const lmdb = loadLmdb()?.open({ path: pathOf('lmdb-large'), encoding: 'binary', noSync: true });
  const fill = (put) => keys.toSorted().forEach((key) => put(key, Buffer.alloc(4096, key)));
  fill((key, value) => cache.set(key, value));
  lmdb?.transactionSync(() => fill((key, value) => lmdb.putSync(key, value)));
  const readOften = (store) => () => [1, 2, 3].reduce((sum) => sum + readAll(store, keys), 0);
  await row({
    title: 'get, 4 KiB',
    operations: 3 * keys.length,
    contenders: { mmapkit: readOften(cache), lmdb: lmdb && readOften(lmdb) },
    goals: [{ over: 'lmdb', atLeast: 1.5 }],
  });
  cache.close();
  await lmdb?.close();
}

async function parallelReads({ row }) {
  const team = startTeam(2);
  const passes = 3;
  const readBy = (readers, name) => async () => {
    const { answers, milliseconds } = await timeTeam(readers, { task: 'read', name, passes });
    const answer = answers.reduce((sum, part) => sum + part) / readers.length;
    return { answer, milliseconds: milliseconds / readers.length };
  };
  await row({
    title: 'get, by two processes at once',
    operations: KEYS * passes,
    contenders: {
      mmapkit: readBy(team, name),
      'one process': readBy(team.slice(0, 1), name),
      'a Map each': readBy(team),
      'one Map': readBy(team.slice(0, 1)),
    },
    goals: [
      { over: 'one process', atLeast: 1.6 },
      { subject: 'a Map each', over: 'one Map' },
    ],
  });
  endTeam(team);
}

/** `count` keys, of which number `rank` comes in proportion to 1 / rank ** skew. */
function zipfKeys(count, skew) {
  let total = 0;
  const bounds = Float64Array.from({ length: KEYS }, (_, rank) => (total += (rank + 1) ** -skew));
  const random = seeded(3);
  return Array.from({ length: count }, () => {
    const wanted = random() * total;
    let [low, high] = [0, KEYS - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (bounds[middle] < wanted) low = middle + 1;
      else high = middle;
    }
    return keyAt(low);
  });
}

function exactLru(room) {
  const entries = new Map();
  // One iterator throughout, since a new one would walk past every deleted entry.
  const oldest = entries.keys();
  return {
    get: (key) => entries.delete(key) && entries.set(key, true),
    set(key) {
      if (entries.set(key, true).size > room) entries.delete(oldest.next().value);
    },
  };
}

// In per cent, over the second half of `keys`. Each miss is followed by a set.
function hitRate(store, keys) {
  const value = Buffer.alloc(100);
  let hits = 0;
  keys.forEach((key, at) => {
    if (!store.get(key)) store.set(key, value);
    else if (at >= keys.length / 2) hits++;
  });
  return (200 * hits) / keys.length;
}

// This is no time, so its lines are written here.
function hitRates() {
  for (const skew of [0.7, 0.99]) {
    const keys = zipfKeys(1_000_000, skew);
    const cache = openCache(`${name}-small`, { capacity: 3 * MiB });
    unlinkShared(`${name}-small`);
    const ours = hitRate(cache, keys);
    const exact = hitRate(exactLru(Math.max(cache.size, KEYS / 10)), keys);
    const cells = [
      `hit rate, Zipf ${skew}, room for a tenth`,
      `${ours.toFixed(1)}%, ${cache.size.toLocaleString('en-US')} entries`,
      `exact LRU ${exact.toFixed(1)}%`,
      `${ours < exact ? '' : '+'}${(ours - exact).toFixed(1)} points`,
      `≥ -3 ${ours >= exact - 3 ? 'met' : 'MISSED'}`,
    ];
    console.log(`| ${cells.join(' | ')} |`);
    cache.close();
  }
}

export default async function caches(bench) {
  const stores = {
    cache: openCache(name, { capacity: 64 * MiB }),
    lmdb: loadLmdb()?.open({ path: bench.pathOf('lmdb'), encoding: 'binary', noSync: true }),
    map: new Map(),
  };
  process.on('exit', () => unlinkShared(name));
  await writes(bench, stores);
  await reads(bench, stores);
  await hotReads(bench, stores);
  await largeReads(bench);
  await parallelReads(bench);
  hitRates();
  stores.cache.close();
  await stores.lmdb?.close();
  await stalls(bench, `${name}-full`);
}
