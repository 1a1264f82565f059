// Notes on patterns that are read otherwise than the user may think, as grep or PCRE would read them.
import { escapeRegExp, type GivenExpression, isEscaped } from './expression';
import { isPlainLatin1 } from './encoded-patterns';
import type { Invocation } from './options';

/** A note on a pattern. One that is not `sure` matters only if nothing matches. */
export interface Doubt {
  note: string;
  sure: boolean;
}

/** Whether the expression has `\b`, `\w` or their opposites. */
export function speaksOfWords({ nodes }: GivenExpression): boolean {
  return nodes
    .flatMap((node) => (node.type === 'CharacterClass' ? (node.elements as object[]) : [node]))
    .some((node) => 'kind' in node && node.kind === 'word');
}

/** What to say about `\b` and `\w`. */
export const ASCII_WORDS = '\\b and \\w know only ASCII letters. Use -w, or \\p{L}';

const NO_ENDINGS = 'a line is matched without its ending, so it holds no \\r or \\n';

const sure = (note: string): Doubt => ({ note, sure: true });
const unsure = (note: string): Doubt => ({ note, sure: false });

// The first sign that it was written for another dialect.
function doubtAbout(
  expression: GivenExpression,
  { encodings, lines }: Invocation,
): Doubt | undefined {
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
  if (speaksOfWords(expression) && characters.some(({ value }) => isWideLetter(value)))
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

/** The note on a text that may have been meant as an expression. */
export const withoutE = (text: string): Doubt =>
  unsure(`'${text}' is searched for as plain text. Add -E for an expression, or -F to say so`);

/** What `text` would match if each dot were a wildcard. */
export const withWildDots = (text: string): RegExp =>
  new RegExp(text.split('.').map(escapeRegExp).join('.'), 'u');

/** The doubts that need no look at a file, and the texts that are doubted or may yet be. */
export function doubtsAbout(
  texts: string[],
  expressions: GivenExpression[],
  invocation: Invocation,
): { doubts: Doubt[]; marked: string[]; dotted: string[] } {
  const doubts = expressions.flatMap((each) => doubtAbout(each, invocation) ?? []);
  if (invocation.lines && texts.some((text) => text.includes('\r')))
    doubts.push(unsure(NO_ENDINGS));
  const open = invocation.fixed ? [] : texts;
  const [escape] = /\\x[\da-f]{2}/i.exec(open.join()) ?? [];
  if (escape)
    doubts.push(
      sure(`${escape} is searched for as those four characters. For a byte, use -x or -E`),
    );
  const marked = open.filter((text) => /^\^|\$$|[*+?|\\]|\[.+\]|\{[\d,]+\}/.test(text));
  // A long list of addresses or names is meant as it stands.
  const dotted = open.filter((text) => text.includes('.'));
  return { doubts, marked, dotted: dotted.length > 16 ? [] : dotted };
}
