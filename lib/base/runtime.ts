import { constants } from 'node:buffer';

/** False in Bun and Deno, whose imitations of Node's modules lack some of what Node's do. */
export const isNode = !process.versions.bun && !process.versions.deno;

/** Whether this is V8 on POSIX, where a file can be mapped over a buffer. Bun only claims to be V8. */
export const canMapOverBuffers =
  process.platform !== 'win32' && !!process.versions.v8 && !process.versions.bun;

// V8 aborts on an ArrayBuffer of this many GiB, unless it is 0. Nothing reports the setting, which
// Node switches off from 26.9.
function fatalGibibytes(): number {
  const given = process.execArgv
    .map((flag) => /^--external[-_]memory[-_]max[-_]reasonable[-_]size=(\d+)$/.exec(flag)?.[1])
    .filter((value) => value !== undefined)
    .at(-1);
  if (given !== undefined) return Number(given);
  return isNode && /^26\.[0-8]\./.test(process.versions.node) ? 32 : 0;
}

/** The most bytes that one Buffer can hold here. */
export const LONGEST_BUFFER = Math.min(
  constants.MAX_LENGTH,
  (fatalGibibytes() || Infinity) * 2 ** 30 - 1,
);
