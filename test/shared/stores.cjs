// Lets a child process stop after each store that mmapkit makes to shared memory, plain or atomic.
const { types } = require('node:util');
const kit = require('mmapkit');

const ATOMICS = ['add', 'and', 'compareExchange', 'exchange', 'load', 'or', 'store', 'sub'];
const TypedArray = Object.getPrototypeOf(Uint8Array);
const targets = new WeakMap();
let afterStore = () => {};

function watched(array) {
  const proxy = new Proxy(array, {
    get(_, key) {
      if (typeof array[key] !== 'function') return array[key];
      return (...args) => [array[key](...args), afterStore()][0];
    },
    set(_, key, value) {
      array[key] = value;
      afterStore();
      return true;
    },
  });
  targets.set(proxy, array);
  return proxy;
}

for (const name of ['Int32Array', 'Float64Array']) {
  globalThis[name] = new Proxy(globalThis[name], {
    construct: (Type, args) =>
      types.isAnyArrayBuffer(args[0]) ? watched(new Type(...args)) : new Type(...args),
  });
}

for (const name of ATOMICS) {
  const real = Atomics[name];
  Atomics[name] = (array, ...args) => [real(targets.get(array) ?? array, ...args), afterStore()][0];
}

// A copy counts as two stores, so that it can be torn.
const { set } = TypedArray.prototype;
TypedArray.prototype.set = function (source, offset) {
  for (const part of [source.slice(0, source.length >> 1), source]) {
    set.call(this, part, offset);
    afterStore();
  }
};

/**
 * Runs `work`, and calls `step(bytes, number)` after each store that changes the memory called
 * `name`. It sees the handles that were opened after this module was loaded.
 */
module.exports = function afterEachStore(name, work, step) {
  const memory = kit.openShared(name);
  let [before, number] = [memory.toString('base64'), 0];
  function look() {
    afterStore = () => {};
    const bytes = memory.toString('base64');
    if (bytes !== before) step(Buffer.from((before = bytes), 'base64'), ++number);
    afterStore = look;
  }
  afterStore = look;
  try {
    return work();
  } finally {
    afterStore = () => {};
    memory.close();
  }
};
