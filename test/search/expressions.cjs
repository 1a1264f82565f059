// Seeded expressions, signatures and texts, for the tests that compare with V8.

const ASCII = [...'aaabbbcABkKsS01_  \n\n\r-.\0'];
const LATIN1 = [...ASCII, ...'éÉÿµß\xa0\x85\xe2\xa8\xc5\xbf'];
const BASIC = [...LATIN1, ...'яЯσςΣſ\u212aẞŸİı\u2028\u2029\ufeff’中\u07ff\u0800\uffff'];
const ALL = [...BASIC, ...'😀😎𐐀𐐨\u{10000}\u{10ffff}'];
const BAD_BYTES = ['ff', '80', 'bf', 'c0af', 'c5', 'e280', 'eda080', 'f4908080', 'e080a8'];

const ESCAPES = ['\\d', '\\D', '\\w', '\\w', '\\W', '\\s', '\\S'];
const PROPERTIES = ['\\p{L}', '\\p{Lu}', '\\P{Ll}', '\\p{Script=Cyrillic}', '\\p{Emoji}'];
const BOUNDED = ['?', '?', '{2}', '{0}', '{0,2}', '{1,3}', '{2,3}'];
const UNBOUNDED = ['*', '+', '*', '+', '{2,}'];

function hasModifiers() {
  try {
    return Boolean(new RegExp('(?i:a)'.toString()));
  } catch {
    return false;
  }
}

/** Makes expressions and texts over a few characters, so that they often match. */
class Generator {
  /**
   * `range` is 'ascii', 'latin1', 'basic' (to U+FFFF) or 'all'. With `anything`, expressions also
   * have lookaround, backreferences, halves of characters and the y flag. With `groups` as well, they
   * have more of those but never that flag, and some groups have names.
   */
  constructor(random, range, { anything = false, groups = false } = {}) {
    Object.assign(this, { random, anything, groups, choices: 0, nestsLoops: false });
    const all = { ascii: ASCII, latin1: LATIN1, basic: BASIC, all: ALL }[range];
    this.characters = Array.from({ length: 2 + random(7) }, () => this.pick(all));
    this.range = range;
  }

  pick(list) {
    return list[this.random(list.length)];
  }

  times(most, make) {
    return Array.from({ length: 1 + this.random(most) }, make);
  }

  escape(character) {
    const point = character.codePointAt(0);
    if (/\w/.test(character) || (point > 0x2029 && this.random(2))) return character;
    if (point > 0xffff) return this.mode ? `\\u{${point.toString(16)}}` : character;
    return `\\u${point.toString(16).padStart(4, '0')}`;
  }

  character() {
    if (this.anything && this.random(12) === 0) return this.pick(['\\ufffd', '\\ud83d', '\\ude00']);
    return this.escape(this.pick(this.random(10) ? this.characters : BASIC));
  }

  classEscape() {
    return this.pick(this.mode && this.random(8) === 0 ? PROPERTIES : ESCAPES);
  }

  characterClass(depth, mayHaveStrings) {
    const negated = this.random(4) === 0;
    const strings = mayHaveStrings && !negated;
    const operand = () => {
      const kind = this.random(8);
      if (this.mode === 'v' && kind === 0 && depth > 0) return this.characterClass(0, strings);
      if (this.mode === 'v' && kind === 1 && strings) {
        const string = () => this.times(3, () => (this.random(6) ? this.character() : '')).join('');
        return `\\q{${this.times(3, string).join('|')}}`;
      }
      return kind < 4 ? this.classEscape() : this.character();
    };
    const range = () => {
      const ends = [0, 1].map(() => this.pick(this.mode ? this.characters : BASIC));
      ends.sort((a, b) => a.codePointAt(0) - b.codePointAt(0));
      // Without a mode, a range over the surrogates makes V8 the judge.
      const takesHalves = !this.mode && ends[0] < '\ud800' && ends[1] > '\udfff';
      if (takesHalves && !this.anything)
        return `${this.escape(ends[0])}-\\ud7ff\\ue000-${this.escape(ends[1])}`;
      return ends.map((end) => this.escape(end)).join('-');
    };
    const body =
      this.mode === 'v' && this.random(3) === 0
        ? operand() + this.pick(['--', '&&']) + operand()
        : this.times(3, () => (this.random(3) ? operand() : range())).join('');
    return `[${negated ? '^' : ''}${body}]`;
  }

  // « and » mark each thing that reads a character, for `expression` to guard.
  atom(depth, loops) {
    const kind = this.random(depth > 0 ? 14 : 10);
    if (kind < 6) return `«${this.character()}»`;
    if (kind < 7) return `«${this.random(4) ? '.' : '[\\s\\S]'}»`;
    if (kind < 8) return `«${this.classEscape()}»`;
    // Engines differ from the standard, and each other, in folding the strings of a class.
    if (kind < 10) return `«${this.characterClass(1, !this.flags.includes('i'))}»`;
    const openings = [
      '(',
      '(?:',
      '(?:',
      ...(Generator.modifiers ? ['(?s:', '(?-m:', '(?m-s:'] : []),
    ];
    return `${this.pick(openings)}${this.alternatives(depth - 1, loops)})`;
  }

  term(depth, loops) {
    const kind = this.groups && this.random(5) === 0 ? 3 : this.random(16);
    if (kind < 2) return this.pick(['^', '$', '\\b', '\\b', '\\B']);
    if (this.groups && kind === 2) return `(?:§)${this.pick(['', '', '', '+', '{2}'])}`;
    if (this.anything && kind === 2) return '(?:\\1)';
    if (this.anything && kind === 3 && depth > 0) {
      return `${this.pick(['(?=', '(?!', '(?<=', '(?<!'])}${this.alternatives(depth - 1, loops)})`;
    }
    if (kind < 11) return this.atom(depth, loops);
    const isLoop = this.random(2) === 0 && loops < 2;
    const atom = this.atom(depth, loops + 1);
    this.choices += isLoop ? 1 : 0.3;
    if (atom[0] === '(' && /[|*+?}]/.test(atom.slice(2))) this.nestsLoops = true;
    return atom + this.pick(isLoop ? UNBOUNDED : BOUNDED) + (this.random(3) ? '' : '?');
  }

  alternatives(depth, loops) {
    const most = this.random(8) ? 3 : 7;
    const terms = () => (this.random(20) ? this.times(most, () => this.term(depth, loops)) : []);
    return this.times(this.random(2) ? 1 : 3, () => terms().join('')).join('|');
  }

  // § stands for a backreference, which may be to any group.
  withReferences(source) {
    if (!this.groups) return source;
    let count = 0;
    const named = source.replace(/\((?!\?)/g, () => (++count % 3 === 0 ? `(?<n${count}>` : '('));
    return named.replaceAll('§', () => (count === 0 ? '' : `\\${1 + this.random(count)}`));
  }

  /** A RegExp, and one that matches the same in text where U+FFFD stands for bad bytes. */
  expression() {
    this.mode = this.pick(['', '', 'u', 'u', 'v']);
    // V8 without a mode sees halves of characters, and so is asked with one. That changes folding.
    const needsMode = this.range === 'all' && this.mode === '' && !this.anything;
    const isForLines = this.anything && !this.groups;
    const optional = [...(needsMode ? '' : 'i'), ...'msgd', ...(isForLines ? 'y' : '')];
    this.flags = optional.filter(() => this.random(3) === 0).join('') + this.mode;
    const first = isForLines ? `(${this.atom(0, 0)}?)` : '';
    const marked = this.withReferences(
      first + this.alternatives(this.random(this.groups ? 4 : 3), 0),
    );
    const guarded = marked.replaceAll('«', '(?:').replaceAll('»', '(?<!\\ufffd))');
    const isEmptyString = /\\q\{([^}]*\|)?[|}]/.test(marked);
    return {
      pattern: new RegExp(marked.replace(/[«»]/g, ''), this.flags),
      oracle: (hasBadBytes) =>
        new RegExp(
          hasBadBytes ? guarded : marked.replace(/[«»]/g, ''),
          this.flags.replace(/[gd]/g, '') + (needsMode ? 'u' : ''),
        ),
      allowsBadBytes: !isEmptyString,
    };
  }

  /** A signature over the bytes of the characters, and a RegExp for the same in latin1. */
  signature(encoding, { fixed = false } = {}) {
    const bytes = [...Buffer.from(this.characters.join(''), encoding)];
    const byte = () => {
      const digits = this.pick(bytes).toString(16).padStart(2, '0');
      const text = this.pick([digits, digits, digits, `${digits[0]}?`, `?${digits[1]}`, '??']);
      const matches = new RegExp(text.replaceAll('?', '.'));
      const all = Array.from({ length: 256 }, (_, each) => each.toString(16).padStart(2, '0'));
      const set = all.filter((each) => matches.test(each)).map((each) => `\\x${each}`);
      const negated = text !== '??' && this.random(6) === 0;
      return [negated ? `~${text}` : text, `[${negated ? '^' : ''}${set.join('')}]`];
    };
    const jump = () => {
      const min = this.random(4);
      if (fixed || this.random(4) === 0) return [`[${min + 1}]`, `[^]{${min + 1}}`];
      const max = this.random(6) ? min + this.random(9) : '';
      this.choices += max === '' ? 1 : 0.3;
      return [`[${min}-${max}]`, `[^]{${min},${max}}?`];
    };
    const join = (parts, between = ['', '']) =>
      [0, 1].map((side) =>
        parts.map((part) => part[side]).join(between[side] || (side ? '' : ' ')),
      );
    const alternatives = () => {
      const length = 1 + this.random(2);
      const option = () => join(fixed ? Array.from({ length }, byte) : this.times(3, byte));
      const [text, source] = join([option(), ...this.times(2, option)], [' | ', '|']);
      return [`( ${text} )`, `(?:${source})`];
    };
    const piece = () => (this.random(4) ? byte() : alternatives());
    const rest = this.times(3, () => (this.random(3) ? [piece()] : [jump(), piece()])).flat();
    const [text, source] = join([piece(), ...rest]);
    return { text, oracle: new RegExp(source, 'y') };
  }

  /** Bytes to search, as many as V8's backtracking can bear for the patterns made so far. */
  text(encoding, { badBytes = false } = {}) {
    const most = this.nestsLoops ? 11 : this.choices > 3 ? 30 : this.choices > 1.5 ? 150 : 1500;
    const filler = this.random(3) === 0 ? this.pick(['x', ' ', 'xy ']) : undefined;
    // A stray byte can complete this one, to a character that only 'all' may hold.
    const bad = this.range === 'all' ? [...BAD_BYTES, 'f09f98'] : BAD_BYTES;
    const pieces = Array.from({ length: this.random(most) }, () => {
      if (badBytes && this.random(8) === 0) return Buffer.from(this.pick(bad), 'hex');
      return Buffer.from(
        filler && most > 30 && this.random(3) ? filler : this.pick(this.characters),
        encoding,
      );
    });
    // Repeated with a barrier between, a short text can still fill many chunks.
    const isRepeated = badBytes && most <= 30 && !this.anything;
    const once = Buffer.concat(isRepeated ? [...pieces, Buffer.of(0xff)] : pieces);
    return isRepeated ? Buffer.alloc(once.length * 20, once) : once;
  }

  static modifiers = hasModifiers();
}

/** The text of `bytes`, and the offset at which each of its characters starts, by its index. */
function decode(bytes, encoding) {
  const text = bytes.toString(encoding);
  const offsets = new Map();
  let [index, offset] = [0, 0];
  for (const character of text) {
    offsets.set(index, offset);
    index += character.length;
    if (character !== '\ufffd') {
      offset += Buffer.byteLength(character, encoding);
      continue;
    }
    const from = offset++;
    while (offset < bytes.length && bytes.toString('utf8', from, offset + 1) === character)
      offset++;
  }
  return { text, offsets: offsets.set(index, offset) };
}

/** In a quarter of all cases, even the shortest repetitions are taken for long gaps. */
const shortGapOf = (seed) => [0, 1, 4096, 4096, 4096, 4096, 4096, 4096][(seed >> 2) % 8];

module.exports = { Generator, decode, shortGapOf };
