// Finds the matches of one expression, by running V8 on excerpts that are sure to be long enough.
//
// An excerpt starts before anything that lookbehind can read. Its end matters only to attempts that
// get that far. Walking the expression's reach back from the end shows which cannot, and the next
// excerpt starts with the others. Where that leaves too few, a probe decides. An excerpt is some
// times as long as what the last one left undecided, so each byte is decoded a bounded number of times.
import { constants } from 'node:buffer';
import { stringTooLong } from '../../base/errors';
import { show } from '../regex/parse';
import { LONGEST_CHARACTER } from '../regex/utf8';
import type { EncodedText } from './encoded-text';
import { Excerpt } from './excerpt';
import type { JudgedExpression } from './pattern';
import { sizes } from './sizes';

const GROWTH = 4;

/** Goes forward through a text. */
export class Finder {
  /** No match starts between the last `from` and here. If there is a `match`, it starts here. */
  position = -1;
  match: RegExpExecArray | null = null;
  /** The position at which `match` ends, and the bytes of the characters that it touches. */
  end = 0;
  offset = 0;
  byteLength = 0;
  private readonly sizes = sizes();
  private excerpt: Excerpt | undefined = undefined;
  /** The excerpt is of no use for attempts from here on. */
  private sureUntil = -1;
  private probe: RegExp | undefined = undefined;
  /** Where the longest possible excerpt was last tried. */
  private exhaustedAt = -1;

  constructor(
    readonly member: JudgedExpression,
    private readonly text: EncodedText,
  ) {}

  /**
   * Looks from `from` until it has a match, or knows that none starts before `until`. Later calls
   * are expected to ask as far as `expected`.
   */
  seek(from: number, until: number, expected: number): void {
    if (this.position < from) {
      this.position = from;
      this.match = null;
    }
    while (this.match === null && this.position < until) {
      const { excerpt } = this;
      this.run(excerpt && this.position < this.sureUntil ? excerpt : this.open(expected));
    }
  }

  private open(expected: number): Excerpt {
    const { text, member, position: from } = this;
    const longest = constants.MAX_STRING_LENGTH;
    const lowest = Math.max(from - longest, text.start);
    const start = text.characterStart(text.walkBack(member.behind, from, lowest) - 1);
    const undecided = (this.excerpt?.end ?? 0) - from;
    const { excerpt, margin } = this.sizes;
    const isNearLast = this.excerpt !== undefined && undecided > -margin;
    const usual = isNearLast ? excerpt : Math.min(expected - from + margin, excerpt);
    const size = Math.max(usual, from - start, GROWTH * undecided) + LONGEST_CHARACTER;
    const wanted = Math.min(from + size, start + longest, text.end);
    if (wanted < text.end && wanted === start + longest) {
      if (this.exhaustedAt === from || wanted <= from + LONGEST_CHARACTER) throw this.tooLong();
      this.exhaustedAt = from;
    }
    text.load(start, wanted);
    const end = text.characterStart(wanted);
    this.sureUntil =
      end === text.end ? end + 1 : text.characterStart(text.walkBack(member.ahead, end, from));
    const isEnough = this.sureUntil >= Math.min(expected, (from + end) / 2);
    this.probe = isEnough ? undefined : member.probe;
    if (this.probe !== undefined) this.sureUntil = end;
    return (this.excerpt = new Excerpt(text, start, end));
  }

  private run(excerpt: Excerpt): void {
    const { regExp, isUnicode } = this.member;
    let index = excerpt.indexAt(this.position);
    if (isUnicode && excerpt.depthAt(index) > 0) index++;
    const mayRun =
      this.position < this.sureUntil && (!this.probe || this.passes(this.probe, excerpt, index));
    const match = mayRun ? this.execute(regExp, excerpt, index) : null;
    const position = match === null ? this.sureUntil : excerpt.positionOf(match.index);
    if (match === null || position >= this.sureUntil) {
      this.position = Math.max(this.position, this.sureUntil);
      return;
    }
    excerpt.indexAt(position);
    const after = match.index + match[0].length;
    this.match = match;
    this.position = position;
    this.end = excerpt.positionOf(after);
    this.offset = position - excerpt.depthAt(match.index);
    this.byteLength = this.end + excerpt.depthAt(after) - this.offset;
  }

  private execute(regExp: RegExp, { string }: Excerpt, index: number): RegExpExecArray | null {
    regExp.lastIndex = index;
    try {
      return regExp.exec(string);
    } catch (cause) {
      // V8 has run out of room to backtrack in, or to compile for text that is not Latin-1.
      throw Object.assign(this.tooLong(), { cause });
    }
  }

  // Whether the next match is certain. If not, `sureUntil` becomes the first attempt that is open.
  private passes(probe: RegExp, excerpt: Excerpt, index: number): boolean {
    let open = index;
    try {
      probe.lastIndex = index;
      const match = probe.exec(excerpt.string);
      if (match !== null && probe.lastIndex < excerpt.string.length) return true;
      open = Math.max(match?.index ?? index, index);
    } catch {
      // The probe is larger than its expression, which may still run once the text is long enough.
    }
    this.sureUntil = excerpt.positionOf(open) - excerpt.depthAt(open);
    return false;
  }

  private tooLong(): Error {
    const what = `The text that ${show(this.member.expression)} needs at offset ${this.position}`;
    return stringTooLong(what, 'Give its repetitions a bound, as in [^]{0,1000}');
  }
}
