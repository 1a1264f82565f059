// `find` and `count`, for matches.
import { compile, type CompiledPattern, type Match } from '../index';
import { anyOf, expressionEncoding, type Form, formsFor, markedEncoding, perMark } from './forms';
import type { Segment } from './segment';
import type { Invocation } from './options';
import { printHighlightedRows } from './rows';
import { SearchJob } from './search-job';

/** False endings are looked for this far ahead of the matches. */
const LOOK_AHEAD = 16 << 20;

interface Plan {
  forms: Form[];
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

function planFor(marked: string | undefined, invocation: Invocation): Plan {
  const { patterns, ignoreCase } = invocation;
  const expressions = patterns.flatMap(({ kind, value }) => (kind === 'expression' ? value : []));
  const encoding = expressions.length > 0 ? expressionEncoding(marked, invocation) : undefined;
  const forms = formsFor(marked, invocation);
  const compileEach = (patternOf: (form: Form) => Form['pattern']): CompiledPattern =>
    compile(forms.map(patternOf), { encoding, ignoreCase });
  // The first line starts after the mark, so that is where ^ matches.
  const skipsMark =
    marked === 'utf-8' && encoding === 'utf8' && expressions.length === patterns.length;
  const plan = { forms, pattern: compileEach(({ pattern }) => pattern), first: skipsMark ? 3 : 0 };
  const anchored = expressions.filter(({ anchors }) => anchors.length > 0);
  if (anchored.length === 0) return plan;
  const real = compileEach(({ pattern, patternIndex }) => {
    const { kind, value } = patterns[patternIndex];
    return kind === 'expression' ? value.withRealAnchors() : pattern;
  });
  // Inside lookaround, a false anchor can also hide a match.
  const looksAround = anchored.some(({ parts }) =>
    parts.some((node) => 'kind' in node && node.kind.startsWith('look')),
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
  private readonly plans = perMark((marked) => planFor(marked, this.invocation));
  /** The offset in the input before which no further match may start. */
  private free = 0;
  private staysInLine: boolean | undefined = undefined;

  override begin(file: string): void {
    super.begin(file);
    this.free = 0;
  }

  settledUntil(segment: Segment): number {
    const { mapping } = segment;
    const { forms } = this.plans(markedEncoding(segment.head));
    const longest = forms.reduce((most, form) => Math.max(most, form.longest), 0);
    if (longest !== Infinity) return mapping.length - longest - this.margin + 1;
    this.staysInLine ??= this.invocation.patterns.every(
      ({ kind, value }) => kind === 'expression' && !value.takes('\n'),
    );
    if (!this.staysInLine) return 0;
    const until = this.afterLast('\n', 'utf-8', segment);
    if (until === segment.start) return until;
    if (until + this.margin <= mapping.length) return until;
    return mapping.lastIndexOf(0x0a, Math.max(mapping.length - this.margin - 1, 0)) + 1;
  }

  async run(segment: Segment): Promise<boolean> {
    const { mapping, base, until } = segment;
    const { forms, pattern, first, anchors } = this.plans(markedEncoding(segment.head));
    // A rejected match must not hide a real one that it overlaps.
    const overlapping = forms.some(({ accepts }) => accepts !== undefined);
    const start = Math.max(segment.start, this.free - base, first - base);
    const end = Math.max(segment.end, start);
    const options = { start, end, overlapping };
    const hasFalseEndings = (from: number, to: number): boolean =>
      anchors !== undefined &&
      mapping.count(anchors.falseEndings, { start: from, end: Math.min(to, end) }) > 0;
    const onlyCounts =
      !this.prints && !overlapping && until === Infinity && this.limit === Infinity;
    if (onlyCounts && !anchors?.reachEndings && !hasFalseEndings(start, end)) {
      this.found += this.isLong(segment)
        ? await mapping.countAsync(pattern, this.withProgress(options))
        : mapping.count(pattern, options);
      return true;
    }
    const take = (match: Match): boolean => {
      if (match.offset >= until) return false;
      const form = forms[match.patternIndex];
      if (base + match.offset < this.free || form.accepts?.(mapping, match) === false) return true;
      this.free = base + match.offset + Math.max(match.length, 1);
      if (this.prints) this.print(segment, match, form);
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
      if (this.isLong(segment))
        await this.forEach(mapping.searchAsync(what, this.withProgress(options)), visit);
      else for (const match of mapping.search(what, options)) if (!visit(match)) break;
    };
    if (this.limit > 0) await search(pattern, anchors ? takeUnlessDoubted : take);
    options.start = Math.max(doubted, start);
    if (anchors && doubted !== -1) await search(anchors.real, take);
    return this.found < this.limit;
  }

  private print({ mapping, base, size }: Segment, { offset, length }: Match, form: Form): void {
    const { file, output, prefix } = this;
    const { context, json } = this.invocation;
    if (context === undefined && !json) {
      if (prefix !== '') output.write(prefix);
      return output.numberLine(base + offset);
    }
    const text = form.texts && json ? mapping.toString('utf8', offset, offset + length) : '';
    const isIt = (each: string): boolean =>
      each.length === text.length && anyOf([each], 'iu').test(text);
    const patternIndex = form.patternIndex + (text ? (form.texts?.findIndex(isIt) ?? 0) : 0);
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
