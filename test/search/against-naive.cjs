// Runs in a child process, under the kernel that its environment forces.
const { assert, kit, seededRandom } = require('../support/tools.cjs');

const MiB = 1 << 20;
const lower = (byte) => (byte >= 0x41 && byte <= 0x5a ? byte + 0x20 : byte);

function matchesAt(bytes, at, { value, mask }, end, ignoreCase) {
  if (at + value.length > end) return false;
  for (let index = 0; index < value.length; index++) {
    const [byte, wanted] = [bytes[at + index], value[index]];
    const same =
      ignoreCase && mask[index] === 0xff
        ? lower(byte) === lower(wanted)
        : (byte & mask[index]) === (wanted & mask[index]);
    if (!same) return false;
  }
  return true;
}

function naive(bytes, needles, { start, end, ignoreCase, overlapping }) {
  const found = [];
  for (let at = start; at < end; at++) {
    for (let index = 0; index < needles.length; index++) {
      if (!matchesAt(bytes, at, needles[index], end, ignoreCase)) continue;
      found.push(at, index);
      if (overlapping) continue;
      at += needles[index].value.length - 1;
      break;
    }
  }
  return found;
}

const ALPHABETS = [
  'ab',
  'aA@`bB',
  'ACGT',
  '\0\0\0\0\0\0\x01',
  'привет мир',
  'the quick brown fox',
].map((text) => Buffer.from(text));

const LENGTHS = [1, 2, 3, 4, 7, 15, 33, 70, 300];

function randomNeedle(random, bytes, longest) {
  const length = Math.min(longest, bytes.length);
  const at = random(bytes.length - length + 1);
  const value = Buffer.from(bytes.subarray(at, at + length));
  if (random(5) === 0) value[random(length)] ^= 0x20;
  const mask = Buffer.alloc(length, 0xff);
  if (random(4) > 0) return { value, mask, pattern: length === 1 && random(2) ? value[0] : value };
  for (let wild = 1 + random(3); wild > 0; wild--)
    mask[random(length)] = [0, 0x0f, 0xf0][random(3)];
  const masks = mask.toString('hex');
  const digits = value
    .toString('hex')
    .replace(/./g, (digit, place) => (masks[place] === '0' ? '?' : digit));
  return { value, mask, pattern: kit.hex(digits) };
}

async function check(mapping, bytes, needles, options, threadCounts) {
  const pattern =
    needles.length === 1 ? needles[0].pattern : needles.map((needle) => needle.pattern);
  const expected = naive(bytes, needles, options);
  for (const threads of threadCounts) {
    let at = 0;
    for (const { offset, length, patternIndex } of mapping.search(pattern, {
      ...options,
      threads,
    })) {
      const right =
        offset === expected[at] &&
        patternIndex === expected[at + 1] &&
        length === needles[patternIndex].value.length;
      if (!right) assert.fail(`match ${at / 2} is at ${offset}, not ${expected[at]}`);
      at += 2;
    }
    assert.equal(at, expected.length);
    assert.equal(mapping.count(pattern, { ...options, threads }), expected.length / 2);
  }
  assert.equal(await mapping.countAsync(pattern, options), expected.length / 2);
  const from = options.start;
  const matches = (at) =>
    needles.some((needle) => matchesAt(bytes, at, needle, bytes.length, false));
  const walk = (step, test) => {
    let at = step < 0 ? Math.min(from, bytes.length - 1) : from;
    while (at >= 0 && at < bytes.length && !test(at)) at += step;
    return at < bytes.length ? at : -1;
  };
  assert.equal(mapping.indexOf(pattern, from), walk(1, matches));
  assert.equal(mapping.lastIndexOf(pattern, from), walk(-1, matches));
  const byte = bytes[0];
  assert.equal(
    mapping.indexOfNot(byte, from),
    walk(1, (at) => bytes[at] !== byte),
  );
  assert.equal(
    mapping.lastIndexOfNot(byte, from),
    walk(-1, (at) => bytes[at] !== byte),
  );
  return expected.length / 2;
}

async function checkRandomCase(random, length, sizes, threadCounts, lengths = LENGTHS.length) {
  const alphabet = ALPHABETS[random(ALPHABETS.length)];
  const period = Buffer.alloc(Math.min([1, 3, 70_001, 70_001][random(4)], length)).map(
    () => alphabet[random(alphabet.length)],
  );
  const bytes = Buffer.alloc(length, period);
  for (let blemish = random(4); blemish > 0; blemish--) bytes[random(length)] = 0x7a;
  const mapping = kit.mapAnonymous(length);
  mapping.write(bytes);
  const needles = Array.from({ length: sizes[random(sizes.length)] }, () =>
    randomNeedle(random, bytes, LENGTHS[random(lengths)]),
  );
  const [start, end] = [
    random(Math.min(length / 2, 200)),
    length - random(Math.min(length / 2, 3)),
  ];
  const options = { start, end, ignoreCase: random(3) === 0, overlapping: random(3) === 0 };
  const matches = await check(mapping, bytes, needles, options, threadCounts);
  mapping.close();
  return matches;
}

/** Checks seeded cases against a naive search, and returns how many matches they held. */
module.exports = async function againstNaive(seed, smallCases, largeCases) {
  const random = seededRandom(seed);
  let matches = 0;
  for (let round = 0; round < smallCases; round++) {
    // Whole pages end where the mapping's addresses do.
    const length = random(2) ? kit.pageSize : 1 + random(600);
    matches += await checkRandomCase(random, length, [1, 1, 1, 2, 5, 20, 100], [1]);
  }
  for (let round = 0; round < largeCases; round++) {
    matches += await checkRandomCase(random, 9 * MiB + random(MiB), [1, 1, 2], [1, 3], 5);
  }
  return matches;
};
