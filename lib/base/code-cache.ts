// Loads the package's large scripts through V8's code cache, which saves most of the time that
// parsing them takes. A cache suits only the Node that made it, so it is made on install. Where
// there is none, or V8 rejects it, the script is compiled as usual.
import { isAscii } from 'node:buffer';
import { mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import Module from 'node:module';
import { basename, dirname, join } from 'node:path';
import { Script } from 'node:vm';
import { lazily } from './lazy';

const FOLDER = join(__dirname, 'compiled');
/** The one dependency that is slow to load. */
const PARSER = '@eslint-community/regexpp';
/** Set only in the processes of `writeCodeCaches`. */
const writesCaches = process.env.MMAPKIT_WRITE_CODE_CACHE === '1';
// A test runner's sandbox has its own `Object`, and a script from here would run outside it.
const isPlainNode =
  readFileSync instanceof Object &&
  !['bun', 'deno', 'electron'].some((runtime) => runtime in process.versions);

type Body = (exports: object, load: (name: string) => unknown, folder: string) => void;

// V8 itself compares only the length of the source, and its own version without Node's patches.
function cachePathOf(file: string): string {
  const { size, mtimeMs } = statSync(file);
  const key = [
    basename(file),
    size,
    Math.floor(mtimeMs / 1000),
    process.version,
    process.platform,
    process.arch,
  ];
  return join(FOLDER, key.join('-'));
}

function read(file: string): { path: string; cachedData: Buffer | undefined } | undefined {
  let path: string | undefined;
  try {
    return { path: (path = cachePathOf(file)), cachedData: readFileSync(path) };
  } catch {
    return path !== undefined && writesCaches ? { path, cachedData: undefined } : undefined;
  }
}

function write(path: string, script: Script): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, script.createCachedData());
  renameSync(`${path}.${process.pid}`, path);
}

// It joins Node's own modules, so that the library, the command and the user share one copy.
function loadParser(load: NodeJS.Require): unknown {
  const filename = load.resolve(PARSER);
  const exports = filename in load.cache ? undefined : loadCached(filename, load);
  if (exports !== undefined)
    load.cache[filename] = Object.assign(new Module(filename), { filename, exports, loaded: true });
  return exports ?? load(PARSER);
}

/** The exports of the script `file`, or undefined if it has no cache. `load` is its `require`. */
export function loadCached(file: string, load: NodeJS.Require): unknown {
  const cache = isPlainNode ? read(file) : undefined;
  if (cache === undefined) return undefined;
  const bytes = readFileSync(file);
  const code = bytes.toString(isAscii(bytes) ? 'latin1' : 'utf8');
  const source = `(function (exports, require, __dirname) {${code}\n})`;
  const script = new Script(source, { filename: file, cachedData: cache.cachedData });
  if (writesCaches) process.on('exit', () => write(cache.path, script));
  const exports = {};
  const loadAny = (name: string): unknown => (name === PARSER ? loadParser(load) : load(name));
  (script.runInThisContext() as Body)(exports, Object.assign(loadAny, load), dirname(file));
  return exports;
}

/** Makes the caches, if it can. It runs the command, since V8 keeps only functions that have run. */
export function writeCodeCaches(): void {
  const [command, sample] = [
    join(__dirname, 'cli', 'main.js'),
    join(__dirname, '..', 'package.json'),
  ];
  const env = { ...process.env, MMAPKIT_WRITE_CODE_CACHE: '1' };
  try {
    rmSync(FOLDER, { recursive: true, force: true });
  } catch {
    return;
  }
  for (const args of [
    ['count', '-E', '\\w+": "[a-z]+'],
    ['find', '-n', 'name', sample],
    ['find', '-c', 'name'],
  ]) {
    const options = { env, stdio: 'ignore', timeout: 60_000, windowsHide: true } as const;
    lazily('node:child_process').spawnSync(process.execPath, [command, ...args, sample], options);
  }
}
