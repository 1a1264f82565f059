// Compares `matchAll`, and searches that need V8, with what V8 finds in the whole decoded text.
const assert = require('node:assert/strict');
const { inspect } = require('node:util');
const internals = require('../support/internals.cjs');
const { seededRandom } = require('../support/tools.cjs');
const { decode, Generator, shortGapOf } = require('./expressions.cjs');

/**
 * What `matchAll` must yield for `bytes`, which start at `base`. A member may also be a string, which
 * is matched as text. `from` is a byte before which no match starts.
 */
function expectedMatches(members, bytes, { encoding = 'utf8', base = 0, from = 0 } = {}) {
  const { text, offsets } = decode(bytes, encoding);
  const escape = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const copies = members.map((member) =>
    typeof member === 'string'
      ? new RegExp(member.replace(/[^]/g, escape), 'g')
      : new RegExp(member, `${member.flags.replace(/[gd]/g, '')}g`),
  );
  const results = [];
  const nexts = [];
  let index = [...offsets].find(([, offset]) => offset >= from)?.[0] ?? Infinity;
  while (index <= text.length) {
    let winner = -1;
    for (const [at, copy] of copies.entries()) {
      if (nexts[at] === undefined || nexts[at]?.index < index) {
        copy.lastIndex = /[uv]/.test(copy.flags) && !offsets.has(index) ? index + 1 : index;
        nexts[at] = copy.exec(text);
      }
      if (nexts[at] !== null && !(nexts[winner]?.index <= nexts[at].index)) winner = at;
    }
    if (winner === -1) break;
    const match = nexts[winner];
    const after = match.index + match[0].length;
    const offset = offsets.get(match.index) ?? offsets.get(match.index - 1);
    const byteLength = (offsets.get(after) ?? offsets.get(after + 1)) - offset;
    const place = { offset: base + offset, byteLength, patternIndex: winner };
    results.push(Object.assign([...match], { groups: match.groups, ...place }));
    index = Math.max(after, match.index + 1);
  }
  return results;
}

/** A result of `matchAll`, as `search` would yield it. */
const asMatch = ({ offset, byteLength, patternIndex }) => ({
  offset,
  length: byteLength,
  patternIndex,
});

function shrinkPieces(random, shortGap) {
  const pick = (list) => list[random(list.length)];
  Object.assign(internals.automatonLimits, {
    chunkSize: pick([64, 256, 2 << 20]),
    cacheSize: pick([600, 4 << 20]),
    shortGap,
  });
  Object.assign(internals.excerptSizes, {
    excerpt: pick([0, 0, 1, 4, 30, 1024]),
    margin: pick([0, 0, 3, 128]),
    copied: pick([1, 5, 256]),
    sample: pick([1, 3, 128, 128]),
    pause: pick([1, 10, 200]),
  });
}

/** Checks one generated case. Returns how many matches it had. */
function checkGroups(seed, file) {
  const random = seededRandom(Math.imul(seed, 0x9e3779b1));
  shrinkPieces(random, shortGapOf(seed));
  const encoding = random(4) ? 'utf8' : 'latin1';
  const range = encoding === 'utf8' && random(3) ? 'all' : ['ascii', 'latin1'][random(2)];
  const generator = new Generator(random, range, { anything: true, groups: true });
  const members = generator.times(random(3) ? 1 : 3, () => generator.expression().pattern);
  const bytes = generator.text(encoding, { badBytes: encoding === 'utf8' && random(3) === 0 });
  const start = random(2) * random(Math.min(bytes.length, 9) + 1);
  const end = bytes.length - random(2) * random(Math.min(bytes.length - start, 9) + 1);
  const options = { start, end, encoding, threads: 1 + random(4) };
  const expectedOf = (list) =>
    expectedMatches(list, bytes.subarray(start, end), { encoding, base: start });

  // A lookahead that always holds makes `search` give V8's matches.
  const searched = members.map(({ source, flags }) => new RegExp(`(?:${source})(?=)`, flags));
  const text = () => generator.times(3, () => generator.pick(generator.characters)).join('');
  for (let more = random(3); more > 0; more--) searched.splice(random(3), 0, text());

  file.resize(bytes.length);
  file.write(bytes);
  try {
    const expected = expectedOf(members);
    const pattern = members.length === 1 && random(2) ? members[0] : members;
    assert.deepEqual([...file.matchAll(pattern, options)], expected);
    const matches = expectedOf(searched).map(asMatch);
    assert.deepEqual([...file.search(searched, options)], matches);
    assert.equal(file.count(searched, options), matches.length);
    const from = random(bytes.length + 1);
    const [first] = expectedMatches(searched, bytes, { encoding, from });
    assert.equal(file.indexOf(searched, from, encoding), first?.offset ?? -1, `from ${from}`);
    return expected.length;
  } catch (error) {
    const shown = JSON.stringify(bytes.subarray(start, end).subarray(0, 200).toString(encoding));
    const patterns = inspect(searched, { breakLength: Infinity });
    error.message = `groups seed ${seed}: ${patterns} in ${encoding} ${shown}\n${error.message}`;
    throw error;
  }
}

module.exports = { asMatch, checkGroups, expectedMatches };
