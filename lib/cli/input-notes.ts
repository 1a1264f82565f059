// Notes on an input whose format or encoding makes a result mislead.
import { isUtf8 } from 'node:buffer';
import { compile, type CompiledPattern } from '../index';
import { compressionOf, encodeText, markOf, NOT_ASCII, unmarkedUtf16 } from '../text/encodings';
import type { GivenExpression } from './expression';
import { bomEncodingOf, encodingsFor, oncePerBom } from './file-encodings';
import type { Portion } from './job';
import type { Invocation } from './options';
import { type PatternNotes, searchedTexts } from './pattern-notes';
import { expressionsOf } from './patterns';

const BYTES_AT_ONCE = 256 * 1024;

// Copies of ranges that between them hold every byte outside ASCII, each valid until the next.
function* rangesOutsideAscii({ mapping, start, end, until }: Portion): Generator<Buffer> {
  const bytes = Buffer.allocUnsafe(Math.max(Math.min(BYTES_AT_ONCE, end - start), 0));
  for (let at = start; at < Math.min(end, until);) {
    const [next] = mapping.search(NOT_ASCII, { start: at, end, encoding: 'latin1' });
    if (next === undefined) return;
    let size = mapping.copy(bytes, 0, next.offset, end);
    at = next.offset + size;
    // A character may be cut at the end of the copy, or of what a pipe has brought.
    if (at < end || until !== Infinity) {
      const last = bytes.subarray(0, size).findLastIndex((byte) => byte >> 6 !== 2);
      if (last >= size - 3 && bytes[last] > 0x7f) size = last;
    }
    if (at < end) at = next.offset + size;
    yield bytes.subarray(0, size);
  }
}

const namesNonAscii = (expression: GivenExpression): boolean =>
  expression.characters.some(({ value }) => value > 0x7f) ||
  (expression.mayRead('éÉяЯ字') && !expression.mayRead('\ufffd'));

const accentedLettersOf = (text: string): string[] =>
  (text.match(new RegExp('\\P{M}\\p{M}*', 'gu')) ?? []).filter(
    (letter) => letter.normalize('NFC') !== letter.normalize('NFD'),
  );

/** Gathers the notes on each input in turn. What depends only on the patterns is worked out once. */
export class InputNotes {
  private readonly texts: string[];
  private readonly expressions: GivenExpression[];
  private readonly hasNonAsciiLetters: boolean;
  private readonly hasWildcards: boolean;
  private readonly otherNormalForms = oncePerBom((bomEncoding) => this.normalFormsFor(bomEncoding));
  /** The notes on the current input, each with whether it matters even if something was found. */
  private readonly notes = new Map<string, boolean>();

  constructor(
    private readonly invocation: Invocation,
    private readonly patternNotes: PatternNotes,
  ) {
    this.texts = searchedTexts(invocation);
    this.expressions = expressionsOf(invocation.patterns);
    this.hasNonAsciiLetters =
      NOT_ASCII.test(this.texts.join()) || this.expressions.some(namesNonAscii);
    this.hasWildcards =
      !invocation.lines && this.expressions.some((each) => each.mayRead('\ufffd'));
  }

  /** Starts on the next input. */
  begin(): void {
    if (this.notes.size > 0) this.notes.clear();
  }

  /** Looks at a portion that has been searched, also for the notes on the patterns. */
  inspect(portion: Portion, found: number): void {
    this.patternNotes.hasFound ||= found > 0;
    const compression = portion.base === 0 && compressionOf(portion.head);
    if (compression) {
      const advice = `Pipe it through ${compression.tool} and give - as the file`;
      this.notes.set(
        `is a ${compression.name} file, so its content is not searched. ${advice}`,
        true,
      );
    } else if (this.texts.length + this.expressions.length > 0 && portion.start < portion.end) {
      if (portion.base === 0 && found === 0) this.inspectHead(portion);
      this.inspectBytes(portion);
      this.patternNotes.inspect(portion);
      if (this.hasNonAsciiLetters) this.inspectNormalForms(portion);
    }
  }

  /** The notes on the input that has ended, as words to follow its name. */
  finish(found: number): string[] {
    if (this.notes.size === 0) return [];
    return [...this.notes].filter(([, always]) => always || found === 0).map(([note]) => note);
  }

  private inspectHead({ head }: Portion): void {
    const bomEncoding = markOf(head)?.encoding;
    const note = (text: string): unknown => this.notes.set(text, false);
    if (this.invocation.encodings.length > 0) {
      if (
        bomEncoding &&
        bomEncoding !== 'utf-32' &&
        !encodingsFor(bomEncoding, this.invocation).includes(bomEncoding)
      )
        note(`has the byte-order mark of ${bomEncoding}. Try it without --encoding`);
    } else if (bomEncoding === 'utf-32') {
      note('is UTF-32. Convert it to UTF-8, or give the bytes with -x');
    } else if (bomEncoding === undefined && head.includes(0) && unmarkedUtf16(head)) {
      note(`looks like UTF-16 without a byte-order mark. Try --encoding ${unmarkedUtf16(head)}`);
    }
  }

  private inspectBytes(portion: Portion): void {
    const { hasNonAsciiLetters, hasWildcards, invocation, notes, patternNotes } = this;
    const needsUtf8 = hasNonAsciiLetters || hasWildcards;
    if (!needsUtf8 && !patternNotes.mindsNonAscii) return;
    if (encodingsFor(bomEncodingOf(portion.head), invocation).join() !== 'utf-8') return;
    for (const bytes of rangesOutsideAscii(portion)) {
      if (isUtf8(bytes)) {
        patternNotes.sawNonAscii();
        if (needsUtf8) continue;
      } else if (hasWildcards) {
        const advice = 'Add --lines for text, or --encoding latin1 for binary data';
        notes.set(`has bytes that are not UTF-8, which no . or class matches. ${advice}`, true);
      } else if (hasNonAsciiLetters && notes.size === 0) {
        const advice = 'Try --encoding windows-1252, or its own';
        const isText = !bytes.includes(0) && !portion.head.includes(0);
        notes.set(`is not UTF-8, so letters outside ASCII may be missed. ${advice}`, isText);
      }
      return;
    }
  }

  private inspectNormalForms({ mapping, head, start, end }: Portion): void {
    const { ignoreCase } = this.invocation;
    for (const [form, pattern] of this.otherNormalForms(bomEncodingOf(head))) {
      const [first] = mapping.search(pattern, { start, end, ignoreCase });
      const note = `also holds the pattern's accented letters in Unicode's other normal form, ${form}, which was not matched`;
      if (first !== undefined) this.notes.set(note, true);
    }
  }

  // For each normal form, what the patterns become in it, unless that is searched for anyway.
  private normalFormsFor(bomEncoding: string | undefined): (readonly [string, CompiledPattern])[] {
    const given = new Set([...this.texts, ...this.expressions.map(({ source }) => source)]);
    const names = encodingsFor(bomEncoding, this.invocation);
    return ['NFC', 'NFD'].flatMap((form) => {
      const others = [...given]
        .map((text) => text.normalize(form))
        .filter((text) => !given.has(text));
      // Of an expression, only the accented letters are sure to stand for themselves.
      const texts = new Set(
        this.expressions.length > 0 ? others.flatMap(accentedLettersOf) : others,
      );
      const bytes = [...texts].flatMap((text) =>
        names.flatMap((name) => encodeText(text, name) ?? []),
      );
      return bytes.length > 0 ? [[form, compile(bytes)] as const] : [];
    });
  }
}
