// What the jobs of `find` and `count` share.
import type { CompiledPattern, Mapping } from '../index';
import { NOT_ASCII } from '../text/encodings';
import { InputNotes } from './input-notes';
import type { Job, Portion } from './job';
import { PipeEndings } from './line-endings';
import type { Invocation } from './options';
import { nameToShow, printable, type StandardOutput } from './output';
import { PatternNotes } from './pattern-notes';

/** A shorter search is over before a progress bar could show. */
const LONG_SEARCH = 16 << 20;

type SearchMethod = 'count' | 'countLines' | 'search' | 'searchLines';
type ResultOf<Name extends SearchMethod> = ReturnType<Mapping[Name | `${Name}Async`]>;

/** Finds things in each input, and prints them or their number. */
export abstract class SearchJob implements Job {
  abstract readonly margin: number;
  found = 0;
  /** What the input is called, and that name as results start with it. Empty if they do not. */
  file = '';
  shownName = '';
  /** The pattern for a file of UTF-8 without a byte-order mark. */
  protected abstract readonly pattern: CompiledPattern;
  /** Whether each is printed as it is found. */
  protected readonly prints: boolean;
  /** How many are wanted at the most. */
  protected readonly limit: number;
  protected endings = new PipeEndings();
  /** Where in the last portion the search stopped, if it had found enough. */
  private stoppedAt = Infinity;
  /** Whether a result needs one of some ASCII texts, in a file that has no byte-order mark. */
  private readonly needsAsciiText: boolean;
  private readonly patternNotes: PatternNotes;
  private readonly inputNotes: InputNotes;

  constructor(
    protected readonly invocation: Invocation,
    protected readonly output: StandardOutput,
  ) {
    const { command, namesOnly, quiet, maxCount, patterns, encodings, invert } = invocation;
    this.prints = command === 'find' && !namesOnly && !quiet;
    this.limit = Math.min(maxCount, namesOnly || quiet ? 1 : Infinity);
    this.needsAsciiText =
      !invert &&
      encodings.length === 0 &&
      patterns.every(({ kind, source }) => kind === 'text' && !NOT_ASCII.test(source));
    this.patternNotes = new PatternNotes(invocation);
    this.inputNotes = new InputNotes(invocation, this.patternNotes);
  }

  beforeInputs(): void {
    this.printNote(this.patternNotes.beforeSearch());
  }

  begin(file: string): void {
    this.file = file;
    this.shownName = this.invocation.isNamed ? this.paintedName() : '';
    this.found = 0;
    this.stoppedAt = Infinity;
    this.endings = new PipeEndings();
    this.inputNotes.begin();
  }

  abstract settledUntil(portion: Portion): number;

  // Most files of a folder have no match, and this costs a small one far less than a search.
  passesOver(smallFile: Portion): boolean {
    const { mapping, head, size } = smallFile;
    // The marks of UTF-16 and UTF-32 start with 00, FE or FF.
    if (!this.needsAsciiText || !(head[0] > 0 && head[0] < 0xfe)) return false;
    // Backward, since the bytes of an earlier file may lie past `size`.
    if (mapping.lastIndexOf(this.pattern, size) !== -1) return false;
    this.inputNotes.inspect(smallFile, 0);
    return true;
  }

  async run(portion: Portion): Promise<boolean> {
    const needsMore = await this.search(portion);
    const searched = this.stoppedAt < portion.end ? { ...portion, end: this.stoppedAt } : portion;
    this.inputNotes.inspect(searched, this.found);
    return needsMore;
  }

  finish(): void {
    this.printTotal();
    for (const note of this.inputNotes.finish(this.found))
      this.printNote(`'${nameToShow(this.file)}' ${note}`);
  }

  afterInputs(): void {
    this.printNote(this.patternNotes.afterSearch());
  }

  /** Searches one portion. Resolves to false once no more is needed. */
  protected abstract search(portion: Portion): Promise<boolean>;

  /** What a line of results starts with. */
  protected get prefix(): string {
    return this.shownName && this.shownName + this.output.paint('separator', ':');
  }

  /** Counts what was found at `offset`. Returns whether more are wanted. */
  protected tally(offset: number): boolean {
    if (++this.found < this.limit) return true;
    this.stoppedAt = offset;
    return false;
  }

  /** Calls the mapping's method, or its slower async form if someone watches a long search. */
  protected call<Name extends SearchMethod>(
    { mapping, start, end }: Portion,
    name: Name,
    pattern: CompiledPattern,
    options: Parameters<Mapping[Name]>[1],
  ): ResultOf<Name> {
    const { progress, isTerminal } = this.output;
    const isWatched = end - start > LONG_SEARCH && (progress.enabled || isTerminal);
    const method = mapping[isWatched ? (`${name}Async` as const) : name] as (
      pattern: CompiledPattern,
      options?: object,
    ) => ResultOf<Name>;
    const onProgress = (done: number, total: number): void => progress.update(done, total);
    return method.call(mapping, pattern, isWatched ? { ...options, onProgress } : options);
  }

  /** Visits items until `visit` returns false. */
  protected async forEach<Item>(
    items: Iterable<Item> | AsyncIterable<Item>,
    visit: (item: Item) => boolean,
  ): Promise<void> {
    if (Symbol.iterator in items) {
      for (const item of items) if (!visit(item)) return;
      return;
    }
    for await (const item of items) {
      if (!visit(item)) return;
      if (this.output.isTerminal) this.output.flush();
    }
  }

  private paintedName(): string {
    return this.output.paint('name', printable(nameToShow(this.file)));
  }

  private printTotal(): void {
    const { file, found, output } = this;
    const { command, json, namesOnly, quiet } = this.invocation;
    if (quiet || (namesOnly ? found === 0 : command !== 'count')) return;
    if (json) output.json(namesOnly ? { file } : { file, count: found });
    else output.line(namesOnly ? this.paintedName() : `${this.prefix}${found}`);
  }

  private printNote(note: string | undefined): void {
    if (note !== undefined) this.output.complain(`note: ${note}`);
  }
}
