// Notes for standard error, wherever a result would mislead.
import { isUtf8 } from 'node:buffer';
import { compile, type Pattern } from '../index';
import { compressionOf, encodeText, markOf, NOT_ASCII, unmarkedUtf16 } from '../text/encodings';
import {
  ASCII_WORDS,
  type Doubt,
  doubtsAbout,
  speaksOfWords,
  withoutE,
  withWildDots,
} from './pattern-notes';
import type { GivenExpression } from './expression';
import { encodingsFor, isBinaryToText, bomEncodingOf, oncePerBom } from './encoded-patterns';
import type { Invocation } from './options';
import type { Portion } from './job';
import { attempt } from './walk';

const BLOCK = 256 * 1024;

function* blocksOutsideAscii({ mapping, start, end, until }: Portion): Generator<Buffer> {
  const block = Buffer.allocUnsafe(Math.max(Math.min(BLOCK, end - start), 0));
  for (let at = start; at < Math.min(end, until);) {
    const [next] = mapping.search(NOT_ASCII, { start: at, end, encoding: 'latin1' });
    if (next === undefined) return;
    let size = mapping.copy(block, 0, next.offset, end);
    at = next.offset + size;
    // A character may be cut at the end of the block, or of what a pipe has brought.
    if (at < end || until !== Infinity) {
      const last = block.subarray(0, size).findLastIndex((byte) => byte >> 6 !== 2);
      if (last >= size - 3 && block[last] > 0x7f) size = last;
    }
    if (at < end) at = next.offset + size;
    yield block.subarray(0, size);
  }
}

/** The notes of one run. What depends only on the patterns is worked out once. */
export class Notes {
  private readonly texts: string[];
  private readonly expressions: GivenExpression[];
  private readonly doubts: Doubt[];
  /** Texts with an expression's signs, unless one was found. And texts with dots, until one is doubted. */
  private marked: string[];
  private dotted: string[];
  private readonly hasWideLetters: boolean;
  private readonly hasWildcards: boolean;
  private hasMatched = false;
  /** The notes on the current input, each with whether it matters even if something was found. */
  private onInput = new Map<string, boolean>();

  constructor(private readonly invocation: Invocation) {
    const { patterns, encodings, lines } = invocation;
    const texts = patterns.flatMap(({ kind, source }) => (kind === 'text' ? source : []));
    this.texts = encodings.some(isBinaryToText) ? [] : texts;
    this.expressions = patterns.flatMap((each) => (each.kind === 'expression' ? each.value : []));
    const { doubts, marked, dotted } = doubtsAbout(this.texts, this.expressions, invocation);
    [this.doubts, this.marked, this.dotted] = [doubts, marked, dotted];
    const takesWideLetters = (each: GivenExpression): boolean =>
      each.characters.some(({ value }) => value > 0x7f) ||
      (each.takes('éÉяЯ字') && !each.takes('\ufffd'));
    this.hasWideLetters =
      NOT_ASCII.test(this.texts.join()) || this.expressions.some(takesWideLetters);
    this.hasWildcards = !lines && this.expressions.some((each) => each.takes('\ufffd'));
  }

  /** What is wrong with the patterns themselves. Ask for what is not sure once all is searched. */
  onPatterns(sure: boolean): string | undefined {
    const all = [...this.doubts, ...this.marked.slice(0, 1).map(withoutE)];
    const doubt = all.find((each) => each.sure) ?? all.at(0);
    const matters = sure || !this.hasMatched || this.invocation.invert;
    return doubt?.sure === sure && matters ? doubt.note : undefined;
  }

  /** Looks for reasons in a portion that has been searched. */
  inspect(portion: Portion, found: number): void {
    this.hasMatched ||= found > 0;
    const compression = portion.base === 0 && compressionOf(portion.head);
    if (compression) {
      const advice = `Pipe it through ${compression.tool} and give - as the file`;
      this.onInput.set(
        `is a ${compression.name} file, so its content is not searched. ${advice}`,
        true,
      );
    } else if (this.texts.length + this.expressions.length > 0 && portion.start < portion.end) {
      if (portion.base === 0 && found === 0) this.inspectHead(portion);
      this.inspectBytes(portion);
      this.inspectSuspects(portion);
      if (this.hasWideLetters) this.inspectNormalForms(portion);
    }
  }

  /** The notes on the input that has ended, as words to follow its name. */
  takeOnInput(found: number): string[] {
    if (this.onInput.size === 0) return [];
    const notes = [...this.onInput].filter(([, always]) => always || found === 0);
    this.onInput = new Map();
    return notes.map(([note]) => note);
  }

  private inspectHead({ head }: Portion): void {
    const marked = markOf(head)?.encoding;
    const note = (text: string): unknown => this.onInput.set(text, false);
    if (this.invocation.encodings.length > 0) {
      if (marked && marked !== 'utf-32' && !encodingsFor(marked, this.invocation).includes(marked))
        note(`has the byte-order mark of ${marked}. Try it without --encoding`);
    } else if (marked === 'utf-32') {
      note('is UTF-32. Convert it to UTF-8, or give the bytes with -x');
    } else if (marked === undefined && head.includes(0) && unmarkedUtf16(head)) {
      note(`looks like UTF-16 without a byte-order mark. Try --encoding ${unmarkedUtf16(head)}`);
    }
  }

  private inspectBytes(portion: Portion): void {
    const { hasWideLetters, hasWildcards, invocation, onInput } = this;
    const minds = !this.hasMatched && this.expressions.some(speaksOfWords);
    if (!(hasWideLetters || hasWildcards || minds)) return;
    if (encodingsFor(bomEncodingOf(portion.head), invocation).join() !== 'utf-8') return;
    for (const block of blocksOutsideAscii(portion)) {
      if (isUtf8(block)) {
        if (minds && !this.doubts.some(({ note }) => note === ASCII_WORDS))
          this.doubts.push({ note: ASCII_WORDS, sure: false });
        if (hasWideLetters || hasWildcards) continue;
      } else if (hasWildcards) {
        const advice = 'Add --lines for text, or --encoding latin1 for binary data';
        onInput.set(`has bytes that are not UTF-8, which no . or class matches. ${advice}`, true);
      } else if (hasWideLetters && onInput.size === 0) {
        const advice = 'Try --encoding windows-1252, or its own';
        const isText = !block.includes(0) && !portion.head.includes(0);
        onInput.set(`is not UTF-8, so letters outside ASCII may be missed. ${advice}`, isText);
      }
      return;
    }
  }

  private inspectSuspects(portion: Portion): void {
    const { marked, dotted, invocation } = this;
    if (marked.length + dotted.length === 0 || (this.hasMatched && !invocation.invert)) return;
    if (invocation.invert && this.firstLine(portion, [...marked, ...dotted]) !== undefined)
      [this.marked, this.dotted] = [[], []];
    if (this.dotted.length === 0 || marked.length > 0) return;
    // Text such as 10.0.0.1 is doubted only if it would have matched as an expression.
    const line = this.firstLine(portion, dotted.map(withWildDots));
    const text = line && dotted.find((each) => new RegExp(withWildDots(each), 'iu').test(line));
    if (text) this.marked = [text];
  }

  private inspectNormalForms(portion: Portion): void {
    for (const [form, others] of this.normalForms(bomEncodingOf(portion.head))) {
      const { ignoreCase } = this.invocation;
      const [first] = portion.mapping.search(others, {
        start: portion.start,
        end: portion.end,
        ignoreCase,
      });
      const note = `also holds the pattern's accented letters in Unicode's other normal form, ${form}, which was not matched`;
      if (first !== undefined) this.onInput.set(note, true);
    }
  }

  private readonly normalForms = oncePerBom((marked) => {
    const given = new Set([...this.texts, ...this.expressions.map(({ source }) => source)]);
    const names = encodingsFor(marked, this.invocation);
    return ['NFC', 'NFD'].flatMap((form) => {
      const others = [...given]
        .map((text) => text.normalize(form))
        .filter((text) => !given.has(text));
      // Of an expression, only the accented letters are sure to stand for themselves.
      const letters = (text: string): string[] =>
        (text.match(new RegExp('\\P{M}\\p{M}*', 'gu')) ?? []).filter(
          (letter) => letter.normalize('NFC') !== letter.normalize('NFD'),
        );
      const parts = new Set(this.expressions.length > 0 ? others.flatMap(letters) : others);
      const bytes = [...parts].flatMap((text) =>
        names.flatMap((name) => encodeText(text, name) ?? []),
      );
      return bytes.length > 0 ? [[form, compile(bytes)] as const] : [];
    });
  });

  private firstLine(portion: Portion, pattern: Pattern): string | undefined {
    const { mapping, head, start, end } = portion;
    const [encoding] = encodingsFor(bomEncodingOf(head), this.invocation);
    const { ignoreCase } = this.invocation;
    const options = { start, end, encoding, ignoreCase, errors: 'replace' } as const;
    // A file that has no lines to speak of gets no note.
    return attempt(() => {
      const [first] = mapping.searchLines(pattern, options);
      return first?.text;
    });
  }
}
