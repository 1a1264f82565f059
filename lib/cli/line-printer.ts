// Prints lines as grep does.
import type { LineMatch } from '../index';
import { Scope, wholeWordSource } from '../search/regex/words';
import { anyOf } from './expression';
import type { Portion } from './job';
import type { Invocation } from './options';
import { printable, type StandardOutput } from './output';
import { expressionsOf, textsOf } from './patterns';

type TextRange = [start: number, end: number];

/** V8 refuses an expression that is too long. */
const TEXTS_IN_EXPRESSION = 500;

// V8 keeps the string of each number that it converts, which costs more than the rest of a line.
const THREE_DIGITS = new Array<string | undefined>(1000);
function digitsOf(number: number): string {
  if (number < 1000) return `${number}`;
  const low = (THREE_DIGITS[number % 1000] ??= `${number % 1000}`.padStart(3, '0'));
  return `${Math.floor(number / 1000)}${low}`;
}

function findersFor({ patterns, ignoreCase, wholeWord }: Invocation): RegExp[] {
  const finders = expressionsOf(patterns).map(({ forLine }) => forLine);
  const texts = textsOf(patterns).sort((a, b) => b.length - a.length);
  while (texts.length > 0) finders.push(anyOf(texts.splice(0, TEXTS_IN_EXPRESSION), 'u'));
  const [scope, flags] = [wholeWord ? Scope.Word : Scope.Anywhere, ignoreCase ? 'gi' : 'g'];
  return finders.map((each) => new RegExp(wholeWordSource(each, scope), each.flags + flags));
}

// Gives any part of a line of UTF-8 as the file has it, with the bytes that were decoded as U+FFFD.
function bytesOfLine(
  { mapping }: Portion,
  { text, offset }: LineMatch,
): (...range: TextRange) => Buffer {
  const bytes = Buffer.allocUnsafe(Buffer.byteLength(text));
  const size = mapping.copy(bytes, 0, offset);
  const offsets = [0];
  for (const character of text) {
    const at = offsets[offsets.length - 1];
    let end = Math.min(at + Buffer.byteLength(character), size);
    while (character === '\ufffd' && end > at + 1 && bytes.toString('utf8', at, end) !== character)
      end--;
    for (let unit = 0; unit < character.length; unit++) offsets.push(end);
  }
  return (start, end) => bytes.subarray(offsets[start], offsets[end]);
}

/** Prints the lines of all inputs. */
export class LinePrinter {
  private finders: RegExp[] | undefined = undefined;
  private hasGroup = false;

  constructor(
    private readonly invocation: Invocation,
    private readonly output: StandardOutput,
  ) {}

  /** Says that the next line does not follow the last one. */
  beginGroup(): void {
    const { before, after, json } = this.invocation;
    if (this.hasGroup && (before ?? after) !== undefined && !json)
      this.output.line(this.output.paint('separator', '--'));
    this.hasGroup = true;
  }

  /** Prints a line of the input, or with -o the matches in it. */
  print(
    { file, shownName }: { file: string; shownName: string },
    portion: Portion,
    encoding: string,
    line: LineMatch,
    lineNumber: number,
    isContext: boolean,
  ): void {
    const { output, invocation } = this;
    const { text } = line;
    if (invocation.json) {
      const fields = { file, offset: portion.base + line.offset, lineNumber, text };
      return output.json(isContext ? { ...fields, isContext } : fields);
    }
    const separator = output.paint('separator', isContext ? '-' : ':');
    const name = shownName && shownName + separator;
    const prefix = invocation.numbers
      ? name + output.paint('number', digitsOf(lineNumber)) + separator
      : name;
    // As in grep, bytes that are not UTF-8 reach a pipe as they are.
    const isRaw = !output.isTerminal && encoding === 'utf-8' && text.includes('\ufffd');
    const needsMatches = output.hasColour || invocation.onlyMatching;
    if (!needsMatches && !isRaw && !output.isTerminal) return output.line(prefix + text);
    const matches =
      needsMatches && isContext === invocation.invert
        ? this.matchesIn(portion, line, encoding)
        : [];
    const textOf = isRaw
      ? bytesOfLine(portion, line)
      : (...range: TextRange): string => {
          const slice = text.slice(...range);
          return output.isTerminal ? slice.split('\t').map(printable).join('\t') : slice;
        };
    const [on, off] = output.colourOf('match');
    if (invocation.onlyMatching) {
      for (const range of matches) output.writeAll(prefix + on, textOf(...range), `${off}\n`);
      return;
    }
    output.write(prefix);
    matches.forEach((range, index) =>
      output.writeAll(textOf(matches[index - 1]?.[1] ?? 0, range[0]), on, textOf(...range), off),
    );
    output.writeAll(textOf(matches.at(-1)?.[1] ?? 0, text.length), '\n');
  }

  // As in grep, the leftmost match wins, and then the longest.
  private matchesIn(portion: Portion, line: LineMatch, encoding: string): TextRange[] {
    const finders = (this.finders ??= findersFor(this.invocation));
    const ofSignatures = encoding === 'utf-8' ? this.signatureMatchesIn(portion, line) : [];
    const matches: TextRange[] = [];
    for (let from = 0; from < line.text.length;) {
      let best = ofSignatures.find(([start]) => start >= from);
      for (const finder of finders) {
        finder.lastIndex = from;
        const start = finder.exec(line.text)?.index ?? Infinity;
        const isBetter =
          start === best?.[0] ? finder.lastIndex > best[1] : start < (best?.[0] ?? Infinity);
        if (isBetter) best = [start, finder.lastIndex];
      }
      if (best === undefined) break;
      if (best[1] > best[0]) matches.push(best);
      from = Math.max(best[1], best[0] + 1, from + 1);
    }
    return matches;
  }

  // A signature's place in the text is known only in valid UTF-8.
  private signatureMatchesIn({ mapping }: Portion, { text, offset }: LineMatch): TextRange[] {
    const { patterns, ignoreCase } = this.invocation;
    if (this.invocation.onlyMatching || text.includes('\ufffd')) return [];
    const signatures = patterns.flatMap(({ kind, value }) => (kind === 'signature' ? value : []));
    if (signatures.length === 0) return [];
    const indexOf = (byte: number): number => mapping.toString('utf8', offset, byte).length;
    const options = { start: offset, end: offset + Buffer.byteLength(text), ignoreCase };
    return Array.from(mapping.search(signatures, options), (match) => [
      indexOf(match.offset),
      indexOf(match.offset + match.length),
    ]);
  }
}
