import { hex } from '../index';
import type { Job, Segment } from './segment';
import type { Invocation } from './options';
import { type Output, printable } from './output';
import { digitsFor, formatRow, ROW, type Row } from './rows';
import { nameToShow } from './search-job';

const BLOCK = 64 * 1024;

/** Prints a hex view of each input. */
export class DumpJob implements Job {
  readonly margin = 0;
  /** A dump always counts as found. */
  readonly found = 1;
  private readonly block = Buffer.allocUnsafeSlow(BLOCK);
  private file = '';
  private hasBegun = false;
  /** The last row that was printed, while squeezing. */
  private printed: Buffer | undefined = undefined;
  private isFolding = false;

  constructor(
    private readonly invocation: Invocation,
    private readonly output: Output,
  ) {}

  begin(file: string): void {
    [this.file, this.hasBegun, this.printed, this.isFolding] = [file, false, undefined, false];
  }

  // The last row is held back, since it is printed even if it repeats.
  settledUntil({ start, end }: Segment): number {
    return start + Math.floor((end - start - 1) / ROW) * ROW;
  }

  async run(segment: Segment): Promise<boolean> {
    const { mapping, base, start, until } = segment;
    const { invocation, output } = this;
    this.printName(segment);
    const last = segment.end;
    const end = Math.min(last, until);
    const digits = digitsFor(base + end);
    const row: Row = { bytes: this.block, from: 0, length: 0, offset: 0 };
    for (let at = start; at < end; at = this.afterEqualRows(segment, at, Math.min(end, last - 1))) {
      const size = mapping.copy(this.block, 0, at, end);
      for (row.from = 0; row.from < size; row.from += ROW, at += ROW) {
        row.length = Math.min(ROW, size - row.from);
        row.offset = base + at;
        if (!invocation.squeeze || !this.folds(row, base + last)) this.print(row, digits);
      }
      if (!output.isTerminal) output.progress.update(Math.min(at, end) - start, end - start);
    }
    return true;
  }

  finish(): void {}

  private printName({ mapping, base, start }: Segment): void {
    const { file, invocation, output } = this;
    if (start > mapping.length) {
      throw new Error(
        `--start ${base + start} lies past the end of '${file}', which has ${base + mapping.length} bytes`,
      );
    }
    if (!this.hasBegun && invocation.isNamed && !invocation.json)
      output.line(`${printable(nameToShow(file))}:`);
    this.hasBegun = true;
  }

  private print(row: Row, digits: number): void {
    const { file, invocation, output } = this;
    if (invocation.json) {
      return output.json({
        file,
        offset: row.offset,
        hex: this.block.toString('hex', row.from, row.from + row.length),
      });
    }
    output.makeRoom();
    output.used = formatRow(row, digits, output.buffer, output.used);
  }

  // Whether the row repeats the one before, and so is left out. The first such prints the sign for it.
  private folds({ from, length, offset }: Row, end: number): boolean {
    const { file, invocation, output } = this;
    const repeats =
      offset + ROW < end && this.printed?.compare(this.block, from, from + length) === 0;
    if (!repeats) this.block.copy((this.printed ??= Buffer.alloc(ROW)), 0, from, from + length);
    else if (!this.isFolding && invocation.json) output.json({ file, offset, repeats: true });
    else if (!this.isFolding) output.line('*');
    return (this.isFolding = repeats);
  }

  // Rows of one byte are passed over by a search, which does not read holes.
  private afterEqualRows({ mapping }: Segment, at: number, limit: number): number {
    const { printed } = this;
    if (!this.isFolding || at >= limit || !printed?.every((byte) => byte === printed[0])) return at;
    const [other] = mapping.search(hex(`~${printed.toString('hex', 0, 1)}`), {
      start: at,
      end: limit,
    });
    return at + Math.floor(((other?.offset ?? limit) - at) / ROW) * ROW;
  }
}
