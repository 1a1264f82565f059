// A store for express-rate-limit that cluster or PM2 workers share. The counts outlast any worker, so
// they carry on through `pm2 reload`. With `timeout`, a worker that is paused in the middle of a write
// makes some requests fail, where they would otherwise block the other workers. The limiter's
// `passOnStoreError` option lets those requests through.
import { once } from 'node:events';
import { get } from 'node:http';
import express from 'express';
import { rateLimit } from 'express-rate-limit';
import { openCache, unlinkShared } from 'mmapkit';

class SharedStore {
  constructor(cache, prefix) {
    this.cache = cache;
    this.prefix = prefix; // Each limiter needs its own.
  }
  init({ windowMs }) {
    this.windowMs = windowMs;
  }
  increment(key) {
    // The window starts with a client's first request, and later ones do not extend it.
    const totalHits = this.cache.increment(this.prefix + key, 1, this.windowMs);
    return { totalHits, resetTime: this.resetTimeOf(key) };
  }
  decrement(key) {
    this.cache.increment(this.prefix + key, -1, 0); // The 0 keeps it from starting a new window.
  }
  get(key) {
    const hits = this.cache.get(this.prefix + key);
    return hits && { totalHits: Number(hits), resetTime: this.resetTimeOf(key) };
  }
  resetKey(key) {
    this.cache.delete(this.prefix + key);
  }
  resetTimeOf(key) {
    return new Date(Date.now() + (this.cache.ttl(this.prefix + key) ?? 0));
  }
}

const name = process.env.CACHE_NAME ?? `limits-${process.pid}`; // All workers need the same name.
const limits = openCache(name, { capacity: 4 << 20, timeout: 1000 });

const server = express()
  .use(rateLimit({ windowMs: 60_000, limit: 3, store: new SharedStore(limits, 'api:') }))
  .get('/', (request, response) => response.end())
  .listen(process.env.PORT ?? 0, '127.0.0.1');

// This stands in for a client.
await once(server, 'listening');
const responses = [];
for (let round = 0; round < 4; round++) {
  const [response] = await once(get(`http://127.0.0.1:${server.address().port}`), 'response');
  responses.push(response.resume());
}
console.log(responses.map(({ statusCode }) => statusCode).join(' ')); // → 200 200 200 429
console.log(responses[3].headers['retry-after'] <= 60); // → true
server.close();
unlinkShared(name);
