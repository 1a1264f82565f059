// The only parts of the package that tests reach past its public API.
const { dirname } = require('node:path');
const { types } = require('node:util');

/** What lib/ keeps under `name` with `oncePerThread`. */
function kept(name) {
  require('mmapkit');
  return types[Symbol.for(`mmapkit in ${dirname(require.resolve('mmapkit/package.json'))}`)].get(
    name,
  );
}

module.exports = {
  get native() {
    return kept('addon');
  },
  get pollIntervals() {
    return kept('poll intervals');
  },
  /** The sizes of chunks and DFA caches, for automata that are compiled from now on. */
  get automatonLimits() {
    const memory = require('mmapkit').mapAnonymous(1);
    memory.count(/\b/);
    memory.close();
    return kept('automaton limits');
  },
  /** The sizes of the pieces of text that V8 gets, in scans that start from now on. */
  get excerptSizes() {
    const memory = require('mmapkit').mapAnonymous(1);
    memory.count(/(?=a)/);
    memory.close();
    return kept('excerpt sizes');
  },

  /** Has this thread take `mapping` for another's, so that its waiters sleep as they would on that. */
  disown(mapping) {
    const { identity, presence } = JSON.parse(
      Buffer.from(mapping.handle.split(':')[2], 'base64url'),
    );
    kept('present').delete(`${identity}/${presence}`);
    return mapping;
  },

  /** Has this thread's waiters sleep until they are woken. Returns a function that undoes it. */
  stopPolling() {
    const { pollIntervals } = module.exports;
    const before = { ...pollIntervals };
    for (const action of Object.keys(before)) pollIntervals[action] = 3_600_000;
    return () => Object.assign(pollIntervals, before);
  },
};
