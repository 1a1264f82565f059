// One valid call for each member of Mapping, on 64 bytes of 'line\n', and what it does to them:
// `info` needs nothing, `open` an open mapping, `read` sound bytes, and `write` write access too.
const signal = new AbortController().signal;

const LINES = {
  start: 0,
  end: 9,
  encoding: 'utf8',
  errors: 'strict',
  separator: '\n',
  whole: true,
};

const SELECTING = { ...LINES, ignoreCase: true, invert: true, wholeWord: true, threads: 1 };

const CALLS = {
  length: ['info'],
  writable: ['info'],
  closed: ['info'],
  faulted: ['info'],
  path: ['info'],
  name: ['info'],
  offset: ['info'],
  created: ['info'],
  close: ['info', []],
  handle: ['open'],
  buffer: ['open'],
  slice: ['open', [0, 0]],
  subarray: ['open', [0, 0]],
  share: ['open', [0, 0]],
  view: ['open', [Uint8Array, 0, 0]],
  refresh: ['open', []],
  advise: ['open', ['random', 0, 0]],
  resident: ['open', [0, 0]],
  unpin: ['open', [0, 0]],
  cursor: ['open', [0]],
  toString: ['read', ['utf8', 0, 4]],
  valueOf: ['read', []],
  copyOf: ['read', [Uint8Array, 0, 0]],
  copy: ['read', [Buffer.alloc(4), 0, 0, 4]],
  compare: ['read', [Buffer.alloc(4), 0, 4, 0, 0]],
  equals: ['read', [Buffer.alloc(4)]],
  flush: ['read', [0, 0]],
  flushAsync: ['read', [0, 0, { signal }]],
  prefetch: ['read', [0, 0]],
  prefetchAsync: ['read', [0, 0, { signal }]],
  pin: ['read', [0, 0]],
  indexOf: ['read', ['n', 0, 'utf8']],
  lastIndexOf: ['read', ['n', 9, 'utf8']],
  includes: ['read', ['n', 0, 'utf8']],
  indexOfNot: ['read', [0, 0]],
  lastIndexOfNot: ['read', [0, 9]],
  search: ['read', ['n', { start: 0, end: 9, threads: 1 }]],
  searchAsync: ['read', ['n', { start: 0, end: 9, signal }]],
  matchAll: ['read', [/n/, { start: 0, end: 9, ignoreCase: true, threads: 1 }]],
  matchAllAsync: ['read', [/n/, { start: 0, end: 9, signal, onProgress() {} }]],
  count: [
    'read',
    ['n', { start: 0, end: 9, encoding: 'utf8', ignoreCase: true, overlapping: true }],
  ],
  countAsync: ['read', ['n', { start: 0, end: 9, onProgress() {} }]],
  lines: ['read', [{ ...LINES, reverse: true }]],
  linesAsync: ['read', [{ ...LINES, reverse: true, signal }]],
  searchLines: ['read', ['n', { ...SELECTING, before: 1, after: 1, reverse: true }]],
  searchLinesAsync: ['read', ['n', { ...LINES, signal, onProgress() {} }]],
  countLines: ['read', ['n', SELECTING]],
  countLinesAsync: ['read', [undefined, { ...LINES, signal, onProgress() {} }]],
  createReadStream: ['read', [{ start: 0, end: 9, highWaterMark: 4, encoding: 'utf8', signal }]],
  wait: ['read', [0, 1, { timeout: 0 }], 'needs bytes'],
  waitAsync: ['read', [0, 1, { timeout: 0, signal }], 'needs bytes'],
  notify: ['read', [0, 1], 'needs bytes'],
  write: ['write', ['x', 0, 'utf8'], 'needs bytes'],
  fill: ['write', ['x', 0, 0]],
  copyWithin: ['write', [0, 1, 2]],
  resize: ['write', [64]],
  append: ['write', ['x', 'utf8']],
};

for (const name of Object.keys(Buffer.prototype)) {
  const [, verb, big] = /^(read|write)(Big)?(U?[Ii]nt\d+|Float|Double)/.exec(name) ?? [];
  if (verb) CALLS[name] = [verb, verb === 'read' ? [0] : [big ? 1n : 1, 0], 'needs bytes'];
}

for (const name of Object.keys(Buffer.prototype)) {
  const [, verb] = /^(read|write)U?[Ii]nt[BL]E$/.exec(name) ?? [];
  if (verb) CALLS[name] = [verb, verb === 'read' ? [0, 3] : [1, 0, 3], 'needs bytes'];
}

/** Makes the call, drains what it returns, and gives `'ok'` or the error. */
async function outcome(self, prototype, name, args) {
  try {
    const member = Reflect.get(prototype, name, self);
    const result = await (args === undefined ? member : member.apply(self, args));
    if (result?.next || result?.pipe) for await (const item of result) void item;
    return 'ok';
  } catch (error) {
    return error;
  }
}

module.exports = { CALLS, outcome };
