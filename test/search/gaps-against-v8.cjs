// Compares searches for patterns that are all gaps with V8, with every gap taken for a long one.
const assert = require('node:assert/strict');
const internals = require('../support/internals.cjs');
const { seededRandom } = require('../support/tools.cjs');
const { asMatch, expectedMatches } = require('./groups-against-v8.cjs');

const CLASSES = [
  '.',
  '.',
  '[^]',
  '[^b]',
  '\\w',
  '[aя]',
  '[а-я]',
  '\\S',
  '(?:.|\\n)',
  '(?:a|b)',
  '[^a😀]',
];
const PIECES = [
  'a',
  'b',
  'ab',
  'я',
  '😀',
  '.',
  '\\n',
  '\\b',
  '\\B',
  '^',
  '$',
  '(?:a|bя)',
  '(?:ab)?',
  '(?:b|)',
];
const CHARACTERS = [...'aaabbяя€😀 \n'];

function expressionOf(random, forks) {
  const pick = (list) => list[random(list.length)];
  const gap = () => {
    const min = random(3) && random(random(3) ? 6 : 150);
    const max = pick(['', min, min + 1 + random(4), min + random(200)]);
    return `${pick(CLASSES)}{${min},${max}}${pick(['', '?'])}`;
  };
  const pieces = () => Array.from({ length: random(3) }, () => pick(PIECES)).join('');
  const chain = () => pieces() + gap() + pieces() + (random(2) ? gap() + pieces() : '');
  const source = !forks ? chain() : `${pieces()}(?:${gap()}${pieces()}|${chain()})${pieces()}`;
  return new RegExp(source, pick(['u', 'mu', 'su']));
}

/** Checks one generated case. Returns how many matches it had. */
function checkGaps(seed, file) {
  const random = seededRandom(Math.imul(seed, 0x9e3779b1));
  Object.assign(internals.automatonLimits, { shortGap: 0, chunkSize: [64, 2 << 20][random(2)] });
  const forks = random(5) === 0;
  const members = Array.from({ length: random(4) ? 1 : 2 }, () => expressionOf(random, forks));
  const common = CHARACTERS[random(CHARACTERS.length)];
  const rarity = [1, 4, 40][random(3)];
  const character = () => (random(rarity) ? common : CHARACTERS[random(CHARACTERS.length)]);
  const bytes = Buffer.from(Array.from({ length: random(forks ? 80 : 200) }, character).join(''));
  // Against the standard, V8 finds some empty matches between the halves of a character.
  const oracles = members.map(
    ({ source, flags }) => new RegExp(`(?:^|(?<=[^]))(?:${source})`, flags),
  );
  file.resize(bytes.length);
  file.write(bytes);
  try {
    const expected = expectedMatches(oracles, bytes).map(asMatch);
    assert.deepEqual([...file.search(members)], expected);
    const from = random(bytes.length + 1);
    const [first] = expectedMatches(oracles, bytes, { from });
    assert.equal(file.indexOf(members, from), first?.offset ?? -1, `from ${from}`);
    assert.deepEqual([...file.matchAll(oracles)].map(asMatch), expected);
    return expected.length;
  } catch (error) {
    error.message = `gaps seed ${seed}: ${members.join(', ')} in ${JSON.stringify(`${bytes}`)}\n${error.message}`;
    throw error;
  }
}

module.exports = { checkGaps };
