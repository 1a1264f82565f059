// Notes on expressions that JavaScript takes, but reads otherwise than grep or PCRE would.
import { type Expression, isEscaped } from './expression';

/** A note on a pattern. One that is not `sure` matters only if nothing matches. */
export interface Doubt {
  note: string;
  sure: boolean;
}

/** Whether the expression has `\b`, `\w` or their opposites. */
export function speaksOfWords({ parts }: Expression): boolean {
  return parts
    .flatMap((node) => (node.type === 'CharacterClass' ? (node.elements as object[]) : [node]))
    .some((node) => 'kind' in node && node.kind === 'word');
}

/** What to say about `\b` and `\w`. */
export const ASCII_WORDS = '\\b and \\w know only ASCII letters. Use -w, or \\p{L}';

/** The first sign that `expression` was written for another dialect. */
export function doubtAbout(expression: Expression): Doubt | undefined {
  const { parts, characters, source } = expression;
  const sure = (note: string): Doubt => ({ note, sure: true });
  const unsure = (note: string): Doubt => ({ note, sure: false });
  const letter = characters.find((node) => isEscaped(node, /[a-z]/i) || /^\\[1-9]$/.test(node.raw));
  if (letter) return sure(`JavaScript gives ${letter.raw} no such meaning as grep or PCRE does`);
  for (const node of parts) {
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
  const edge = parts.find((node) => isEscaped(node, /[<>`']/));
  if (edge) return unsure(`JavaScript takes ${edge.raw} as ${edge.raw[1]}. Use -w, \\b, ^ or $`);
  const basic = parts.find((node) => isEscaped(node, /[|({+?]/));
  if (basic) return unsure(`${basic.raw} matches a plain ${basic.raw[1]}, as it does in grep -E`);
  if (parts.some(({ raw }) => raw === ']' || raw === '[]'))
    return unsure('in JavaScript the first ] ends a class. Write \\] inside one');
  const isLiteral = parts[1]?.raw === '/' && /\/[gimsu]*$/.test(source) && parts.length > 3;
  return isLiteral ? unsure('the slashes around an expression are searched for too') : undefined;
}
