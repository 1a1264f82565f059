// Compares searches for generated patterns with what V8 finds in the decoded text.
// For a long campaign: node test/search/against-v8.cjs <first seed> <cases> [kind…]
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { hex, mapFile } = require('mmapkit');
const internals = require('../support/internals.cjs');
const { seededRandom } = require('../support/tools.cjs');
const { decode, Generator, shortGapOf } = require('./expressions.cjs');
const { checkGaps } = require('./gaps-against-v8.cjs');
const { checkGroups } = require('./groups-against-v8.cjs');

const withFlag = (expression, flag) => new RegExp(expression, expression.flags + flag);

function matchesOfExpression(expression, bytes, encoding) {
  const { text, offsets } = decode(bytes, encoding);
  // Against the standard, V8 finds some empty matches between the halves of a character.
  return [...text.matchAll(withFlag(expression, 'g'))]
    .filter(({ index }) => offsets.has(index))
    .map(({ 0: found, index }) => {
      const offset = offsets.get(index);
      return { offset, length: offsets.get(index + found.length) - offset, patternIndex: 0 };
    });
}

// For each member, a function from an offset to the length of the match that starts there.
function probesOf(members, bytes, encoding) {
  const { text, offsets } = decode(bytes, encoding);
  const indices = new Map([...offsets].map(([index, offset]) => [offset, index]));
  const binary = bytes.toString('latin1');
  return members.map(({ literal, onBytes, onText }) => {
    const sticky = onBytes ?? (onText && withFlag(onText, 'y'));
    return (at) => {
      if (literal)
        return literal.equals(bytes.subarray(at, at + literal.length)) ? literal.length : undefined;
      if (onText && !indices.has(at)) return undefined;
      sticky.lastIndex = onText ? indices.get(at) : at;
      if (!sticky.test(onText ? text : binary)) return undefined;
      return (onText ? offsets.get(sticky.lastIndex) : sticky.lastIndex) - at;
    };
  });
}

function* matchesOfProbes(probes, from, end, { overlapping = false } = {}) {
  for (let offset = from, next; offset <= end; offset = next) {
    next = offset + 1;
    for (const [patternIndex, probe] of probes.entries()) {
      const length = probe(offset);
      if (length === undefined) continue;
      yield { offset, length, patternIndex };
      if (overlapping) continue;
      next = offset + Math.max(length, 1);
      break;
    }
  }
}

/** Every match, as `[offset, pattern, length]`, from rounds of any size straight to the addon. */
function scanDirectly(path, matcher, { start, end, ...settings }, roundSize = Infinity) {
  const { native } = internals;
  const descriptor = fs.openSync(path);
  const opening = { kind: 'file', access: 0, offset: 0, label: path };
  const mapping = native.openDescriptor(opening, descriptor, 0);
  const matches = [];
  try {
    if (end > 0) native.grow(mapping, end);
    const round = { matcher, start, end, overlapping: false, limit: 50, ...settings };
    for (let from = start; from < end;) {
      const result = native.scan(mapping, {
        ...round,
        from,
        until: Math.min(from + roundSize, end),
      });
      for (let at = 2; at < result.length; at += 3) matches.push([...result.subarray(at, at + 3)]);
      from = result[0];
    }
  } finally {
    native.close(mapping);
    fs.closeSync(descriptor);
  }
  return matches;
}

/** What `run` returns, and a share of the matcher that it gave the addon's `method`, if it did. */
function withMatcherOf(method, run) {
  const { native } = internals;
  const original = native[method];
  let matcher;
  native[method] = (mapping, round, ...rest) => {
    if (matcher === undefined)
      native.shareMatcher((matcher = native.createMatcher()), round.matcher);
    return original(mapping, round, ...rest);
  };
  try {
    return [run(), matcher];
  } finally {
    native[method] = original;
  }
}

function generate(random, kind) {
  const encoding = random(3) ? 'utf8' : 'latin1';
  const ranges = encoding === 'utf8' ? ['ascii', 'basic', 'all'] : ['ascii', 'latin1'];
  const generator = new Generator(random, ranges[random(ranges.length)]);
  let badBytes = encoding === 'utf8' && random(2) === 0;
  const makers = {
    expression() {
      const { pattern, oracle, allowsBadBytes } = generator.expression();
      badBytes &&= allowsBadBytes;
      return { pattern, onText: oracle(encoding === 'utf8' && allowsBadBytes) };
    },
    signature() {
      const { text, oracle } = generator.signature(encoding, { fixed: kind === 'fixed' });
      return { pattern: hex(text), shown: text, onBytes: oracle };
    },
    literal() {
      const text = generator.times(3, () => generator.pick(generator.characters)).join('');
      const literal = Buffer.from(text, encoding);
      if (random(2)) return { pattern: text, literal };
      const part = literal.subarray(random(literal.length));
      return { pattern: part.length === 1 ? part[0] : part, literal: part };
    },
  };
  const kinds = kind === 'fixed' ? ['signature', 'signature', 'literal'] : Object.keys(makers);
  const members =
    kind === 'alone'
      ? [makers.expression()]
      : generator.times(4, () => makers[generator.pick(kinds)]());
  // A range that cuts a character makes bad bytes too.
  return { encoding, members, bytes: generator.text(encoding, { badBytes }), mayCut: badBytes };
}

/** Checks one generated case. `kind` is 'alone', 'mixed' or 'fixed'. Returns how many matches it had. */
function checkCase(seed, kind, file) {
  const random = seededRandom(Math.imul(seed, 0x9e3779b1));
  Object.assign(internals.automatonLimits, {
    chunkSize: [64, 64, 100, 256, 1024, 2 << 20][random(6)],
    cacheSize: [0, 600, 4000, 4 << 20][random(4)],
    shortGap: shortGapOf(seed),
  });
  const { encoding, members, bytes, mayCut } = generate(random, kind);
  const pattern = kind === 'alone' ? members[0].pattern : members.map((each) => each.pattern);
  const cuts = (mayCut || encoding === 'latin1') && random(2) === 0;
  const start = cuts ? random(Math.min(bytes.length, 9) + 1) : 0;
  const end = bytes.length - (cuts ? random(Math.min(bytes.length - start, 9) + 1) : 0);
  const range = bytes.subarray(start, end);
  const overlapping = kind === 'fixed' && random(2) === 0;
  const found =
    kind === 'alone'
      ? matchesOfExpression(members[0].onText, range, encoding)
      : [...matchesOfProbes(probesOf(members, range, encoding), 0, range.length, { overlapping })];
  const expected = found.map((match) => ({ ...match, offset: match.offset + start }));

  file.resize(bytes.length);
  file.write(bytes);
  try {
    for (const threads of [1, 2 + random(7)]) {
      const options = { start, end, encoding, overlapping, threads };
      assert.deepEqual([...file.search(pattern, options)], expected);
      assert.equal(file.count(pattern, options), expected.length);
    }
    const probes = probesOf(members, bytes, encoding);
    const from = random(bytes.length + 1);
    const first = matchesOfProbes(probes, from, bytes.length).next().value;
    assert.equal(
      file.indexOf(pattern, from, encoding),
      first?.offset ?? -1,
      `indexOf from ${from}`,
    );
    if (kind === 'fixed') {
      const last = [...matchesOfProbes(probes, 0, from, { overlapping: true })].at(-1);
      assert.equal(file.lastIndexOf(pattern, from, encoding), last?.offset ?? -1);
    }
    // The public methods cannot ask for small copies and rounds.
    const settings = { start, end, overlapping, threads: 1 + random(4) };
    const [, matcher] = withMatcherOf('scan', () => file.count(pattern, { ...settings, encoding }));
    if (matcher !== undefined) {
      const copied = scanDirectly(
        file.path,
        matcher,
        { ...settings, copying: true },
        1 + random(500),
      );
      internals.native.releaseMatcher(matcher);
      assert.deepEqual(
        copied.map(([offset, , length]) => [offset, length]),
        expected.filter(({ offset }) => offset < end).map(({ offset, length }) => [offset, length]),
      );
    }
  } catch (error) {
    const shown = members.map(
      (member) => member.shown ?? require('node:util').inspect(member.pattern),
    );
    const text = JSON.stringify(range.subarray(0, 200).toString(encoding));
    error.message = `${kind} seed ${seed}: ${shown.join(', ')} in ${encoding} ${text}\n${error.message}`;
    throw error;
  }
  return expected.length;
}

/** Checks `searchLines` for one generated pattern. Returns how many lines its filter passed and ruled out. */
function checkLineFilter(seed, file) {
  const random = seededRandom(Math.imul(seed, 0x9e3779b1));
  Object.assign(internals.automatonLimits, {
    chunkSize: [64, 256, 2 << 20][random(3)],
    cacheSize: [600, 4 << 20][random(2)],
    shortGap: shortGapOf(seed),
  });
  const generator = new Generator(random, random(4) ? 'all' : 'latin1', { anything: true });
  const members = [generator.expression().pattern];
  if (random(4) === 0)
    members.push(generator.times(3, () => generator.pick(generator.characters)).join(''));
  if (random(10) === 0) members.push(generator.pick(['\ufffd', '\ud83d']));
  const separator = random(3) ? undefined : 'Z';
  const isEnding = (byte) => (separator ? byte === 0x5a : byte === 0x0a || byte === 0x0d);
  const ending = () => Buffer.from(separator ?? generator.pick(['\n', '\r\n', '\r']));
  const line = () => generator.text('utf8', { badBytes: random(3) === 0 }).subarray(0, random(24));
  const bytes = Buffer.concat([...generator.times(30, () => [line(), ending()]).flat(), line()]);
  const ignoreCase = random(5) === 0 && members.length === 1;
  const isMatch = (text) =>
    members.some((member) => {
      if (typeof member === 'string') return text.includes(member);
      return withFlag(member, ignoreCase && !member.ignoreCase ? 'i' : '').test(text);
    });

  file.resize(bytes.length);
  file.write(bytes);
  const context = `line filter seed ${seed}: ${members.join(', ')}`;
  const range = { start: bytes.toString('utf8', 0, 3) === '\ufeff' ? 3 : 0, end: bytes.length };
  const options = { separator, ignoreCase, errors: 'replace', threads: 1 + (seed % 3) };
  const [lines, filter] = withMatcherOf('scanLines', () => [...file.searchLines(members, options)]);
  const texts = bytes.toString('utf8', range.start).split(separator ?? /\r\n|\r|\n/);
  if (texts.at(-1) === '') texts.pop();
  assert.deepEqual(
    lines.map(({ lineNumber, text }) => [lineNumber, text]),
    texts.flatMap((text, index) => (isMatch(text) ? [[index + 1, text]] : [])),
    context,
  );
  if (filter === undefined) return { passed: 0, ruledOut: 0 };

  const matches = scanDirectly(file.path, filter, { ...range, threads: 1, copying: false });
  const copied = scanDirectly(
    file.path,
    filter,
    { ...range, threads: 1 + random(4), copying: true },
    1 + random(500),
  );
  internals.native.releaseMatcher(filter);
  // A filter with a loop may take the earliest end, which depends on how the text is split.
  const hasLoop = /[*+]|,\}|\\1/.test(members[0].source) || shortGapOf(seed) < 4096;
  if (!hasLoop) assert.deepEqual(copied, matches, context);

  const counts = { passed: 0, ruledOut: 0 };
  for (let from = range.start, until = from; until <= bytes.length; until++) {
    if (until < bytes.length && !isEnding(bytes[until])) continue;
    const text = bytes.toString('utf8', from, until);
    const touches = ([offset, , length]) => offset < until && offset + length > from;
    for (const touching of [matches.filter(touches), copied.filter(touches)]) {
      assert.ok(!isMatch(text) || touching.length > 0, `${context} misses ${JSON.stringify(text)}`);
      for (const [offset, , length] of separator ? [] : touching) {
        assert.ok(offset >= from && offset + length <= until, `${context} spans lines`);
      }
    }
    counts[matches.some(touches) ? 'passed' : 'ruledOut']++;
    from = until + 1;
  }
  return counts;
}

/** Calls `run` with a mapping of a scratch file, and afterwards restores the sizes that tests change. */
function withScratchFile(run) {
  const [limits, sizes] = [{ ...internals.automatonLimits }, { ...internals.excerptSizes }];
  const folder = fs.mkdtempSync(join(tmpdir(), 'mmapkit-test-'));
  const file = mapFile(join(folder, 'text'), { flags: 'wx+' });
  try {
    return run(file);
  } finally {
    Object.assign(internals.automatonLimits, limits);
    Object.assign(internals.excerptSizes, sizes);
    file.close();
    fs.rmSync(folder, { recursive: true, maxRetries: 5 });
  }
}

if (require.main === module) {
  const [first, cases] = process.argv.slice(2, 4).map(Number);
  const usual = 'alone alone alone mixed mixed fixed lines lines groups groups groups gaps'.split(
    ' ',
  );
  const kinds = process.argv.length > 4 ? process.argv.slice(4) : usual;
  let [matches, failures] = [0, 0];
  withScratchFile((file) => {
    for (let seed = first; seed < first + cases; seed++) {
      const kind = kinds[seed % kinds.length];
      try {
        if (kind === 'lines') matches += checkLineFilter(seed, file).passed;
        else if (kind === 'gaps') matches += checkGaps(seed, file);
        else matches += kind === 'groups' ? checkGroups(seed, file) : checkCase(seed, kind, file);
      } catch (error) {
        console.log(`${error.message.split('\n')[0]}\n`);
        failures++;
      }
    }
  });
  console.log(`${cases} cases, ${matches} matches, ${failures} failures`);
  process.exitCode = failures === 0 ? 0 : 1;
}

module.exports = { checkCase, checkLineFilter, withMatcherOf, withScratchFile };
