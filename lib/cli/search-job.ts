// What the jobs of `find` and `count` share.
import type { AsyncSearchOptions } from '../index';
import { encodeText } from '../text/encodings';
import type { Job, Portion } from './job';
import type { Invocation } from './options';
import { type StandardOutput, printable } from './output';

/** A shorter search is over before a progress bar could show. */
const LONG_SEARCH = 16 << 20;

/** Finds things in each input, and prints them or their number. */
export abstract class SearchJob implements Job {
  abstract readonly margin: number;
  found = 0;
  /** Where in the last portion the search stopped, if it had found enough. */
  stoppedAt = Infinity;
  /** What the input is called, and what each line of output starts with if it names the input. */
  file = '';
  name = '';
  /** Whether each is printed as it is found. */
  protected readonly prints: boolean;
  /** How many are wanted at the most. */
  protected readonly limit: number;
  /** How far the input has been searched for each ending. */
  private searched = { '\n': 0, '\r': 0 };

  constructor(
    protected readonly invocation: Invocation,
    protected readonly output: StandardOutput,
  ) {
    const { command, namesOnly, quiet, maxCount } = invocation;
    this.prints = command === 'find' && !namesOnly && !quiet;
    this.limit = Math.min(maxCount, namesOnly || quiet ? 1 : Infinity);
  }

  protected get prefix(): string {
    return this.name && this.name + this.output.paint('separator', ':');
  }

  begin(file: string): void {
    this.file = file;
    this.name = this.invocation.isNamed
      ? this.output.paint('name', printable(nameToShow(file)))
      : '';
    this.found = 0;
    this.stoppedAt = Infinity;
    this.searched = { '\n': 0, '\r': 0 };
  }

  abstract settledUntil(portion: Portion): number;
  abstract run(portion: Portion): Promise<boolean>;

  finish(): void {
    const { file, found, output } = this;
    const { command, json, namesOnly, quiet } = this.invocation;
    if (quiet || (namesOnly ? found === 0 : command !== 'count')) return;
    if (json) output.json(namesOnly ? { file } : { file, count: found });
    else if (namesOnly) output.line(output.paint('name', printable(nameToShow(file))));
    else output.line(`${this.prefix}${found}`);
  }

  /**
   * The offset after the last `ending` that has arrived since the call before, or else the portion's
   * start. One counts only once `following` more code units have arrived.
   */
  protected afterLast(
    ending: '\n' | '\r',
    encoding: string,
    { mapping, base, start }: Portion,
    following = 0,
  ): number {
    const code = encodeText(ending, encoding) ?? Buffer.from(ending);
    const from = Math.max(this.searched[ending] - base, start);
    const last = mapping.length - (following + 1) * code.length;
    this.searched[ending] = base + last + 1;
    // Looking back has no bound, and would read a long line again each time that it grows.
    if (last < from || mapping.indexOf(code, from) === -1) return start;
    let at = mapping.lastIndexOf(code, last);
    while (at > from && at % code.length !== 0) at = mapping.lastIndexOf(code, at - 1);
    return at < from || at % code.length !== 0 ? start : at + code.length;
  }

  /** Counts what was found at `offset`. Returns whether more are wanted. */
  protected tally(offset: number): boolean {
    if (++this.found < this.limit) return true;
    this.stoppedAt = offset;
    return false;
  }

  /** Whether someone watches a long search. Only that is worth the slower background. */
  protected isLong({ start, end }: Portion): boolean {
    return end - start > LONG_SEARCH && (this.output.progress.enabled || this.output.isTerminal);
  }

  protected withProgress<Options>(options: Options): Options & AsyncSearchOptions {
    return { ...options, onProgress: (done, total) => this.output.progress.update(done, total) };
  }

  /** Visits items until `visit` returns false. */
  protected async forEach<Item>(
    items: AsyncIterable<Item>,
    visit: (item: Item) => boolean,
  ): Promise<void> {
    for await (const item of items) {
      if (!visit(item)) return;
      if (this.output.isTerminal) this.output.flush();
    }
  }
}

/** What to call a file in text. */
export function nameToShow(file: string): string {
  return file === '-' ? '(standard input)' : file;
}
