// What each optional layer buys: the package beside a copy of it with that layer switched off.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { compileFunction } from 'node:vm';
import { writeRepeated } from '../data.mjs';
import { writeSmallFiles } from './open-data.mjs';

const entry = createRequire(import.meta.url).resolve('../../dist/library.js');

/** A fresh copy of the package, in whose code each key of `changes` has become its value. */
function load(changes = {}) {
  let source = fs.readFileSync(entry, 'utf8');
  for (const [from, to] of Object.entries(changes)) {
    assert(source.includes(from), `The package no longer has "${from}"`);
    source = source.replace(from, to);
  }
  const exports = {};
  const run = compileFunction(source, ['exports', 'require', '__dirname']);
  run(exports, createRequire(entry), dirname(entry));
  return exports;
}

export default async function layers(bench) {
  const smallPages = writeRepeated(bench.pathOf('small-pages'), bench.text, bench.size, 4096);
  const smallFiles = writeSmallFiles(bench.pathOf('small-files'), bench.text);
  let copies = 0;
  // Each contender has its own copy of the work too, so that V8 optimises the two apart.
  const freshLayers = async () =>
    (await import(`./layers-work.mjs?${copies++}`)).layersFor(bench, smallPages, smallFiles);
  async function contender(title, change) {
    const [{ work }, kit] = [(await freshLayers())[title], load(change)];
    // The event loop turns between rounds, and frees what the last one left.
    return { before: () => new Promise((resolve) => setImmediate(resolve)), run: () => work(kit) };
  }
  for (const [title, { off, operations, bytes, usesAllCores }] of Object.entries(
    await freshLayers(),
  )) {
    await bench.row({
      title,
      onAllCores: usesAllCores ? ['mmapkit', 'without it'] : [],
      operations,
      bytes,
      contenders: { mmapkit: await contender(title), 'without it': await contender(title, off) },
      goals: [{ over: 'without it' }],
    });
  }
  fs.rmSync(smallPages);
  fs.rmSync(bench.pathOf('small-files'), { recursive: true });
}
