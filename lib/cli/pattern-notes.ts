// Notes on patterns that are read otherwise than the user may think, as grep or PCRE would read them.
import type { Pattern } from '../index';
import { escapeRegExp, type GivenExpression, isEscaped } from './expression';
import { bomEncodingOf, encodingsFor, isBinaryToText, isPlainLatin1 } from './file-encodings';
import type { Portion } from './job';
import type { Invocation } from './options';
import { expressionsOf, textsOf } from './patterns';

/** One that is not sure matters only if nothing matches. */
interface PatternNote {
  text: string;
  isSure: boolean;
}

const ASCII_WORDS = '\\b and \\w know only ASCII letters. Use -w, or \\p{L}';
const NO_ENDINGS = 'a line is matched without its ending, so it holds no \\r or \\n';
const EXPRESSION_SYNTAX = /^\^|\$$|[*+?|\\]|\[.+\]|\{[\d,]+\}/;
/** A longer list of addresses or names is meant as it stands. */
const MOST_DOTTED_TEXTS = 16;

const sure = (text: string): PatternNote => ({ text, isSure: true });
const unsure = (text: string): PatternNote => ({ text, isSure: false });

// The first sign that it was written for another dialect.
function noteOnExpression(
  expression: GivenExpression,
  { encodings, lines }: Invocation,
): PatternNote | undefined {
  const { nodes, characters, source } = expression;
  const wide = characters.find(({ value }) => value > 0xff);
  if (wide && isPlainLatin1(encodings) && !lines)
    return sure(`no byte of latin1 matches '${wide.raw}'. Give its byte as \\xNN, or add --lines`);
  const letter = characters.find((node) => isEscaped(node, /[a-z]/i) || /^\\[1-9]$/.test(node.raw));
  if (letter) return sure(`JavaScript gives ${letter.raw} no such meaning as grep or PCRE does`);
  for (const node of nodes) {
    const posix = node.type === 'CharacterClass' && /\[([:=.])\^?\w+\1\]$/.exec(node.raw);
    if (posix) return sure(`JavaScript has no class ${posix[0]}. Use a range, \\d, \\s or \\p{L}`);
    if (node.type !== 'Character' || node.raw !== '{') continue;
    const bound = /^\{ *,? *\d+[\d ,]*\}/.exec(source.slice(node.start));
    if (bound) return sure(`JavaScript takes ${bound[0]} as plain text. Write a count as {0,3}`);
  }
  const isWideLetter = (value: number): boolean =>
    value > 0x7f && new RegExp('[\\p{L}\\p{M}]', 'u').test(String.fromCodePoint(value));
  if (expression.usesWordCharacters && characters.some(({ value }) => isWideLetter(value)))
    return sure(ASCII_WORDS);
  const byte = characters.find(({ raw, value }) => value > 0x7f && raw.startsWith('\\x'));
  if (byte && encodings.length === 0)
    return unsure(`${byte.raw} is a character. For a byte, add --encoding latin1`);
  if (lines && characters.some(({ value }) => value === 0x0a || value === 0x0d))
    return unsure(NO_ENDINGS);
  const edge = nodes.find((node) => isEscaped(node, /[<>`']/));
  if (edge) return unsure(`JavaScript takes ${edge.raw} as ${edge.raw[1]}. Use -w, \\b, ^ or $`);
  const basic = nodes.find((node) => isEscaped(node, /[|({+?]/));
  if (basic) return unsure(`${basic.raw} matches a plain ${basic.raw[1]}, as it does in grep -E`);
  if (nodes.some(({ raw }) => raw === ']' || raw === '[]'))
    return unsure('in JavaScript the first ] ends a class. Write \\] inside one');
  const isLiteral = nodes[1]?.raw === '/' && /\/[gimsu]*$/.test(source) && nodes.length > 3;
  return isLiteral ? unsure('the slashes around an expression are searched for too') : undefined;
}

// What `text` would match if each dot were a wildcard.
const withWildDots = (text: string): RegExp =>
  new RegExp(text.split('.').map(escapeRegExp).join('.'), 'u');

/** The patterns that are searched for as text, and not as the bytes that they spell. */
export const searchedTexts = ({ patterns, encodings }: Invocation): string[] =>
  encodings.some(isBinaryToText) ? [] : textsOf(patterns);

/** Chooses the one note on the patterns that a run may print. */
export class PatternNotes {
  /** Whether anything has been found, in any input. */
  hasFound = false;
  private note: PatternNote | undefined;
  /** Texts that may have been meant as expressions. */
  private likeExpressions: string[];
  /** Texts such as 10.0.0.1, which join those only if they would match as expressions. */
  private dotted: string[];
  private readonly usesWordCharacters: boolean;

  constructor(private readonly invocation: Invocation) {
    const [texts, expressions] = [searchedTexts(invocation), expressionsOf(invocation.patterns)];
    const notes = expressions.flatMap((each) => noteOnExpression(each, invocation) ?? []);
    if (invocation.lines && texts.some((text) => text.includes('\r')))
      notes.push(unsure(NO_ENDINGS));
    const unconfirmed = invocation.fixed ? [] : texts;
    const [escape] = /\\x[\da-f]{2}/i.exec(unconfirmed.join()) ?? [];
    if (escape)
      notes.push(
        sure(`${escape} is searched for as those four characters. For a byte, use -x or -E`),
      );
    this.note = notes.find(({ isSure }) => isSure) ?? notes.at(0);
    this.likeExpressions = unconfirmed.filter((text) => EXPRESSION_SYNTAX.test(text));
    const dotted = unconfirmed.filter((text) => text.includes('.'));
    this.dotted = dotted.length > MOST_DOTTED_TEXTS ? [] : dotted;
    this.usesWordCharacters = expressions.some((each) => each.usesWordCharacters);
  }

  /** Whether it matters if an input has text outside ASCII. */
  get mindsNonAscii(): boolean {
    return this.usesWordCharacters && !this.hasFound;
  }

  /** Says that an input has text outside ASCII. */
  sawNonAscii(): void {
    if (this.mindsNonAscii) this.note ??= unsure(ASCII_WORDS);
  }

  /** Looks in a portion that has been searched for signs of how the texts were meant. */
  inspect(portion: Portion): void {
    const { likeExpressions, dotted, invocation } = this;
    if (likeExpressions.length + dotted.length === 0 || this.seemsRight) return;
    // With -v, only a line that holds one of them shows that they were meant as text.
    if (invocation.invert && this.firstLine(portion, [...likeExpressions, ...dotted]) !== undefined)
      [this.likeExpressions, this.dotted] = [[], []];
    if (this.dotted.length === 0 || likeExpressions.length > 0) return;
    const line = this.firstLine(portion, dotted.map(withWildDots));
    const text = line && dotted.find((each) => new RegExp(withWildDots(each), 'iu').test(line));
    if (text) this.likeExpressions = [text];
  }

  /** The note that holds whatever is found. */
  beforeSearch(): string | undefined {
    return this.note?.isSure ? this.note.text : undefined;
  }

  /** Failing that, the note that may explain why nothing matched. */
  afterSearch(): string | undefined {
    if (this.note?.isSure || this.seemsRight) return undefined;
    const text = this.likeExpressions.at(0);
    if (this.note !== undefined || text === undefined) return this.note?.text;
    return `'${text}' is searched for as plain text. Add -E for an expression, or -F to say so`;
  }

  // What -v finds are the lines that do not match, which say nothing for the patterns.
  private get seemsRight(): boolean {
    return this.hasFound && !this.invocation.invert;
  }

  private firstLine({ mapping, head, start, end }: Portion, pattern: Pattern): string | undefined {
    const [encoding] = encodingsFor(bomEncodingOf(head), this.invocation);
    const { ignoreCase } = this.invocation;
    const options = { start, end, encoding, ignoreCase, errors: 'replace' } as const;
    try {
      const [first] = mapping.searchLines(pattern, options);
      return first?.text;
    } catch {
      return undefined; // A file that cannot be read as lines gets no note.
    }
  }
}
