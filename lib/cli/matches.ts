// `find` and `count`, for matches.
import { compile, type CompiledPattern, type Match } from '../index';
import { type EncodedPattern, encodePatterns } from './encoded-patterns';
import { anyOf } from './expression';
import { FalseAnchors } from './false-anchors';
import { bomEncodingOf, expressionEncoding, oncePerBom } from './file-encodings';
import { printHighlightedRows } from './hex-view';
import type { Portion } from './job';
import { afterLineFeedBefore } from './line-endings';
import type { Invocation } from './options';
import { expressionsOf } from './patterns';
import { SearchJob } from './search-job';

/** How to search the files that have one kind of byte-order mark. */
interface SearchPlan {
  members: EncodedPattern[];
  pattern: CompiledPattern;
  /** Where the first match may start. */
  first: number;
  /** Set if the pattern has a `^` or `$` that can hold falsely. `exact` has none such. */
  anchored?: { falseAnchors: FalseAnchors; exact: CompiledPattern };
}

function planFor(bomEncoding: string | undefined, invocation: Invocation): SearchPlan {
  const { patterns, ignoreCase } = invocation;
  const expressions = expressionsOf(patterns);
  const encoding = expressions.length > 0 ? expressionEncoding(bomEncoding, invocation) : undefined;
  const members = encodePatterns(bomEncoding, invocation);
  const pattern = compile(
    members.map((member) => member.pattern),
    { encoding, ignoreCase },
  );
  // The first line starts after the mark, so that is where ^ matches.
  const skipsBom =
    bomEncoding === 'utf-8' && encoding === 'utf8' && expressions.length === patterns.length;
  const plan = { members, pattern, first: skipsBom ? 3 : 0 };
  const withAnchors = expressions.filter(({ anchors }) => anchors.length > 0);
  if (withAnchors.length === 0) return plan;
  const exactMembers = members.map((member) => {
    const { kind, value } = patterns[member.patternIndex];
    return kind === 'expression' ? value.withExactAnchors() : member.pattern;
  });
  const exact = compile(exactMembers, { encoding, ignoreCase });
  // Inside lookaround, a false anchor can also hide a match.
  if (withAnchors.some(({ looksAround }) => looksAround)) return { ...plan, pattern: exact };
  return { ...plan, anchored: { falseAnchors: new FalseAnchors(withAnchors), exact } };
}

/** Finds matches, and prints their offsets or their number. */
export class MatchesJob extends SearchJob {
  readonly margin = this.invocation.context ?? 0;
  private readonly plans = oncePerBom((bomEncoding) => planFor(bomEncoding, this.invocation));
  /** The offset in the input before which no further match may start. */
  private nextStart = 0;
  private staysInLine: boolean | undefined = undefined;

  override begin(file: string): void {
    super.begin(file);
    this.nextStart = 0;
  }

  settledUntil(portion: Portion): number {
    const { mapping } = portion;
    const { members } = this.plans(bomEncodingOf(portion.head));
    const longest = members.reduce((most, member) => Math.max(most, member.longest), 0);
    if (longest !== Infinity) return mapping.length - longest - this.margin + 1;
    this.staysInLine ??= this.invocation.patterns.every(
      ({ kind, value }) => kind === 'expression' && !value.mayRead('\n'),
    );
    if (!this.staysInLine) return 0;
    const until = this.endings.afterLast(portion, 'utf-8', '\n');
    if (until === portion.start || until + this.margin <= mapping.length) return until;
    return afterLineFeedBefore(mapping, mapping.length - this.margin);
  }

  protected get pattern(): CompiledPattern {
    return this.plans(undefined).pattern;
  }

  protected async search(portion: Portion): Promise<boolean> {
    const { mapping, base, until } = portion;
    const { members, pattern, first, anchored } = this.plans(bomEncodingOf(portion.head));
    if (this.limit === 0) return false;
    // A rejected match must not hide a real one that it overlaps.
    const overlapping = members.some(({ accepts }) => accepts !== undefined);
    const start = Math.max(portion.start, this.nextStart - base, first - base);
    const end = Math.max(portion.end, start);
    const options = { start, end, overlapping };
    const onlyCounts =
      !this.prints && !overlapping && until === Infinity && this.limit === Infinity;
    if (onlyCounts && !anchored?.falseAnchors.mayOccurIn(mapping, start, end)) {
      this.found += await this.call(portion, 'count', pattern, options);
      return true;
    }
    const take = (match: Match): boolean => this.take(portion, match, members[match.patternIndex]);
    const mayBeFalse = anchored?.falseAnchors.testFor(mapping, start, end);
    // From the line of the first match that may be false, the exact pattern takes over.
    let exactFrom: number | undefined;
    await this.forEach(this.call(portion, 'search', pattern, options), (match) => {
      if (!mayBeFalse?.(match)) return take(match);
      exactFrom = Math.max(afterLineFeedBefore(mapping, match.offset), start);
      return false;
    });
    if (anchored && exactFrom !== undefined) {
      const rest = { ...options, start: exactFrom };
      await this.forEach(this.call(portion, 'search', anchored.exact, rest), take);
    }
    return this.found < this.limit;
  }

  // Returns whether the portion may have more that are wanted.
  private take(portion: Portion, match: Match, member: EncodedPattern): boolean {
    const { mapping, base, until } = portion;
    if (match.offset >= until) return false;
    if (base + match.offset < this.nextStart || member.accepts?.(mapping, match) === false)
      return true;
    this.nextStart = base + match.offset + Math.max(match.length, 1);
    if (this.prints) this.print(portion, match, member);
    return this.tally(match.offset);
  }

  private print(
    { mapping, base, size }: Portion,
    { offset, length }: Match,
    member: EncodedPattern,
  ): void {
    const { file, output, prefix } = this;
    const { context, json } = this.invocation;
    if (context === undefined && !json) {
      if (prefix !== '') output.write(prefix);
      return output.numberLine(base + offset);
    }
    // A member that stands for several texts does not say which of them matched.
    const text = member.texts && json ? mapping.toString('utf8', offset, offset + length) : '';
    const isMatched = (each: string): boolean =>
      each.length === text.length && anyOf([each], 'iu').test(text);
    const patternIndex =
      member.patternIndex + (text ? (member.texts?.findIndex(isMatched) ?? 0) : 0);
    const fields = { file, offset: base + offset, length, patternIndex };
    if (context === undefined) return output.json(fields);
    const [start, end] = [Math.max(offset - context, 0), Math.min(offset + length + context, size)];
    if (json)
      return output.json({
        ...fields,
        context: { offset: base + start, hex: mapping.toString('hex', start, end) },
      });
    output.line(`${this.found > 0 ? '\n' : ''}${prefix}${base + offset}`);
    printHighlightedRows(
      output,
      { mapping, base, start, end },
      { start: offset, end: offset + length },
    );
  }
}
