// Each binary has a stamp of its own, since glibc's and musl's share a folder.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { sourceDigest } from './project.mjs';

const sources = sourceDigest();

/** The SHA-256 of a file. */
export const digestOf = (path) => createHash('sha256').update(fs.readFileSync(path)).digest('hex');

/** Records a new binary's digest, and that of its sources. */
export function stamp(binary) {
  fs.writeFileSync(`${binary}.json`, JSON.stringify({ sources, binary: digestOf(binary) }));
}

/** Why a binary must not be shipped, or undefined if it may. */
export function problemWith(binary) {
  if (!fs.existsSync(binary)) return 'is missing';
  let stamped;
  try {
    stamped = JSON.parse(fs.readFileSync(`${binary}.json`));
  } catch {
    return 'has no readable stamp';
  }
  if (stamped.sources !== sources) return 'is stale';
  if (stamped.binary !== digestOf(binary)) return 'has changed since it was built';
}
