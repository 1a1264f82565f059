// `find` and `count`, for matches.
import { compile, type CompiledPattern, type Match } from '../index';
import {
  anyOf,
  expressionEncoding,
  type EncodedPattern,
  encodePatterns,
  bomEncodingOf,
  oncePerBom,
} from './encoded-patterns';
import type { Portion } from './job';
import type { Invocation } from './options';
import { printHighlightedRows } from './hex-view';
import { SearchJob } from './search-job';

/** False endings are looked for this far ahead of the matches. */
const LOOK_AHEAD = 16 << 20;

interface SearchPlan {
  members: EncodedPattern[];
  pattern: CompiledPattern;
  /** Where the first match may start. */
  first: number;
  /** Set if `^` or `$` can hold where no line starts or ends. */
  anchors?: {
    /** The bytes beside which they do, and whether they also can after the last line. */
    falseEndings: Buffer[];
    reachEndings: boolean;
    real: CompiledPattern;
  };
}

function planFor(bomEncoding: string | undefined, invocation: Invocation): SearchPlan {
  const { patterns, ignoreCase } = invocation;
  const expressions = patterns.flatMap(({ kind, value }) => (kind === 'expression' ? value : []));
  const encoding = expressions.length > 0 ? expressionEncoding(bomEncoding, invocation) : undefined;
  const members = encodePatterns(bomEncoding, invocation);
  const compileEach = (
    patternOf: (member: EncodedPattern) => EncodedPattern['pattern'],
  ): CompiledPattern => compile(members.map(patternOf), { encoding, ignoreCase });
  // The first line starts after the mark, so that is where ^ matches.
  const skipsBom =
    bomEncoding === 'utf-8' && encoding === 'utf8' && expressions.length === patterns.length;
  const plan = { members, pattern: compileEach(({ pattern }) => pattern), first: skipsBom ? 3 : 0 };
  const anchored = expressions.filter(({ anchors }) => anchors.length > 0);
  if (anchored.length === 0) return plan;
  const real = compileEach(({ pattern, patternIndex }) => {
    const { kind, value } = patterns[patternIndex];
    return kind === 'expression' ? value.withRealAnchors() : pattern;
  });
  // Inside lookaround, a false anchor can also hide a match.
  const looksAround = anchored.some(({ nodes }) =>
    nodes.some((node) => 'kind' in node && node.kind.startsWith('look')),
  );
  if (looksAround) return { ...plan, pattern: real };
  const reachEndings = anchored.some((each) => each.reachesEndings);
  const falseEndings = ['\u2028', '\u2029', ...(reachEndings ? ['\r\n'] : [])].map((each) =>
    Buffer.from(each),
  );
  return { ...plan, anchors: { falseEndings, reachEndings, real } };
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
      ({ kind, value }) => kind === 'expression' && !value.takes('\n'),
    );
    if (!this.staysInLine) return 0;
    const until = this.afterLast('\n', 'utf-8', portion);
    if (until === portion.start) return until;
    if (until + this.margin <= mapping.length) return until;
    return mapping.lastIndexOf(0x0a, Math.max(mapping.length - this.margin - 1, 0)) + 1;
  }

  async run(portion: Portion): Promise<boolean> {
    const { mapping, base, until } = portion;
    const { members, pattern, first, anchors } = this.plans(bomEncodingOf(portion.head));
    // A rejected match must not hide a real one that it overlaps.
    const overlapping = members.some(({ accepts }) => accepts !== undefined);
    const start = Math.max(portion.start, this.nextStart - base, first - base);
    const end = Math.max(portion.end, start);
    const options = { start, end, overlapping };
    const hasFalseEndings = (from: number, to: number): boolean =>
      anchors !== undefined &&
      mapping.count(anchors.falseEndings, { start: from, end: Math.min(to, end) }) > 0;
    const onlyCounts =
      !this.prints && !overlapping && until === Infinity && this.limit === Infinity;
    if (onlyCounts && !anchors?.reachEndings && !hasFalseEndings(start, end)) {
      this.found += this.isLong(portion)
        ? await mapping.countAsync(pattern, this.withProgress(options))
        : mapping.count(pattern, options);
      return true;
    }
    const take = (match: Match): boolean => {
      if (match.offset >= until) return false;
      const member = members[match.patternIndex];
      if (base + match.offset < this.nextStart || member.accepts?.(mapping, match) === false)
        return true;
      this.nextStart = base + match.offset + Math.max(match.length, 1);
      if (this.prints) this.print(portion, match, member);
      return this.tally(match.offset);
    };
    // The quick anchors serve until a match may owe itself to a false one, and the real ones from its line on.
    let [checked, doubted] = [0, -1];
    const takeUnlessDoubted = (match: Match): boolean => {
      const reach = match.offset + match.length;
      const isAfterLast =
        reach === end &&
        /^[\r\n]?$/.test(mapping.toString('latin1', Math.max(end - 1, start), end));
      const isNear =
        reach + 3 > checked &&
        hasFalseEndings(Math.max(match.offset - 3, start), (checked = reach + LOOK_AHEAD));
      if (!isNear && !isAfterLast) return take(match);
      doubted = match.offset === 0 ? 0 : mapping.lastIndexOf(0x0a, match.offset - 1) + 1;
      return false;
    };
    const search = async (what: CompiledPattern, visit: typeof take): Promise<void> => {
      if (this.isLong(portion))
        await this.forEach(mapping.searchAsync(what, this.withProgress(options)), visit);
      else for (const match of mapping.search(what, options)) if (!visit(match)) break;
    };
    if (this.limit > 0) await search(pattern, anchors ? takeUnlessDoubted : take);
    options.start = Math.max(doubted, start);
    if (anchors && doubted !== -1) await search(anchors.real, take);
    return this.found < this.limit;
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
    const text = member.texts && json ? mapping.toString('utf8', offset, offset + length) : '';
    const isIt = (each: string): boolean =>
      each.length === text.length && anyOf([each], 'iu').test(text);
    const patternIndex = member.patternIndex + (text ? (member.texts?.findIndex(isIt) ?? 0) : 0);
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
