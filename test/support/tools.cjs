// What a function that runs in a child process or a worker gets as its first argument.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const { setTimeout: sleep, setImmediate: nextTurn } = require('node:timers/promises');
const { Worker } = require('node:worker_threads');

/** The source of a script that calls `run(tools, ...args)` and passes its result to `then`. */
function scriptOf(run, args, then) {
  return `const tools = require(${JSON.stringify(__filename)});
    Promise.resolve((${run})(tools, ...${JSON.stringify(args)})).then(${then});`;
}

/** A seeded source of integers below `bound`. */
function seededRandom(seed) {
  let state = seed;
  return (bound) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
}

module.exports = {
  assert,
  fs,
  once,
  sleep,
  nextTurn,
  scriptOf,
  seededRandom,
  require,

  /** Loaded only when asked for, so that a worker can be the first to load it. */
  get kit() {
    return require('mmapkit');
  },

  /** Sends a value to the test at once, even if the event loop never turns again. */
  say: (value) => fs.writeSync(1, `${JSON.stringify(value ?? null)}\n`),

  /** Blocks the thread. */
  pause: (milliseconds) =>
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds),

  /** The code of the error that `call` throws. */
  codeOf(call) {
    try {
      call();
    } catch (error) {
      return error.code ?? error.stack;
    }
    return 'no error';
  },

  /** Runs `run(tools, ...args)` in a worker, which posts the result. */
  startWorker(run, ...args) {
    const post = "(result) => require('node:worker_threads').parentPort.postMessage(result)";
    return new Worker(scriptOf(run, args, post), { eval: true });
  },

  /** Has another process cut a file. */
  truncateElsewhere(path, size) {
    execFileSync('dd', ['if=/dev/null', `of=${path}`, 'bs=1', `seek=${size}`], { stdio: 'ignore' });
  },

  /** Collects garbage and lets finalizers run. Needs --expose-gc. */
  async collect() {
    for (let round = 0; round < 4; round++) {
      globalThis.gc();
      await sleep(10);
    }
  },

  /** What the process holds, from /proc. */
  usage() {
    const status = fs.readFileSync('/proc/self/status', 'latin1');
    const bytes = (name) => Number(status.match(`${name}:\\s*(\\d+)`)[1]) * 1024;
    return {
      descriptors: fs.readdirSync('/proc/self/fd').length,
      mappings: fs.readFileSync('/proc/self/maps', 'latin1').split('\n').length,
      addresses: bytes('VmSize'),
      memory: bytes('RssAnon'),
    };
  },
};
