// Which characters an expression stands for, at the edges that generated expressions seldom reach.
import { expect } from 'chai';
import { mapContent } from '../support/fixtures.mjs';
import expressions from './expressions.cjs';

const { raw } = String;

/** Asserts that each `[source, flags, content, matches]` finds those matches, as text. */
function expectMatches(cases, encoding = 'utf8') {
  for (const [source, flags, content, matches] of cases) {
    const file = mapContent(Buffer.from(content, encoding));
    const found = Array.from(
      file.search(new RegExp(source, flags), { encoding }),
      ({ offset, length }) => file.toString(encoding, offset, offset + length),
    );
    expect(found, `/${source}/${flags}`).to.eql(matches);
  }
}

describe('the characters of a RegExp', () => {
  it('depend on how an atom is written, and on the flags in force where it stands', () => {
    // Node has this syntax from version 23.
    const withModifiers = [
      ['a(?i:a)a', '', 'aaa aAa Aaa aaA', ['aaa', 'aAa']],
      ['a(?-i:a)a', 'i', 'AaA AAA', ['AaA']],
      ['.(?s:.)', '', '\n\na\n', ['a\n']],
      ['.(?-s:.)', 's', '\n\na', ['\na']],
    ];
    expectMatches([
      [raw`.\.`, '', 'ab c.', ['c.']],
      [raw`\..`, '', 'ab .c', ['.c']],
      [raw`d\d`, '', 'dd 11 d1', ['d1']],
      ...(expressions.Generator.modifiers ? withModifiers : []),
    ]);
  });

  it('are made of two halves without the u flag, up to the last of each', () => {
    const astral = ['\u{10000}', '\u{103ff}', '😀', '\u{10fc00}', '\u{10ffff}'];
    const text = `a${astral.join('')}\uffff`;
    expectMatches([
      [raw`[\ud800-\udbff][\udc00-\udfff]`, '', text, astral],
      [raw`\udbff\udfff`, '', text, ['\u{10ffff}']],
      [raw`[\ud800\udbff]\udc00`, '', text, ['\u{10000}', '\u{10fc00}']],
      [raw`[a\u{d83d}\u{de00}]`, 'u', text, ['a']],
    ]);
  });

  it('reach the first and last code point of each length in UTF-8', () => {
    const edges = [...'\0\x7f\x80\u07ff\u0800\ud7ff\ue000\uffff\u{10000}\u{10fffe}\u{10ffff}'];
    const text = edges.join('');
    const escape = (edge) => `\\u{${edge.codePointAt(0).toString(16)}}`;
    expectMatches(
      edges.flatMap((edge, at) => [
        [escape(edge), 'u', text, [edge]],
        [`[\\0-${escape(edge)}]`, 'u', text, edges.slice(0, at + 1)],
        [`[^\\0-${escape(edge)}]`, 'u', text, edges.slice(at + 1)],
      ]),
    );
  });

  it('include no overlong form, surrogate or value above U+10FFFF', () => {
    const invalid = ['c080', 'c1bf', 'e09fbf', 'f08fbfbf', 'eda080', 'edbfbf', 'f4908080'];
    for (const hex of invalid) {
      const file = mapContent(Buffer.from(`61${hex}62`, 'hex'));
      const counts = [/./s, /[^x]/u, /[\0-\u{10ffff}]/u].map((each) => file.count(each));
      expect(counts, hex).to.eql([2, 2, 2]);
    }
  });

  it('fold their case however they are written, and in any plane', () => {
    expectMatches([
      ...['é', raw`\xe9`, raw`\u00e9`, raw`\351`].map((e) => [`[${e}]`, 'i', 'éÉe', ['é', 'É']]),
      [raw`[\p{Ll}]`, 'iu', 'éÉ1', ['é', 'É']],
      [raw`[\P{Ll}]`, 'iu', 'éÉ1', ['é', 'É', '1']],
      ['𐐀', 'iu', '𐐀𐐨', ['𐐀', '𐐨']],
      ['[^𐐀]', 'iu', '𐐀𐐨a', ['a']],
      ['[^é]', 'i', 'É𐐀', ['𐐀']],
    ]);
  });

  it('fold the Kelvin sign and the long s only with the u or v flag', () => {
    const text = 'k K \u212a s ſ';
    expectMatches(
      ['i', 'iu', 'iv'].flatMap((flags) => {
        const letters = flags === 'i' ? ['k', 'K', 's'] : text.split(' ');
        return [
          ['k|s', flags, text, letters],
          ['[ks]', flags, text, letters],
          [raw`\b\S\b`, flags, text, letters],
        ];
      }),
    );
  });

  it('end a line at U+2028 and U+2029, but not at their bytes in latin1', () => {
    expectMatches([[raw`^\w$`, 'm', 'a\u2028b\u2029c\u2027d', ['a', 'b']]]);
    expectMatches(
      [
        [raw`^\w|\w$`, 'm', 'ab\xe2\x80\xa8cd\xe2\x80\xa9ef', ['a', 'f']],
        [raw`\b\w\b`, 'iu', 'a\xc5\xbfb\xe2\x84\xaac', ['a', 'b', 'c']],
        ['[^a]', '', 'a\x80\xff', ['\x80', '\xff']],
      ],
      'latin1',
    );
  });

  it('come from the operations of the v flag, on strings as on ranges', () => {
    expectMatches([
      [raw`[\q{ab|cd}&&\q{cd|ef}]`, 'v', 'ab cd ef', ['cd']],
      [raw`[\q{ab|cd}--\q{cd|ef}]`, 'v', 'ab cd ef', ['ab']],
      ['[[c-g]--[a-ceg-i]]', 'v', 'abcdefghi', ['d', 'f']],
      ['[[c-g]&&[a-ceg-i]]', 'v', 'abcdefghi', ['c', 'e', 'g']],
    ]);
  });

  it('may come from a property of strings on either side of an operation, in searchLines', () => {
    const file = mapContent('a\n😀\n😎');
    for (const [source, lines] of [
      [raw`[[a😀]--\p{RGI_Emoji}]`, ['a']],
      [raw`[\p{Basic_Emoji}&&[a😀]]`, ['😀']],
    ]) {
      const found = Array.from(file.searchLines(new RegExp(source, 'v')), ({ text }) => text);
      expect(found, source).to.eql(lines);
    }
  });
});
