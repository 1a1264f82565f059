// Each peer is undefined where it is not installed, and the table then says "missing".
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const require = createRequire(new URL('peers/', import.meta.url));

function optional(load) {
  try {
    return load();
  } catch (error) {
    if (error.code === 'MODULE_NOT_FOUND') return undefined;
    throw error;
  }
}

const output = (command, args) => spawnSync(command, args, { encoding: 'utf8' }).stdout?.trim();
const addon = optional(() => require('./peers.node')) ?? {};
const rg = optional(() =>
  require.resolve(`@vscode/ripgrep-${process.platform}-${process.arch}/bin/rg`),
);

/** `(bytes, threads, interleaved)`, `(bytes, needle)` and `(needles, ignoreCase)`: see peers.cc. */
export const { plainRead, stringzillaCount, hyperscanCompile } = addon;

/** `(sources)`: see peers.cc. */
export const { hyperscanExpressions } = addon;

/** These load only when a suite asks for them. */
export const loadLmdb = () => optional(() => require('lmdb'));
export const loadLruCache = () => optional(() => require('lru-cache').LRUCache);
export const loadRedisClient = () => optional(() => require('ioredis'));

/** The version of each peer that is installed. */
export const versions = {
  Hyperscan: addon.hyperscanVersion?.split(' ')[0],
  StringZilla: stringzillaCount && require('./node_modules/stringzilla/package.json').version,
  ripgrep: rg && output(rg, ['-V']).split(' ')[1],
  YARA: output('yara', ['-v']),
  xxd: spawnSync('xxd', ['-v'], { encoding: 'utf8' }).stderr?.split(' ')[1],
  lmdb: optional(() => require('./node_modules/lmdb/package.json').version),
  'lru-cache': optional(() => require('./node_modules/lru-cache/package.json').version),
  Redis: output('redis-server', ['--version'])?.match(/v=(\S+)/)?.[1],
  Python: output('python3', ['-V'])?.split(' ')[1],
};

/** The path of ripgrep. */
export const ripgrep = rg;

/** What `rg -n` prints for a literal, or for a RegExp that needs only ASCII. */
export const ripgrepLines =
  rg &&
  ((path, pattern) => {
    const asked = pattern.source ? ['--no-unicode', '-e', pattern.source] : ['-Fe', pattern];
    return spawnSync(rg, ['--no-config', '-an', ...asked, path], { maxBuffer: 2 ** 30 }).stdout;
  });

/** Has `rg -n` print the matching lines to a file, and counts them once the clock has stopped. */
export const ripgrepLineCount =
  rg &&
  ((path, pattern, pathOf) => {
    fs.writeFileSync(pathOf('patterns'), `${[pattern.source ?? pattern].flat().join('\n')}\n`);
    const asked = [pattern.source ? '--no-unicode' : '-F', '-f', pathOf('patterns')];
    const printed = fs.openSync(pathOf('printed'), 'w');
    const start = performance.now();
    spawnSync(rg, ['--no-config', '-an', ...asked, path], {
      stdio: ['ignore', printed, 'inherit'],
    });
    const milliseconds = performance.now() - start;
    fs.closeSync(printed);
    const answer = indexOfCount(fs.readFileSync(pathOf('printed')), '\n');
    fs.rmSync(pathOf('printed'));
    return { milliseconds, answer };
  });

/** Counts a literal with a ripgrep process. */
export const ripgrepCount =
  rg &&
  ((path, text) => Number(output(rg, ['--no-config', '-aF', '--count-matches', '--', text, path])));

/** Counts a RegExp with a ripgrep process. Without the `u` flag it is told that ASCII will do. */
export const ripgrepCountExpression =
  rg &&
  ((path, { source, unicode, ignoreCase }) => {
    const options = [...(unicode ? [] : ['--no-unicode']), ...(ignoreCase ? ['-i'] : [])];
    return Number(
      output(rg, ['--no-config', '-a', ...options, '--count-matches', '--', source, path]),
    );
  });

/** Counts the matches of the one string of a rule file with a yara process. */
export const yaraCount =
  versions.YARA &&
  ((path, rules) => {
    const stdout = execFileSync('yara', ['-s', '-w', rules, path], {
      encoding: 'latin1',
      maxBuffer: 2 ** 30,
    });
    return stdout.match(/^0x/gm)?.length ?? 0;
  });

/** Counts a literal with Python's mmap. It times itself, so its start-up is left out. */
export const pythonCount =
  versions.Python &&
  ((path, text) => {
    const script = fileURLToPath(new URL('peers/mmap_find.py', import.meta.url));
    return JSON.parse(output('python3', [script, path, Buffer.from(text).toString('hex')]));
  });

/** Counts a literal with Node's own search. */
export function indexOfCount(bytes, needle) {
  let count = 0;
  for (let at = bytes.indexOf(needle); at !== -1; at = bytes.indexOf(needle, at + needle.length))
    count++;
  return count;
}
