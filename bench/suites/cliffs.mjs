// Families of patterns that differ by one bound, flag or member. Each is timed against the one
// before it, on one thread, so that a step between neighbours shows.
import assert from 'node:assert/strict';
import { mapAnonymous } from 'mmapkit';
import { MiB } from '../data.mjs';
import { records } from '../records.mjs';

const CHECKED = 64 * 1024;
const each = (values, make) => values.map((value) => new RegExp(...[make(value)].flat()));
const BOUNDS = [1, 2, 4, 8, 16, 17, 32, 64, 128, 256, 512, 1024, 2048];
const FLAGS = ['', 'i', 'iu', 'imu', 'imsu'];

function familiesFor(text) {
  const words = [...new Set(text.match(/\b[a-z]{7,}\b/g))].reverse();
  const sizes = [1, 2, 4, 8, 9, 16, 17, 32, 33, 64, 128, 256, 512, 1024];
  const lists = (make) => sizes.map((size) => make(words.slice(0, size)));
  return {
    'a gap before an absent word': each(BOUNDS, (n) => [`.{0,${n}}NEEDLE`, 's']),
    'a gap before a rare word': each(BOUNDS, (n) => `.{0,${n}}ERROR`),
    'a gap across lines before a rare word': each(BOUNDS, (n) => [`.{0,${n}}ERROR`, 's']),
    'a gap between words': each(BOUNDS, (n) => [`WARN.{0,${n}}timeout`, 's']),
    'a lazy gap between words': each(BOUNDS, (n) => [`WARN.{0,${n}}?timeout`, 's']),
    'a fixed gap after a letter': each(BOUNDS.slice(0, 8), (n) => `[a-q][^u-z]{${n}}x`),
    'context around a word': each(
      BOUNDS.slice(0, 9),
      (n) => `[a-z]{6}\\s+[^]{0,${n}}timeout[^]{0,${n}}\\s+[a-z]{6}`,
    ),
    'a run of a class': each(BOUNDS, (n) => `[A-Za-z0-9+/]{${n},}`),
    'a run of hex digits': each(BOUNDS, (n) => `\\b[0-9a-f]{${n}}\\b`),
    'words in a row': each(BOUNDS.slice(0, 7), (n) => `(?:\\w+ ){${n}}ms`),
    'flags on a word': each(FLAGS, (flags) => ['\\btimeouts? after \\d+', flags]),
    'flags on an address': each(FLAGS, (flags) => ['[\\w.]+@\\w+\\.example', flags]),
    'flags on a line': each(FLAGS.slice(0, 4), (flags) => ['error.*ms\\b', flags]),
    'alternatives of words': lists((list) => new RegExp(`\\b(?:${list.join('|')})\\b`)),
    'alternatives of words, in any case': lists((list) => new RegExp(list.join('|'), 'iu')),
    'alternatives with gaps': lists(
      (list) => new RegExp(list.map((w) => `\\w{0,30}${w}[ -~]{0,20}ms`).join('|')),
    ),
    'an array of rules with gaps': lists((list) =>
      each(list, (w) => [`\\w{0,30}${w}[ -~]{0,20}ms`, 'i']),
    ),
    'words beside an expression': lists((list) => [...list, /\d+ ms\b/]),
  };
}

function countInV8(text, pattern) {
  const members = [pattern].flat();
  const source = members.map((member) => `(?:${member.source ?? member})`).join('|');
  return text.match(new RegExp(source, `g${members.at(-1).flags}`))?.length ?? 0;
}

// Many of these take less time than the scheduler may give to another process.
function onCpu(work) {
  const before = process.cpuUsage();
  const answer = work();
  const { user, system } = process.cpuUsage(before);
  return { answer, milliseconds: (user + system) / 1000 };
}

function shown(pattern) {
  const text = Array.isArray(pattern) ? `${pattern.length} members` : String(pattern);
  return text.length > 50
    ? `${text.split('|').length} alternatives`
    : `\`${text.replaceAll('|', '\\|')}\``;
}

export default async function cliffs({ row }) {
  const sample = records('application log');
  const memory = mapAnonymous(16 * MiB).fill(sample);
  const head = sample.toString('latin1', 0, CHECKED);
  for (const [family, patterns] of Object.entries(familiesFor(sample.toString()))) {
    let neighbour;
    for (const pattern of patterns) {
      assert.equal(
        memory.count(pattern, { end: CHECKED }),
        countInV8(head, pattern),
        shown(pattern),
      );
      const run = () => onCpu(() => memory.count(pattern, { threads: 1 }));
      if (neighbour !== undefined) {
        await row({
          title: `${family}: ${shown(pattern)}`,
          bytes: memory.length,
          rounds: 3,
          contenders: { mmapkit: run, 'the one before': neighbour },
          goals: [{ over: 'the one before', atMost: 5 }],
        });
      }
      neighbour = { run, expected: run().answer };
    }
  }
  memory.close();
}
